package build

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// A cache is a folder of files named KEY-DIGEST-NAME, where the digest is that of the file's content.
type cache string

func digest(text []byte) string { return fmt.Sprintf("%.12x", sha256.Sum256(text)) }

func openCache() (cache, error) {
	dir, err := os.Getenv("BIERNIC_CACHE"), error(nil)
	if dir == "" {
		dir, err = os.UserCacheDir()
		dir = filepath.Join(dir, "biernic")
	}
	if err == nil {
		err = os.MkdirAll(dir, 0o755)
	}
	if err != nil {
		return "", fmt.Errorf("no folder for built models (set BIERNIC_CACHE): %w", err)
	}
	dir, err = filepath.Abs(dir)
	return cache(dir), err
}

func (c cache) list(key, name string) []string {
	paths, _ := fs.Glob(os.DirFS(string(c)), key+"-*-"+name) // the pattern is well formed
	for i := range paths {
		paths[i] = filepath.Join(string(c), paths[i])
	}
	return paths
}

// find returns a file whose key matches a pattern, and which is still as it was built. It returns "" if there is none.
func (c cache) find(key, name string) string {
	for _, path := range c.list(key, name) {
		content, err := os.ReadFile(path)
		if err == nil && strings.HasSuffix(path, digest(content)+"-"+name) && unix.Access(path, unix.X_OK) == nil {
			return path
		}
	}
	return ""
}

// keep needs the lock. It tries the file within the cache, so as to notice a file system that forbids execution.
func (c cache) keep(key, name string, content []byte, try func(path string) error) (string, error) {
	trial, path := filepath.Join(string(c), key+".new"), filepath.Join(string(c), key+"-"+digest(content)+"-"+name)
	defer os.Remove(trial)
	syscall.ForkLock.RLock() // a child forked now would hold the file open, and its execution would fail with ETXTBSY
	err := os.WriteFile(trial, content, 0o755)
	syscall.ForkLock.RUnlock()
	if err != nil {
		return "", err
	}
	if err := try(trial); err != nil {
		return "", fmt.Errorf("it was built, but does not work: %w", err)
	}
	for _, damaged := range c.list(key, name) {
		os.Remove(damaged)
	}
	return path, os.Rename(trial, path)
}

func (c cache) lock(ctx context.Context, key string) (unlock func(), err error) {
	file, err := os.OpenFile(filepath.Join(string(c), key+".lock"), os.O_CREATE|os.O_RDWR, 0o644)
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
			return nil, fmt.Errorf("locking %s: %w", file.Name(), err)
		}
		time.Sleep(100 * time.Millisecond)
	}
}
