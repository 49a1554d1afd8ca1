package lab

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/base/endpoint"
)

// DefaultParent holds the folders of the labs that are known by a name.
const DefaultParent = "/run/nicmgr/lab"

// What a lab's folder holds. The marker comes first and goes last, and whoever locks it may change the rest.
const (
	markerFile = "nicmgr-lab"
	specFile   = "lab.json"
	socketFile = "lab.sock"
	logFile    = "lab.log"
	clockFile  = "lab.clock"
	binFolder  = "bin"

	daemonSocket = "nicmgr.sock"

	// The marker of a folder that was there before, and so stays. That of any other is empty.
	borrowedMark = "borrowed\n"

	maxFolderPath = endpoint.MaxPath - len("/r00/"+daemonSocket)
)

var ownEntry = regexp.MustCompile(`^(lab\.(json|sock|log|clock)|bin|r[0-9]+)$`)

// A Folder is the absolute path of a lab's folder.
type Folder string

// Locate takes a path, or without a slash, a name under DefaultParent. It looks at no file.
func Locate(text string) (Folder, error) {
	if text == "" {
		return "", badInput("the lab's folder needs a name or a path")
	}
	if text != "." && text != ".." && !strings.Contains(text, "/") {
		text = filepath.Join(DefaultParent, text)
	}
	path, err := filepath.Abs(text)
	switch {
	case len(path) > maxFolderPath:
		return "", badInput("the path %q has %d bytes; its sockets allow a lab's folder %d", path, len(path), maxFolderPath)
	case strings.Contains(path, ":"):
		return "", badInput("the path %q has a colon, so its programs could not be on the PATH", path)
	}
	return Folder(path), err
}

func (f Folder) file(name string) string { return filepath.Join(string(f), name) }
func (f Folder) program() string         { return filepath.Join(f.file(binFolder), "nicmgr") }

func (f Folder) routerFile(router int, name string) string {
	return filepath.Join(f.file(fmt.Sprint("r", router)), name)
}

func (f Folder) server(router int) string { return "unix:" + f.routerFile(router, daemonSocket) }

var errRunning = errors.New("a lab is running")

// claim makes the folder, or clears out a dead lab's, and returns its marker, locked.
func (f Folder) claim() (*os.File, error) {
	if filepath.Dir(string(f)) == DefaultParent {
		if err := os.MkdirAll(DefaultParent, 0o755); err != nil {
			return nil, err
		}
	}
	mark := ""
	if err := os.Mkdir(string(f), 0o700); errors.Is(err, fs.ErrExist) {
		mark = borrowedMark
	} else if err != nil {
		return nil, badInput("%w", err)
	}
	entries, err := f.entries()
	if err != nil {
		return nil, err
	}
	if len(entries) == 0 {
		if err := os.WriteFile(f.file(markerFile), []byte(mark), 0o600); err != nil {
			return nil, err
		}
	}
	marker, err := f.lock()
	if err == nil {
		if err = f.clear(); err != nil {
			marker.Close()
		}
	}
	return marker, err
}

// entries refuses a folder in which another user could put a link or a program for root to follow.
func (f Folder) entries() ([]fs.DirEntry, error) {
	switch info, err := os.Lstat(string(f)); {
	case err != nil:
		return nil, err
	case !info.IsDir():
		return nil, badInput("%s is a file or a link, not a folder", f)
	case int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() || info.Mode()&0o022 != 0:
		return nil, badInput("users other than root can write to %s; name a folder that does not exist yet", f)
	}
	return os.ReadDir(string(f))
}

func (f Folder) lock() (*os.File, error) {
	foreign := badInput("%s is not a lab's folder, and is left as it is", f)
	marker, err := os.OpenFile(f.file(markerFile), os.O_RDONLY|unix.O_NOFOLLOW|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, foreign
	}
	if _, ok := readMark(marker); !ok {
		err = foreign
	} else if err = unix.Flock(int(marker.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		err = fmt.Errorf("%w in %s; end it with 'nicmgr lab down', or name another --dir", errRunning, f)
	} else if err == nil && !f.marked(marker) {
		err = fmt.Errorf("another command has just removed %s", f)
	}
	if err != nil {
		marker.Close()
		return nil, err
	}
	return marker, nil
}

func readMark(marker *os.File) (mark string, ok bool) {
	text := make([]byte, len(borrowedMark)+1)
	n, err := unix.Pread(int(marker.Fd()), text, 0)
	mark = string(text[:max(n, 0)])
	return mark, err == nil && (mark == "" || mark == borrowedMark)
}

// marked reports whether the marker is still that of the folder at this path.
func (f Folder) marked(marker *os.File) bool {
	held, err1 := marker.Stat()
	there, err2 := os.Lstat(f.file(markerFile))
	return err1 == nil && err2 == nil && os.SameFile(held, there)
}

// clear removes what a lab makes, but for the marker.
func (f Folder) clear() error {
	entries, err := os.ReadDir(string(f))
	for _, entry := range entries {
		if ownEntry.MatchString(entry.Name()) {
			err = errors.Join(err, os.RemoveAll(f.file(entry.Name())))
		}
	}
	return err
}

// remove leaves the folder itself if it was borrowed, or someone has put files of their own into it.
func (f Folder) remove(marker *os.File) error {
	if !f.marked(marker) {
		return nil
	}
	if err := f.clear(); err != nil {
		return err
	}
	mark, _ := readMark(marker)
	if err := os.Remove(f.file(markerFile)); err != nil || mark == borrowedMark {
		return err
	}
	if err := os.Remove(string(f)); !errors.Is(err, unix.ENOTEMPTY) {
		return err
	}
	return nil
}

// lastLines returns the end of a log, each line after a line end and indented.
func lastLines(path string) (text string) {
	const most = 12
	log, _ := os.ReadFile(path) // one that is missing explains nothing
	lines := strings.FieldsFunc(string(log), func(r rune) bool { return r == '\n' })
	for _, line := range lines[max(0, len(lines)-most):] {
		text += "\n    " + line
	}
	return text
}
