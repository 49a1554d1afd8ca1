package build

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

// Compiler builds every model and harness, since they share C++ objects and one copy of libstdc++. Verilator's
// makefiles would use whichever compiler built Verilator.
const Compiler = "g++"

// Make would take these from the environment. They would then apply to a model and not to its harness, and be in no key.
var makeVariables = []string{
	"CXXFLAGS", "CPPFLAGS", "LDFLAGS", "LDLIBS", "LIBS", "OPT", "M32", "USER_CPPFLAGS", "USER_LDFLAGS", "USER_LDLIBS",
}

func execute(ctx context.Context, dir string, command ...string) ([]byte, error) {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir = dir
	cmd.Env = slices.DeleteFunc(os.Environ(), func(setting string) bool {
		name, _, _ := strings.Cut(setting, "=")
		return slices.Contains(makeVariables, name)
	})
	// In the C locale, a tool's version reads the same for every user.
	cmd.Env = append(cmd.Env, "LC_ALL=C", fmt.Sprintf("MAKEFLAGS=-j%d CXX=%s LINK=%[2]s AR=ar", runtime.NumCPU(), Compiler))
	cmd.SysProcAttr = &unix.SysProcAttr{Setpgid: true} // so that the compilers end with it
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }
	output, err := cmd.CombinedOutput()
	switch {
	case err == nil:
		return output, nil
	case ctx.Err() != nil:
		return nil, context.Cause(ctx)
	}
	return nil, fmt.Errorf("%s: %w\n%s", command[0], err, output[max(0, len(output)-4000):])
}

// Asking Verilator takes longer than starting a simulation, so each installed file is asked once.
var versions sync.Map

// version returns a digest of what the program at a path says that it is.
func version(ctx context.Context, path string) (string, error) {
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	file := fmt.Sprint(path, info.Size(), info.ModTime())
	if known, ok := versions.Load(file); ok {
		return known.(string), nil
	}
	said, err := execute(ctx, "", path, "--version")
	if err != nil {
		return "", err
	}
	short := digest(said)[:8]
	versions.Store(file, short)
	return short, nil
}
