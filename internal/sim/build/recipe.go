// Package build builds simulation models with outside tools, and caches them by a hash of sources and command.
package build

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
)

// A Recipe builds one file.
type Recipe struct {
	What    string // for people
	Name    string
	Files   fs.FS
	Sources []string // patterns within Files; the command sees no other file
	Tools   []string
	Command []string // runs beside the sources, and leaves the file at out/Name
	First   *Generator
}

// A Generator is a command that runs before a recipe's own, and writes code that is then edited.
type Generator struct {
	Command []string
	Written string // a pattern for the files to edit
	Edit    func(code string) string
	Edition string // changes when Edit does
}

func (g *Generator) run(ctx context.Context, work string) error {
	if err := execute(ctx, work, g.Command); err != nil {
		return err
	}
	names, err := fs.Glob(os.DirFS(work), g.Written)
	for _, name := range names {
		path := filepath.Join(work, name)
		code, err := os.ReadFile(path)
		if err == nil {
			err = os.WriteFile(path, []byte(g.Edit(string(code))), 0o644)
		}
		if err != nil {
			return err
		}
	}
	return err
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

// Get returns the path of the recipe's file, and builds it unless the cache has it.
func (r Recipe) Get(ctx context.Context, log func(string)) (string, error) {
	dir, err := cacheDir()
	if err != nil {
		return "", err
	}
	key, err := r.key()
	if err != nil {
		return "", err
	}
	path := filepath.Join(dir, key+"-"+r.Name)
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
	log("building " + r.What + "; this happens once")
	if err := r.build(ctx, path); err != nil {
		return "", fmt.Errorf("building %s: %w", r.What, err)
	}
	return path, nil
}

func (r Recipe) key() (string, error) {
	hash := sha256.New()
	fmt.Fprintf(hash, "%s %q\n", runtime.GOARCH, r.Command)
	if r.First != nil {
		fmt.Fprintf(hash, "%q %q %q\n", r.First.Command, r.First.Written, r.First.Edition)
	}
	err := r.eachSource(func(name string, text []byte) error {
		_, err := fmt.Fprintf(hash, "%s %d\n%s", name, len(text), text)
		return err
	})
	return fmt.Sprintf("%x", hash.Sum(nil)[:12]), err
}

func (r Recipe) eachSource(use func(name string, text []byte) error) error {
	for _, pattern := range r.Sources {
		names, err := fs.Glob(r.Files, pattern)
		if err != nil {
			return err
		}
		for _, name := range names {
			text, err := fs.ReadFile(r.Files, name)
			if err != nil {
				return err
			}
			if err := use(name, text); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r Recipe) build(ctx context.Context, path string) error {
	for _, tool := range r.Tools {
		if _, err := exec.LookPath(tool); err != nil {
			return fmt.Errorf("%s is not installed; on Debian, run: apt-get install %s", tool, strings.Join(r.Tools, " "))
		}
	}
	// Not in the cache, since Verilator's makefiles refuse a folder with a space in its path.
	work, err := os.MkdirTemp("", "biernic-build")
	if err != nil {
		return err
	}
	defer os.RemoveAll(work)
	err = r.eachSource(func(name string, text []byte) error {
		to := filepath.Join(work, name)
		return errors.Join(os.MkdirAll(filepath.Dir(to), 0o755), os.WriteFile(to, text, 0o644))
	})
	if err := errors.Join(err, os.Mkdir(filepath.Join(work, "out"), 0o755)); err != nil {
		return err
	}

	if r.First != nil {
		if err := r.First.run(ctx, work); err != nil {
			return err
		}
	}
	if err := execute(ctx, work, r.Command); err != nil {
		return err
	}

	built, err := os.ReadFile(filepath.Join(work, "out", r.Name))
	if err != nil {
		return err
	}
	if err := os.WriteFile(path+".new", built, 0o755); err != nil {
		return errors.Join(err, os.Remove(path+".new"))
	}
	return os.Rename(path+".new", path)
}

func execute(ctx context.Context, dir string, command []string) error {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "MAKEFLAGS=-j"+strconv.Itoa(runtime.NumCPU()))
	cmd.SysProcAttr = &unix.SysProcAttr{Setpgid: true} // so that the compilers end with it
	cmd.Cancel = func() error { return unix.Kill(-cmd.Process.Pid, unix.SIGKILL) }
	if output, err := cmd.CombinedOutput(); err != nil {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return fmt.Errorf("%s: %w\n%s", command[0], err, output[max(0, len(output)-4000):])
	}
	return nil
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
