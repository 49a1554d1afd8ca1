package cosim

import (
	"context"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/hw"
	"github.com/biernic/biernic/internal/sim/build"
)

func harnessRecipe() build.Recipe {
	return build.Recipe{
		What:    "the simulator",
		Name:    "harness",
		Files:   hw.Sources,
		Sources: []string{"sim/*"},
		Tools:   []string{build.Compiler},
		Command: []string{build.Compiler, "-std=c++17", "-O2", "-flto", "-pthread", "-o", "out/harness", "sim/main.cpp", "sim/network.cpp", "sim/port.cpp", "-ldl"},
		Try: func(ctx context.Context, path string) error {
			s, err := startHarness(ctx, path, Options{})
			if err != nil {
				return err
			}
			defer s.Close()
			return s.RunUntil(Cycle)
		},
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
		"verilator", "--cc", "--exe", "--build", "--Mdir", "out", "-o", "model.so", "-y", "verilog", "-Wno-fatal",
		"-O3", "--x-assign", "fast", "--x-initial", "unique", "--unroll-count", "1024",
		"--output-split-cfuncs", "2000", "--expand-limit", "256",
		"--reloop-limit", "4", // copies of wide signals become loops, which the compiler vectorizes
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
		Tools:   []string{"verilator", "make", build.Compiler},
		Command: command,
		Try:     b.try,
	}
}

// try requires that a model loads, and answers on its bus. It runs in a process of its own, which it may crash.
func (b variant) try(ctx context.Context, model string) error {
	s, err := Start(ctx, Options{})
	if err != nil {
		return err
	}
	defer s.Close()
	s.models[b] = model
	r, err := s.add(b)
	if err == nil {
		_, err = driver.Open(r)
	}
	return err
}
