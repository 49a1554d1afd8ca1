package shells

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/biernic/biernic/internal/sim/build"
)

// A Design is one build of a wrapper.
type Design struct {
	Shell string // OpenNIC or Corundum
	Ports int
}

// The shells, by the names of their folders.
const (
	OpenNIC  = "opennic"
	Corundum = "corundum"
)

func (d Design) String() string { return fmt.Sprintf("%s-%d", d.Shell, d.Ports) }

// recipe makes the core as small as a router of examples/seven.yaml allows, so that it builds quickly.
func (d Design) recipe(root string) build.Recipe {
	const shells, harness = "hw/verilog/shells/", "internal/tests/shells/harness/"
	top, ports := "biernic_opennic", "PORTS"
	if d.Shell == Corundum {
		top, ports = "mqnic_app_block", "IF_COUNT"
	}
	return build.Recipe{
		What:  "the wrapper " + d.String(),
		Name:  "shell",
		Files: os.DirFS(root),
		Sources: []string{
			"hw/verilog/*.v", "hw/verilog/*.vh", "hw/sim/model.vlt", shells + "*.v", shells + d.Shell + "/*.v",
			harness + "*.h", harness + "main.cpp", harness + d.Shell + ".cpp",
		},
		Tools: []string{"verilator", "make", build.Compiler},
		Command: []string{
			"verilator", "--cc", "--exe", "--build", "--Mdir", "out", "-o", "shell",
			"-y", "hw/verilog", "-y", shells, "-y", shells + d.Shell,
			"-O3", "--x-assign", "fast", "--x-initial", "unique", "--output-split-cfuncs", "2000",
			"-CFLAGS", "-std=c++17", "-MAKEFLAGS", "VM_PARALLEL_BUILDS=0 OPT_FAST=-O1 OPT_GLOBAL=-O0",
			fmt.Sprintf("-G%s=%d", ports, d.Ports), "-GTABLES=2", "-GROWS=16", "-GADJACENCIES=16", "-GLABELS=32",
			"-GBFD_SESSIONS=32", "-GREPAIR_BITS=0",
			"--top-module", top, "hw/sim/model.vlt", shells + d.Shell + "/" + top + ".v",
			harness + "main.cpp", harness + d.Shell + ".cpp",
		},
		Try: try,
	}
}

// try requires that a harness resets its design, and says so.
func try(ctx context.Context, path string) error {
	cmd := exec.CommandContext(ctx, path, "1", "4000", "0")
	cmd.Stdin = strings.NewReader("sync\n")
	said, err := cmd.CombinedOutput()
	if err == nil && !strings.HasPrefix(string(said), "done ") {
		err = errors.New("it did not answer")
	}
	if err != nil {
		return fmt.Errorf("%w: %s", err, said)
	}
	return nil
}

// moduleRoot finds the checkout. The wrappers are not embedded, since no installed program runs them.
func moduleRoot() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("the wrappers can be simulated only within the checkout")
}
