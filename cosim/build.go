package cosim

import (
	"fmt"
	"os"
	"strings"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/hw"
	"github.com/biernic/biernic/internal/recipe"
)

func harnessRecipe() recipe.Recipe {
	return recipe.Recipe{
		What:    "the simulator",
		Name:    "harness",
		Files:   hw.Sources,
		Sources: []string{"sim/*"},
		Tools:   []string{"g++"},
		Command: []string{"g++", "-std=c++17", "-O2", "-o", "out/harness", "sim/main.cpp", "sim/network.cpp", "sim/port.cpp", "-ldl"},
	}
}

func modelRecipe(s driver.Sizes) recipe.Recipe {
	command := []string{
		"verilator", "--cc", "--exe", "--build", "--Mdir", "out", "-o", "model.so", "-y", "verilog", "-Wno-fatal",
		"-O3", "--x-assign", "fast", "--x-initial", "unique", "--unroll-count", "1024",
		"--output-split-cfuncs", "2000",
		"-CFLAGS", "-fPIC -fvisibility=hidden", "-LDFLAGS", "-shared",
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
	command = append(command, strings.Fields(os.Getenv("BIERNIC_VERILATOR_FLAGS"))...) // for make coverage and make mutate
	return recipe.Recipe{
		What:    "the model with " + s.String(),
		Name:    "model.so",
		Files:   hw.Sources,
		Sources: []string{"verilog/*", "sim/model.*"},
		Tools:   []string{"verilator", "make", "g++"},
		Command: command,
	}
}
