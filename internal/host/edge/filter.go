package edge

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/host/netdev"
)

// Filters, unlike tcx links, are in Linux 6.1, and stay without a pin in a BPF file system.
const (
	ingress = netlink.HANDLE_MIN_INGRESS
	egress  = netlink.HANDLE_MIN_EGRESS

	filterPriority = 1 // a filter before ours could end the chain
	filterHandle   = 0xb1e4
	filterPrefix   = "biernic:" // before the stable interface's name, which tells one NIC's edge from another's
)

type links []netlink.Link

func listLinks() (links, error) {
	all, err := netdev.Dump(netlink.LinkList)
	return all, wrap(err, "listing the interfaces")
}

func (all links) find(is func(*netlink.LinkAttrs) bool) netlink.Link {
	for _, l := range all {
		if is(l.Attrs()) {
			return l
		}
	}
	return nil
}

func (all links) named(name string) netlink.Link {
	return all.find(func(a *netlink.LinkAttrs) bool { return a.Name == name })
}

func (all links) indexed(index int) netlink.Link {
	return all.find(func(a *netlink.LinkAttrs) bool { return a.Index == index })
}

func listQdiscs(l netlink.Link) ([]netlink.Qdisc, error) {
	all, err := netdev.Dump(func() ([]netlink.Qdisc, error) { return netlink.QdiscList(l) })
	return all, wrap(err, "listing the qdiscs of %s", l.Attrs().Name)
}

// plainQueue reports whether all of a netdev's qdiscs are known to call a packet congested only if they drop it.
func plainQueue(l netlink.Link) (bool, error) {
	plain := []string{"clsact", "noqueue", "pfifo_fast", "pfifo", "bfifo", "mq", "mqprio", "prio", "fq", "tbf", "htb"}
	all, err := listQdiscs(l)
	queues := slices.ContainsFunc(all, func(q netlink.Qdisc) bool { return q.Attrs().Parent == netlink.HANDLE_ROOT })
	return queues && !slices.ContainsFunc(all, func(q netlink.Qdisc) bool { return !slices.Contains(plain, q.Type()) }), err
}

// findFilter returns the filter that has the edge's place at a hook, or that keeps it from having it; or nil.
func findFilter(l netlink.Link, hook uint32) (netlink.Filter, error) {
	all, err := netdev.Dump(func() ([]netlink.Filter, error) { return netlink.FilterList(l, hook) })
	for _, f := range all {
		a := f.Attrs()
		// Filters share a priority only if they are of one kind and protocol.
		if a.Priority == filterPriority && (a.Chain == nil || *a.Chain == 0) &&
			(a.Handle == filterHandle || f.Type() != "bpf" || a.Protocol != unix.ETH_P_ALL) {
			return f, nil
		}
	}
	return nil, wrap(err, "listing the filters of %s", l.Attrs().Name)
}

func owns(edge string, f netlink.Filter) bool {
	bpf, ok := f.(*netlink.BpfFilter)
	return ok && bpf.Name == filterPrefix+edge
}

// findSteering returns the interfaces on which an edge steers, and the program on one of them, or 0.
func findSteering(all links, edge string) (steer ebpf.ProgramID, steered links, err error) {
	for _, l := range all {
		f, err := findFilter(l, egress)
		if err != nil {
			return 0, nil, err
		}
		if owns(edge, f) {
			steer, steered = ebpf.ProgramID(f.(*netlink.BpfFilter).Id), append(steered, l)
		}
	}
	return steer, steered, nil
}

// ownFilter returns the edge's filter at a hook, or nil if its place is free.
func ownFilter(l netlink.Link, hook uint32, edge string) (*netlink.BpfFilter, error) {
	f, err := findFilter(l, hook)
	bpf, _ := f.(*netlink.BpfFilter)
	if f == nil || owns(edge, f) {
		return bpf, err
	}
	name, side := l.Attrs().Name, map[uint32]string{ingress: "ingress", egress: "egress"}[hook]
	if bpf != nil && strings.HasPrefix(bpf.Name, filterPrefix) {
		return nil, fmt.Errorf("%s already serves the edge %s; use that name, or remove that edge", name, bpf.Name[len(filterPrefix):])
	}
	return nil, fmt.Errorf("%s has another's %s filter at priority %d, which the edge needs; see `tc filter show dev %s %s`",
		name, f.Type(), filterPriority, name, side)
}

// hasClsact fails for the qdisc that has clsact's place and no egress hook.
func hasClsact(l netlink.Link) (bool, error) {
	all, err := listQdiscs(l)
	if slices.ContainsFunc(all, func(q netlink.Qdisc) bool { return q.Type() == "ingress" }) {
		return false, fmt.Errorf("%s has an ingress qdisc, and the edge needs clsact in its place", l.Attrs().Name)
	}
	return slices.ContainsFunc(all, func(q netlink.Qdisc) bool { return q.Type() == "clsact" }), err
}

// attachFilter puts a program at a hook, in one step if it replaces a former one.
func attachFilter(l netlink.Link, hook uint32, edge string, program *ebpf.Program) error {
	id, err := idOf(program)
	if err != nil {
		return err
	}
	old, err := ownFilter(l, hook, edge)
	if err != nil || old != nil && old.Id == int(id) {
		return err
	}
	index := l.Attrs().Index
	has, err := hasClsact(l)
	if err == nil && !has {
		attrs := netlink.QdiscAttrs{LinkIndex: index, Handle: netlink.MakeHandle(0xffff, 0), Parent: netlink.HANDLE_CLSACT}
		err = wrap(netlink.QdiscAdd(&netlink.Clsact{QdiscAttrs: attrs}), "adding clsact to %s", l.Attrs().Name)
	}
	if err != nil {
		return err
	}
	put := netlink.FilterAdd
	if old != nil {
		put = netlink.FilterReplace
	}
	return wrap(put(&netlink.BpfFilter{
		FilterAttrs: netlink.FilterAttrs{LinkIndex: index, Parent: hook, Handle: filterHandle, Priority: filterPriority, Protocol: unix.ETH_P_ALL},
		Fd:          program.FD(), Name: filterPrefix + edge, DirectAction: true,
	}), "attaching a filter to %s", l.Attrs().Name)
}

// vetPort reports what of another's would keep the edge off a port's netdev.
func vetPort(l netlink.Link, edge string) error {
	if _, err := hasClsact(l); err != nil {
		return err
	}
	for _, hook := range []uint32{ingress, egress} {
		if _, err := ownFilter(l, hook, edge); err != nil {
			return err
		}
	}
	_, _, err := ownXDP(l)
	return err
}

// detach takes an edge's programs off an interface. The qdisc stays, as others may use it.
func detach(l netlink.Link, edge string) error {
	for _, hook := range []uint32{ingress, egress} {
		f, err := findFilter(l, hook)
		if err != nil {
			return err
		}
		if !owns(edge, f) {
			continue
		}
		// First, since only the filters tell whose XDP program it is.
		if err := detachXDP(l); err != nil {
			return err
		}
		if err := netlink.FilterDel(&netlink.BpfFilter{FilterAttrs: *f.Attrs(), Fd: -1}); err != nil {
			return fmt.Errorf("detaching a filter from %s: %w", l.Attrs().Name, err)
		}
	}
	return nil
}
