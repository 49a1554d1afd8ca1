// Package build builds simulation models with outside tools, and caches them by sources, command and tools' versions.
package build

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// A Recipe builds one file.
type Recipe struct {
	What    string // for people
	Name    string
	Files   fs.FS
	Sources []string // patterns within Files; the command sees no other file
	Tools   []string // each answers --version
	Command []string // runs beside the sources, and leaves the file at out/Name
	// Try runs a new file, which is kept only if that succeeds. It must return when its context ends.
	Try func(ctx context.Context, path string) error
}

// A trial takes a fraction of a second on an idle machine.
var trialLimit = 2 * time.Minute

// Get returns the path of the recipe's file, and builds it unless the cache has it whole.
func (r Recipe) Get(ctx context.Context, log func(string)) (string, error) {
	c, err := openCache()
	if err != nil {
		return "", err
	}
	sources, err := r.readSources()
	if err != nil {
		return "", err
	}
	key, missing, err := r.key(ctx, sources)
	if err != nil {
		return "", fmt.Errorf("checking the tools for %s: %w", r.What, err)
	}
	if path := c.find(key, r.Name); path != "" {
		return path, nil
	}
	if missing != "" {
		return "", fmt.Errorf("building %s: %s is not installed; on Debian, run: apt-get install %s",
			r.What, missing, strings.Join(r.Tools, " "))
	}

	unlock, err := c.lock(ctx, key)
	if err != nil {
		return "", err
	}
	defer unlock()
	if path := c.find(key, r.Name); path != "" {
		return path, nil // another process built it meanwhile
	}
	log("building " + r.What + "; this happens once")
	content, err := r.build(ctx, sources)
	path := ""
	if err == nil {
		path, err = c.keep(key, r.Name, content, func(path string) error {
			ctx, cancel := context.WithTimeoutCause(ctx, trialLimit, fmt.Errorf("no answer within %v", trialLimit))
			defer cancel()
			return r.Try(ctx, path)
		})
	}
	if err != nil {
		return "", fmt.Errorf("building %s: %w", r.What, err)
	}
	return path, nil
}

// key has a wildcard for a tool that is missing, and names the first. A machine without tools can thus use a full cache.
func (r Recipe) key(ctx context.Context, sources map[string][]byte) (key, missing string, err error) {
	text := fmt.Appendf(nil, "%s %q\n", runtime.GOARCH, r.Command)
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		text = fmt.Appendf(text, "%s %d\n%s", name, len(sources[name]), sources[name])
	}
	key = digest(text)
	for _, tool := range r.Tools {
		part := "*"
		if path, absent := exec.LookPath(tool); absent != nil {
			missing = cmp.Or(missing, tool)
		} else if part, err = version(ctx, path); err != nil {
			return "", "", err
		}
		key += "-" + part
	}
	return key, missing, nil
}

func (r Recipe) readSources() (map[string][]byte, error) {
	sources := map[string][]byte{}
	for _, pattern := range r.Sources {
		names, err := fs.Glob(r.Files, pattern)
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			if sources[name], err = fs.ReadFile(r.Files, name); err != nil {
				return nil, err
			}
		}
	}
	return sources, nil
}

func (r Recipe) build(ctx context.Context, sources map[string][]byte) ([]byte, error) {
	// Not in the cache, since Verilator's makefiles refuse a folder with a space in its path.
	work, err := os.MkdirTemp("", "biernic-build")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(work)
	err = os.Mkdir(filepath.Join(work, "out"), 0o755)
	for name, text := range sources {
		to := filepath.Join(work, name)
		err = errors.Join(err, os.MkdirAll(filepath.Dir(to), 0o755), os.WriteFile(to, text, 0o644))
	}
	if err != nil {
		return nil, err
	}
	if _, err := execute(ctx, work, r.Command...); err != nil {
		return nil, err
	}
	return os.ReadFile(filepath.Join(work, "out", r.Name))
}
