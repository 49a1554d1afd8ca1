package cosim

import (
	"fmt"
	"os"
	"slices"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/hw"
	"github.com/biernic/biernic/internal/sim/build"
	"github.com/biernic/biernic/internal/sim/build/reroll"
)

func harnessRecipe() build.Recipe {
	return build.Recipe{
		What:    "the simulator",
		Name:    "harness",
		Files:   hw.Sources,
		Sources: []string{"sim/*"},
		Tools:   []string{"g++"},
		Command: []string{"g++", "-std=c++17", "-O2", "-flto", "-pthread", "-o", "out/harness", "sim/main.cpp", "sim/network.cpp", "sim/port.cpp", "-ldl"},
	}
}

// A variant is a size of core, with or without the code that writes waveforms.
type variant struct {
	sizes  driver.Sizes
	traced bool
}

func compilerFlags() string {
	flags := "-fPIC -fvisibility=hidden"
	// Short loops over words are to become vector instructions, and not calls of memcpy. Narrow signals are not.
	flags += " -fvect-cost-model=dynamic -funswitch-loops -fno-tree-loop-distribute-patterns -fno-tree-slp-vectorize"
	// Many tests of one signal follow each other. Copying the code between them lets one jump serve for several.
	flags += " -ftracer -fsplit-paths -fno-crossjumping -freorder-blocks-and-partition"
	if cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2 {
		flags += " -mavx2 -mbmi -mbmi2"
	}
	return flags
}

func (b variant) recipe() build.Recipe {
	s, what := b.sizes, "the model with "
	command := []string{
		"verilator", "--cc", "--exe", "--Mdir", "out", "-o", "model.so", "-y", "verilog", "-Wno-fatal",
		"-O3", "--x-assign", "fast", "--x-initial", "unique", "--unroll-count", "1024",
		"--output-split-cfuncs", "2000", "--expand-limit", "256",
		"-CFLAGS", compilerFlags(), "-LDFLAGS", "-shared",
		// One translation unit, since parsing Verilator's headers for each of forty takes longer than all the rest.
		"-MAKEFLAGS", "VM_PARALLEL_BUILDS=0 OPT_FAST=-O2 OPT_GLOBAL=-O1",
		"--top-module", "biernic_core", "sim/model.vlt", "verilog/biernic_core.v", "sim/model.cpp",
	}
	for _, p := range []struct {
		name  string
		value int
	}{
		{"PORTS", s.Ports}, {"BSL", s.BSL}, {"TABLES", s.Tables}, {"ROWS", s.Rows},
		{"DOWN_BITS", s.DownBits}, {"ADJACENCIES", s.Adjacencies}, {"LABELS", s.Labels}, {"BFD_SESSIONS", s.BFDSessions},
		{"REPAIR_BITS", s.RepairBits},
	} {
		command = append(command, fmt.Sprintf("-G%s=%d", p.name, p.value))
	}
	if b.traced {
		// Every signal but the memories.
		command = append(command, "--trace", "--trace-max-width", "16384", "--trace-max-array", "8", "--no-trace-params")
		what = "the model that writes waveforms, with "
	}
	command = append(command, strings.Fields(os.Getenv("BIERNIC_VERILATOR_FLAGS"))...) // for make coverage and make mutate
	return build.Recipe{
		What:    what + s.String(),
		Name:    "model.so",
		Files:   hw.Sources,
		Sources: []string{"verilog/*", "sim/model.*"},
		Tools:   []string{"verilator", "make", "g++"},
		First:   &build.Generator{Command: command, Written: "out/*DepSet*[0-9].cpp", Edit: reroll.Rewrite, Edition: reroll.Source},
		Command: append(slices.Clone(command), "--no-verilate", "--build"),
	}
}
