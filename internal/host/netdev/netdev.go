// Package netdev has what all who make or list Linux network interfaces must get right.
package netdev

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

// MaxName is the most bytes that an interface's name can have.
const MaxName = unix.IFNAMSIZ - 1

// CheckName also refuses %, for which the kernel would put a number.
func CheckName(name string, longest int) error {
	odd := func(r rune) bool {
		return r <= ' ' || r == 0x7f || r == utf8.RuneError || strings.ContainsRune("/:%", r)
	}
	if name == "" || name == "." || name == ".." || len(name) > longest || strings.ContainsFunc(name, odd) {
		return fmt.Errorf("%q is no name for an interface: it takes 1 to %d bytes, without spaces, /, : or %%", name, longest)
	}
	return nil
}

// Dump asks again for a table that changed while it was read.
func Dump[T any](list func() ([]T, error)) (all []T, err error) {
	for range 100 {
		if all, err = list(); !errors.Is(err, netlink.ErrDumpInterrupted) {
			break
		}
	}
	return all, err
}

// Quieten keeps the kernel from giving an interface that is not yet up an IPv6 address, and so from sending on it.
func Quieten(l netlink.Link) {
	const noAddress = 1 // IN6_ADDR_GEN_MODE_NONE

	_ = netlink.LinkSetIP6AddrGenMode(l, noAddress) // fails in a kernel without IPv6, which is quiet too
}
