package edge

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/host/linkwatch"
)

const (
	// What the network may add to an IP packet, besides the BitString: the rest of the BIER header, the labels of a
	// backup tunnel, and an 802.1Q tag.
	overhead = 12 + 4*driver.MaxPush + 4

	defaultBSL = 256
	minMTU     = 68
	minIPv6MTU = 1280

	// No event tells of a new qdisc or sysctl, and udev sets rp_filter on a new interface some time after it is made.
	pollInterval = 2 * time.Second
)

// Run follows the interfaces, and logs packets that are too big, until ctx ends; it then returns nil.
func (e *Edge) Run(ctx context.Context) error {
	group, running := errgroup.WithContext(ctx)
	changed := make(chan struct{}, 1)
	group.Go(func() error {
		for {
			if err := watchLinks(running, changed); !errors.Is(err, linkwatch.ErrOverrun) {
				return err
			}
		}
	})
	group.Go(func() error { return e.follow(running, changed) })
	err := group.Wait()
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}

// watchLinks signals once it is listening, and then after each event.
func watchLinks(ctx context.Context, changed chan<- struct{}) error {
	events, err := linkwatch.Subscribe(ctx, netns.None())
	if err != nil {
		return err
	}
	defer events.Close()
	for ; err == nil; _, err = events.Next() {
		select {
		case changed <- struct{}{}:
		default:
		}
	}
	return err
}

func (e *Edge) follow(ctx context.Context, changed <-chan struct{}) error {
	poll := time.NewTicker(pollInterval)
	defer poll.Stop()
	var tooBig tooBigLog
	var complaint string
	for {
		var err error
		select {
		case <-ctx.Done():
			return nil
		case <-changed:
		case <-poll.C:
			err = tooBig.update(e)
		}
		e.mu.Lock()
		err = errors.Join(err, e.sync())
		e.mu.Unlock()
		switch {
		case errors.Is(err, errClosed):
			return errClosed
		case err == nil:
			complaint = ""
		case err.Error() != complaint:
			complaint = err.Error()
			e.log.Warn("the edge cannot follow its interfaces, and keeps trying", "error", err)
		}
	}
}

// sync brings the kernel into line with the interfaces as they are now. One port's trouble does not hold up the rest.
func (e *Edge) sync() error {
	if e.objects == nil {
		return errClosed
	}
	links, err := listLinks()
	if err != nil {
		return err
	}
	netdevs := make([]netlink.Link, len(e.ports))
	for i := range e.ports {
		p := &e.ports[i]
		if netdevs[i] = cmp.Or(links.indexed(p.index), links.named(p.name)); netdevs[i] == nil {
			p.index, p.mode = 0, ""
		} else {
			p.index = netdevs[i].Attrs().Index
		}
	}
	e.chooseMTU(netdevs)
	stable, aux, err := e.syncStable(links)
	if stable == nil {
		return err
	}
	err = errors.Join(err, e.syncSettings(stable, aux, netdevs))
	for i, l := range netdevs {
		if l != nil {
			err = errors.Join(err, e.syncPort(&e.ports[i], l))
		}
	}
	if customers := e.findCustomers(maps.Keys(e.customers), links); !maps.Equal(customers, e.customers) {
		err = errors.Join(err, e.install(e.rules, customers))
	}
	return err
}

// chooseMTU keeps the MTU as it is while there is no netdev.
func (e *Edge) chooseMTU(netdevs []netlink.Link) {
	var mtus []int
	for _, l := range netdevs {
		if l != nil {
			mtus = append(mtus, l.Attrs().MTU)
		}
	}
	if len(mtus) == 0 {
		return
	}
	if e.mtu = max(minMTU, slices.Min(mtus)-overhead-cmp.Or(e.bsl, defaultBSL)/8); e.mtu < minIPv6MTU {
		e.warn("a port's MTU of %d leaves %s one of %d, and IPv6 needs %d", slices.Min(mtus), e.name, e.mtu, minIPv6MTU)
	}
}

// syncPort attaches XDP last, since what it tags is lost without the filter.
func (e *Edge) syncPort(p *port, l netlink.Link) error {
	p.mode = ""
	if err := attachFilter(l, egress, e.name, e.objects.Steer); err != nil {
		return err
	}
	if err := attachFilter(l, ingress, e.name, e.objects.Deliver); err != nil {
		return err
	}
	mode, err := e.attachXDP(l)
	if err == nil {
		p.mode = mode
	}
	return err
}

// syncSettings lists every netdev, with carrier or not, since the programs must go on choosing without this process.
func (e *Edge) syncSettings(stable, aux netlink.Link, netdevs []netlink.Link) error {
	var old settings
	if err := e.objects.Settings.Lookup(uint32(0), &old); err != nil {
		return wrap(err, "reading the edge's settings")
	}
	s := settings{Stable: uint32(stable.Attrs().Index), Aux: uint32(aux.Attrs().Index), MTU: uint32(e.mtu), Current: old.Current}
	s.Holder = uint32(e.holderID)
	for i, l := range netdevs {
		if l != nil {
			plain, err := plainQueue(l)
			if err != nil {
				return err
			}
			s.Ports[i].Ifindex, s.Ports[i].PlainQueue = uint32(l.Attrs().Index), flag(plain)
		}
	}
	for i := range uint32(maxPorts) {
		if n := (old.Current + i) % maxPorts; int(n) < len(netdevs) && netdevs[n] != nil && netdevs[n].Attrs().RawFlags&unix.IFF_LOWER_UP != 0 {
			s.Current = n
			break
		}
	}
	if s == old {
		return nil
	}
	return wrap(e.objects.Settings.Put(uint32(0), s), "writing the edge's settings")
}
