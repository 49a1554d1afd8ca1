package cosim

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/hw"
)

// A recipe builds one file from the embedded sources.
type recipe struct {
	what    string // for people
	name    string
	sources []string // patterns within hw.Sources
	tools   []string
	command []string // runs beside the sources, and leaves the file at out/name
}

func harnessRecipe() recipe {
	return recipe{
		what:    "the simulator",
		name:    "harness",
		sources: []string{"sim/*"},
		tools:   []string{"g++"},
		command: []string{"g++", "-std=c++17", "-O2", "-o", "out/harness", "sim/main.cpp", "sim/network.cpp", "sim/port.cpp", "-ldl"},
	}
}

func modelRecipe(s driver.Sizes) recipe {
	command := []string{
		"verilator", "--cc", "--exe", "--build", "--Mdir", "out", "-o", "model.so", "-y", "verilog", "-Wno-fatal",
		"-O3", "--x-assign", "fast", "--x-initial", "unique", "--unroll-count", "1024",
		"--output-split", "60000", "--output-split-cfuncs", "2000",
		"-CFLAGS", "-fPIC -fvisibility=hidden", "-LDFLAGS", "-shared", "-MAKEFLAGS", "OPT_FAST=-O2 OPT_GLOBAL=-O1",
		"--top-module", "biernic_core", "sim/model.vlt", "verilog/biernic_core.v", "sim/model.cpp",
	}
	for _, p := range []struct {
		name  string
		value int
	}{
		{"PORTS", s.Ports}, {"BSL", s.BSL}, {"TABLES", s.Tables}, {"ROWS", s.Rows},
		{"DOWN_BITS", s.DownBits}, {"ADJACENCIES", s.Adjacencies}, {"LABELS", s.Labels},
	} {
		command = append(command, fmt.Sprintf("-G%s=%d", p.name, p.value))
	}
	return recipe{
		what:    "the model with " + s.String(),
		name:    "model.so",
		sources: []string{"verilog/*", "sim/model.*"},
		tools:   []string{"verilator", "make", "g++"},
		command: command,
	}
}

func cacheDir() (string, error) {
	dir := os.Getenv("BIERNIC_CACHE")
	if dir == "" {
		base, err := os.UserCacheDir()
		if err != nil {
			return "", fmt.Errorf("no folder for built models (set BIERNIC_CACHE): %w", err)
		}
		dir = filepath.Join(base, "biernic")
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", fmt.Errorf("no folder for built models (set BIERNIC_CACHE): %w", err)
	}
	return filepath.Abs(dir)
}

// get returns the path of the recipe's file, and builds it unless the cache has it.
func (r recipe) get(ctx context.Context, log func(string)) (string, error) {
	dir, err := cacheDir()
	if err != nil {
		return "", err
	}
	key, err := r.key()
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, key+"-"+r.name)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}

	unlock, err := lock(ctx, path+".lock")
	if err != nil {
		return "", err
	}
	defer unlock()
	if _, err := os.Stat(path); err == nil {
		return path, nil // another process built it meanwhile
	}
	log("building " + r.what + "; this happens once")
	if err := r.build(ctx, path); err != nil {
		return "", fmt.Errorf("building %s: %w", r.what, err)
	}
	return path, nil
}

func (r recipe) key() (string, error) {
	hash := sha256.New()
	fmt.Fprintf(hash, "%s %q\n", runtime.GOARCH, r.command)
	for _, pattern := range r.sources {
		names, err := fs.Glob(hw.Sources, pattern)
		if err != nil {
			return "", err
		}
		for _, name := range names {
			text, err := hw.Sources.ReadFile(name)
			if err != nil {
				return "", err
			}
			fmt.Fprintf(hash, "%s %d\n%s", name, len(text), text)
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)[:12]), nil
}

func (r recipe) build(ctx context.Context, path string) error {
	for _, tool := range r.tools {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("%s is not installed; on Debian, run: apt-get install %s", tool, strings.Join(r.tools, " "))
		}
	}
	// Not in the cache, since Verilator's makefiles refuse a folder with a space in its path.
	work, err := os.MkdirTemp("", "biernic-build")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	if err := errors.Join(os.CopyFS(work, hw.Sources), os.Mkdir(filepath.Join(work, "out"), 0o755)); err != nil {
		return err
	}

	cmd := exec.CommandContext(ctx, r.command[0], r.command[1:]...)
	cmd.Dir = work
	cmd.Env = append(os.Environ(), "MAKEFLAGS=-j"+strconv.Itoa(runtime.NumCPU()))
	cmd.SysProcAttr = &unix.SysProcAttr{Setpgid: true} // so that the compilers end with it
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }
	if output, err := cmd.CombinedOutput(); err != nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return fmt.Errorf("%s: %w\n%s", r.command[0], err, output[max(0, len(output)-4000):])
	}

	built, err := os.ReadFile(filepath.Join(work, "out", r.name))
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", built, 0o755); err != nil {
		return errors.Join(err, os.Remove(path+".new"))
	}
	return os.Rename(path+".new", path)
}

func lock(ctx context.Context, path string) (unlock func(), err error) {
	file, err := os.OpenFile(path, os.O_CREATE|os.O_RDWR, 0o644)
	if err != nil {
		return nil, err
	}
	for {
		err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
		if err == nil {
			return func() { file.Close() }, nil
		}
		if ctx.Err() != nil {
			err = context.Cause(ctx)
		}
		if !errors.Is(err, unix.EWOULDBLOCK) {
			file.Close()
			return nil, fmt.Errorf("locking %s: %w", path, err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}
