// Package netplan plans a network, and gives each router's tables in the form that a device loads. It joins package
// topology, which reads the network, to package tablemgr, which loads the tables, and plans as nicmgr does.
package netplan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

// Options say how to plan. The zero value is TI-LFA with node protection, over MPLS, for the default device.
type Options struct {
	FRR     frr.Options
	NonMPLS bool         // hops that are no tunnels use the encapsulation of RFC 8296 section 2.2
	TE      bool         // adds a BIER-TE BIFT, as the last of each BFR's
	Device  driver.Sizes // what the tables must fit; the zero value stands for driver.DefaultSizes

	_ struct{} // so that fields can be added
}

// A Planner plans the routers of one network. It is safe for concurrent use.
type Planner struct {
	net     *topology.Network
	opts    Options
	te      *frr.TE
	builder *netplan.Builder
}

// New returns a Planner. It calls the network's Complete, and the network must not change after that.
func New(net *topology.Network, opts Options) (p *Planner, err error) {
	opts.Device = cmp.Or(opts.Device, driver.DefaultSizes())
	if err := opts.Device.Check(); err != nil {
		return nil, fmt.Errorf("the device: %w", err)
	}
	if err := net.Complete(); err != nil {
		return nil, err
	}
	if opts.FRR.Strategy > frr.NoBackup || opts.FRR.Protect > frr.ProtectLink {
		return nil, fmt.Errorf("strategy %d or level %d is not one of package frr's", opts.FRR.Strategy, opts.FRR.Protect)
	}
	without := opts.FRR.Without
	if err := cmp.Or(exist("link", len(net.Links), without.Links...), exist("node", len(net.Nodes), without.Nodes...)); err != nil {
		return nil, fmt.Errorf("the failure to plan without: %w", err)
	}
	p = &Planner{net: net, opts: opts}
	if opts.TE {
		if p.te, err = netplan.NewTE(net, opts.FRR); err != nil {
			return nil, err
		}
	}
	p.builder = netplan.NewBuilder(net, netplan.Options{
		FRR: opts.FRR, Encap: bier.EncapOf(opts.NonMPLS), TE: p.te, DownBits: opts.Device.DownBits, Rows: opts.Device.Rows,
	})
	return p, nil
}

func exist(what string, count int, numbers ...int) error {
	for _, n := range numbers {
		if n < 0 || n >= count {
			return fmt.Errorf("there is no %s %d; the network has %d, numbered from 0", what, n, count)
		}
	}
	return nil
}

// TE returns the BIER-TE domain, which gives the bits of a tree. It is nil without Options.TE.
func (p *Planner) TE() *frr.TE { return p.te }

// A Router is what one node's device is to hold.
type Router struct {
	Image    *driver.Image    // for tablemgr.Manager.Apply
	Config   *tablemgr.Config // what Image is compiled from; its BIFTs give the labels under which the host sends
	Ways     int              // the widest ECMP for which the rows had room; driver.Buckets unless it was narrowed
	DownBits []DownBit        // by their number in the device
	Sessions []bfd.Config     // for bfd.Manager.Set, once they are given intervals and a multiplier
	Warnings []string         // of protection that it goes without

	_ struct{}
}

// A DownBit is what one of a device's down bits stands for. Loss of signal and BFD set it, or driver.Device.SetDown.
type DownBit struct {
	Kind Kind
	Node int // the neighbour
	Link int // by which the way to it starts

	_ struct{}
}

// A Kind is the failure that a down bit stands for.
type Kind uint8

// The kinds.
const (
	Way     = Kind(netplan.Way)     // of the link, or of the tunnel that starts on it
	Alive   = Kind(netplan.Alive)   // the neighbour does not answer by a way round that either, and so is dead
	Standby = Kind(netplan.Standby) // an egress for which the router stands in does not answer by this link
)

// Router plans one node, which need not be a BFR. If its tables do not fit the device, the error wraps
// driver.ErrTooLarge.
func (p *Planner) Router(node int) (*Router, error) {
	if err := exist("node", len(p.net.Nodes), node); err != nil {
		return nil, err
	}
	name := p.net.Nodes[node].Name
	if slices.Contains(p.opts.FRR.Without.Nodes, node) {
		return nil, fmt.Errorf("router %q is itself among the failed nodes", name)
	}
	planned := p.builder.Router(node)
	image, ways, err := tablemgr.CompileFor(planned.Config, p.opts.Device)
	if err != nil {
		return nil, fmt.Errorf("router %q: %w", name, err)
	}
	r := &Router{Image: image, Config: planned.Config, Ways: ways, Warnings: append(planned.Warnings, p.builder.SessionWarnings(planned)...)}
	for _, w := range planned.Watches {
		r.DownBits = append(r.DownBits, DownBit{Kind: Kind(w.Kind), Node: w.Nbr, Link: w.Link})
	}
	for _, s := range p.builder.Sessions(planned) {
		r.Sessions = append(r.Sessions, s.Config)
	}
	return r, nil
}
