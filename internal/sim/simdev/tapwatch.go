package simdev

import (
	"context"
	"errors"
	"net"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/host/linkwatch"
)

// isDeleted reports whether an error of a tap's file means that someone has deleted its interface.
func isDeleted(err error) bool { return errors.Is(err, unix.EBADFD) }

// A place is where a tap's interface is now.
type place struct {
	namespace netns.NsHandle // netns.None for this process's own, which takes no privilege to enter
	name      string
}

func (t *tap) locate() (place, error) {
	p := place{namespace: netns.None()}
	err := control(t.raw, func(fd int) error {
		var request unix.Ifreq
		if err := unix.IoctlIfreq(fd, unix.TUNGETIFF, &request); err != nil {
			return err
		}
		p.name = request.Name()
		there, err := unix.IoctlRetInt(fd, unix.TUNGETDEVNETNS)
		p.namespace = netns.NsHandle(there)
		return err
	})
	if err != nil {
		return place{}, err
	}
	if here, err := netns.Get(); err == nil {
		defer here.Close()
		if here.Equal(p.namespace) {
			p.close()
		}
	}
	return p, nil
}

func (p *place) close() {
	if p.namespace.IsOpen() {
		p.namespace.Close()
	}
	p.namespace = netns.None()
}

func (p *place) link() (*netlink.LinkAttrs, error) {
	handle, err := netlink.NewHandleAt(p.namespace, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	defer handle.Close()
	link, err := handle.LinkByName(p.name)
	if err != nil {
		return nil, err
	}
	return link.Attrs(), nil
}

// overflows returns how many frames the kernel has dropped on their way to the device.
func (t *tap) overflows() (uint64, error) {
	p, err := t.locate()
	if err != nil {
		return 0, err
	}
	defer p.close()
	link, err := p.link()
	if err != nil || link.Statistics == nil {
		return 0, err
	}
	return link.Statistics.TxDropped, nil
}

// follow reports the interface's administrative state, perhaps more often than it changes, until ctx ends or the
// interface is deleted. It goes with the interface into other namespaces.
func (t *tap) follow(ctx context.Context, report func(up bool)) error {
	for ctx.Err() == nil {
		switch err := t.followHere(ctx, report); {
		case isDeleted(err):
			report(false)
			return nil
		case errors.As(err, new(netlink.LinkNotFoundError)), errors.Is(err, linkwatch.ErrOverrun):
		case err != nil:
			return err
		}
	}
	return nil
}

// followHere returns nil when the interface leaves its present namespace.
func (t *tap) followHere(ctx context.Context, report func(up bool)) error {
	p, err := t.locate()
	if err != nil {
		return err
	}
	defer p.close()
	events, err := linkwatch.Subscribe(ctx, p.namespace)
	if err != nil {
		return err
	}
	defer events.Close()
	link, err := p.link()
	if err != nil {
		return err
	}
	report(link.Flags&net.FlagUp != 0)
	for {
		switch event, err := events.Next(); {
		case err != nil:
			return err
		case event.Index != link.Index:
		case event.Gone:
			return nil
		default:
			report(event.AdminUp)
		}
	}
}
