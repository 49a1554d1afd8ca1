package driver

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A window is the part of a BAR that holds the core's registers, mapped into memory.
type window struct {
	file     *os.File // holds the lock of a writable window
	identity fs.FileInfo

	mu     sync.RWMutex // accesses share it, so that they wait only for close
	memory []byte       // nil once closed
}

// mapWindow maps part of a sysfs resource file. Only one writable window can be open on a file.
func mapWindow(path string, offset int64, writable bool) (w *window, err error) {
	mode, protection := os.O_RDONLY, unix.PROT_READ
	if writable {
		mode, protection = os.O_RDWR, unix.PROT_READ|unix.PROT_WRITE
	}
	file, err := os.OpenFile(path, mode, 0)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%w; run as root", err)
	}
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			file.Close()
		}
	}()

	if writable {
		err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
		if errors.Is(err, unix.EWOULDBLOCK) {
			return nil, errors.New("it is in use by another process; stop the nicmgr that serves it")
		}
		if err != nil {
			return nil, fmt.Errorf("locking %s: %w", path, err)
		}
	}

	identity, err := file.Stat()
	if err != nil {
		return nil, err
	}
	memory, err := unix.Mmap(int(file.Fd()), offset, WindowSize, protection, unix.MAP_SHARED)
	switch {
	case errors.Is(err, unix.EINVAL):
		return nil, fmt.Errorf("mapping %s: %w; a kernel with CONFIG_IO_STRICT_DEVMEM shares a BAR with its driver "+
			"only if it is booted with iomem=relaxed", path, err)
	case errors.Is(err, unix.EPERM):
		return nil, fmt.Errorf("mapping %s: %w; a kernel in lockdown, as under Secure Boot, maps no BAR", path, err)
	case err != nil:
		return nil, fmt.Errorf("mapping %s: %w", path, err)
	}
	return &window{file: file, identity: identity, memory: memory}, nil
}

// orphaned reports whether the mapped file has been removed or replaced.
func (w *window) orphaned() bool {
	now, err := os.Stat(w.file.Name())
	return errors.Is(err, fs.ErrNotExist) || err == nil && !os.SameFile(now, w.identity)
}

func (w *window) Read32(address uint32) (value uint32, err error) {
	err = w.access(address, func(register *uint32) { value = littleEndian(load(register)) })
	return value, err
}

func (w *window) Write32(address, value uint32) error {
	return w.access(address, func(register *uint32) { store(register, littleEndian(value)) })
}

func (w *window) access(address uint32, do func(register *uint32)) (err error) {
	if address >= WindowSize || address%4 != 0 {
		return fmt.Errorf("%#x is no register's address", address)
	}
	w.mu.RLock()
	defer w.mu.RUnlock()
	if w.memory == nil {
		return fmt.Errorf("register %#x: %w", address, os.ErrClosed)
	}

	// The kernel can take the pages from under a mapping, as it does when a driver claims the BAR for itself.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case interface{ Addr() uintptr }:
			err = ErrGone
		default:
			panic(fault)
		}
	}()
	do((*uint32)(unsafe.Pointer(&w.memory[address])))
	return nil
}

func (w *window) close() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.memory == nil {
		return nil
	}
	err := errors.Join(unix.Munmap(w.memory), w.file.Close())
	w.memory = nil
	return err
}

// load and store are one plain move each, which the compiler cannot drop, merge or reorder since it does not
// look into the call. sync/atomic will not do: on amd64 it stores by XCHG, which reads the register first.

//go:noinline
func load(register *uint32) uint32 { return *register }

//go:noinline
func store(register *uint32, value uint32) { *register = value }

// littleEndian converts between the host's byte order and PCI's.
func littleEndian(word uint32) uint32 {
	var b [4]byte
	binary.NativeEndian.PutUint32(b[:], word)
	return binary.LittleEndian.Uint32(b[:])
}
