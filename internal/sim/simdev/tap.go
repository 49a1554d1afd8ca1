package simdev

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/host/netdev"
)

const (
	tunPath = "/dev/net/tun"

	// The core's longest frame, less an Ethernet header.
	tapMTU = 9216 - 14

	// Frames that the kernel keeps while the model, which is slow, works through a burst.
	tapQueue = 10000
)

// A tap is a TAP device that lives as long as its file is open.
type tap struct {
	name string // at its making; it may be renamed, or moved to another namespace
	file *os.File
	raw  syscall.RawConn
}

// newTAP makes an interface and brings it up. A quiet one gets no IPv6 address, so the kernel sends nothing on it.
func newTAP(name string, quiet bool) (*tap, error) {
	file, err := createTAP(name)
	switch {
	case errors.Is(err, unix.EBUSY):
		return nil, fmt.Errorf("an interface named %s already exists; choose another name for the TAP", name)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("making TAP %s needs root, or CAP_NET_ADMIN and access to %s: %w", name, tunPath, err)
	case err != nil:
		return nil, fmt.Errorf("making TAP %s by %s: %w", name, tunPath, err)
	}
	t := &tap{name: name, file: file}
	if t.raw, err = file.SyscallConn(); err == nil {
		err = bringUp(name, quiet)
	}
	if err != nil {
		file.Close()
		return nil, fmt.Errorf("setting up TAP %s: %w", name, err)
	}
	return t, nil
}

func createTAP(name string) (*os.File, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	// Without IFF_TUN_EXCL the kernel would attach to an existing TAP of this name.
	request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI | unix.IFF_TUN_EXCL)
	fd, err := unix.Open(tunPath, unix.O_RDWR|unix.O_CLOEXEC|unix.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		unix.Close(fd)
		return nil, err
	}
	// Only now, since a file that is polled before it has an interface is never woken.
	return os.NewFile(uintptr(fd), name), nil
}

func bringUp(name string, quiet bool) error {
	link, err := netlink.LinkByName(name)
	if err != nil {
		return err
	}
	if quiet {
		netdev.Quieten(link)
	}
	return errors.Join(netlink.LinkSetMTU(link, tapMTU), netlink.LinkSetTxQLen(link, tapQueue), netlink.LinkSetUp(link))
}

func (t *tap) setCarrier(on bool) error {
	carrier := 0
	if on {
		carrier = 1
	}
	return control(t.raw, func(fd int) error { return unix.IoctlSetPointerInt(fd, unix.TUNSETCARRIER, carrier) })
}
