// Package verify walks packets through compiled tables, in the healthy network and under each single failure.
//
// The images alone say where a packet goes, as package rows reads them. The planner says what each adjacency and table
// is for, which is checked, and which receivers are claimed to be protected.
// Rows act on each bit by itself, so the walks follow one receiver's bit, and take every ECMP choice at every router.
// They go on with the bit that it is switched to, and through proxy BIFTs.
package verify

import (
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// MaxNodes is the largest network worth trying: every node's tables are held at once, and each has a label for every node.
const MaxNodes = 4096

// A Verifier holds what is the same under every failure. Its Scenes may be made and used at once, each by one goroutine.
type Verifier struct {
	net       *topology.Network
	devices   []*device
	receivers []*receiver // by BFR-id
	whole     *state      // the healthy network

	// For each node, the routers whose down bits watch it, and those whose copies it sends on, itself included.
	watchers, senders [][]int
	crossers          [][]int // for each link, the routers with an Alive or Standby bit whose session crosses it
	walkers           sync.Pool
}

// A receiver is a BFER, and how each router treats its bit.
type receiver struct {
	node, set, member int
	id                bier.BFRID
	alone             driver.Bits // a packet with only its bit
	steps             []*step     // nil at a non-BFR node
	healthy           []outcome   // of the walks from each router
	depth             []int32     // the most hops that the bit travels to each router in the healthy network
	faulty            bool        // even in the healthy network
}

// New returns the Verifier of a network, given the router and the image of each node.
func New(net *topology.Network, routers []*netplan.Router, images []*driver.Image) *Verifier {
	v := &Verifier{net: net, watchers: make([][]int, len(images)), senders: make([][]int, len(images)), crossers: make([][]int, len(net.Links))}
	v.whole = &state{Verifier: v}
	v.loadDevices(routers, images)
	sets := v.loadReceivers()
	for n, d := range v.devices {
		enrol := func(lists [][]int, items ...int) {
			for _, i := range items {
				if list := lists[i]; len(list) == 0 || list[len(list)-1] != n {
					lists[i] = append(list, n)
				}
			}
		}
		for _, w := range d.router.Watches {
			enrol(v.watchers, w.Nbr)
			enrol(v.crossers, w.Crosses()...)
		}
		if !net.Nodes[n].NoBIER {
			v.loadSteps(d, sets)
		}
		for _, t := range d.transits {
			enrol(v.senders, t.nodes...)
		}
		// BIER-TE's tunnels come last, as plain BIER does not depend on them.
		te := v.bift(n, netplan.TE, 0)
		for i := range te.Rows {
			v.loadTransit(te.sends(&te.Rows[i]))
		}
	}
	return v
}

// loadReceivers returns them too, set by set.
func (v *Verifier) loadReceivers() (sets [][]*receiver) {
	for n := range v.net.Nodes {
		if id := bier.BFRID(v.net.Nodes[n].BFRID); id != 0 {
			r := &receiver{node: n, id: id, set: id.Set(v.net.BSL), member: id.Bit(v.net.BSL) - 1, steps: make([]*step, len(v.devices))}
			r.alone.Add(r.member)
			v.receivers = append(v.receivers, r)
		}
	}
	slices.SortFunc(v.receivers, func(a, b *receiver) int { return int(a.id - b.id) })
	for i, r := range v.receivers {
		if i == 0 || r.set != v.receivers[i-1].set {
			sets = append(sets, nil)
		}
		sets[len(sets)-1] = append(sets[len(sets)-1], r)
	}
	return sets
}

// receiverOf returns the one with a BFR-id, or nil.
func (v *Verifier) receiverOf(id bier.BFRID) *receiver {
	if i, ok := slices.BinarySearchFunc(v.receivers, id, func(r *receiver, id bier.BFRID) int { return int(r.id - id) }); ok {
		return v.receivers[i]
	}
	return nil
}

func (v *Verifier) receiverAt(node int) *receiver {
	return v.receiverOf(bier.BFRID(v.net.Nodes[node].BFRID))
}

// Run is [Verifier.Single] for a network that is walked only once.
func Run(ctx context.Context, net *topology.Network, routers []*netplan.Router, images []*driver.Image, report func(done, total int)) (*Report, error) {
	return New(net, routers, images).Single(ctx, report)
}

// Single walks plain BIER in the healthy network and under each of the Cases. It fails only if ctx ends, and must not
// run beside another walk. The function report, which may be nil, is told how many failures have been walked.
func (v *Verifier) Single(ctx context.Context, report func(done, total int)) (*Report, error) {
	found, err := v.walkHealthy(ctx)
	if err != nil {
		return nil, err
	}
	cases, total := v.Cases(), newReport(v)
	total.add(&found)
	total.Failures = len(cases)
	err = progress.InOrder(ctx, len(cases), report,
		func(i int) (Report, error) {
			w := v.walker(cases[i])
			w.walkRepairs()
			return w.release(), nil
		},
		func(_ int, found Report) error {
			total.add(&found)
			return nil
		})
	if err != nil {
		return nil, err
	}
	total.Stretch.finish()
	total.RedundantCopies.finish()
	return total, nil
}

func (v *Verifier) walkHealthy(ctx context.Context) (Report, error) {
	w, islands := v.walker(Case{}), v.whole.islands()
	for _, r := range v.receivers {
		if err := ctx.Err(); err != nil {
			return Report{}, err
		}
		w.checkHealthy(r, islands)
	}
	return w.release(), nil
}

type failureKind uint8

const (
	linkFailure failureKind = iota + 1
	nodeFailure
	groupFailure
	lanFailure // one attachment, or all
)

// A Case is the failure of one link, node, shared-risk group, LAN or attachment to one.
type Case struct {
	Name *Failure
	topology.Failure
	kind failureKind
}

// Cases returns them all.
func (v *Verifier) Cases() (all []Case) {
	groups := map[uint32][]int{}
	for i := range v.net.Links {
		if v.net.Links[i].LAN == 0 {
			all = append(all, v.single(topology.Failure{Links: []int{i}}))
		}
		for _, g := range v.net.Links[i].SRLGs {
			groups[g] = append(groups[g], i)
		}
	}
	for i := range v.net.LANs {
		for _, m := range v.net.LANs[i].Members {
			all = append(all, v.single(v.net.Detach(i, m.Node)))
		}
		all = append(all, v.single(v.net.Detach(i)))
	}
	for n := range v.net.Nodes {
		all = append(all, v.single(topology.Failure{Nodes: []int{n}}))
	}
	for _, g := range slices.Sorted(maps.Keys(groups)) {
		all = append(all, Case{&Failure{SRLG: &g}, topology.Failure{Links: groups[g]}, groupFailure})
	}
	return all
}

// single names the failure of one link, node, LAN or attachment.
func (v *Verifier) single(f topology.Failure) Case {
	name := func(node int) string { return v.net.Nodes[node].Name }
	switch {
	case len(f.Nodes) > 0:
		return Case{&Failure{Node: name(f.Nodes[0])}, f, nodeFailure}
	case len(f.Detached) == 1:
		return Case{&Failure{LAN: v.net.LANs[f.Detached[0].LAN].Name, Member: name(f.Detached[0].Node)}, f, lanFailure}
	case len(f.Detached) > 1:
		return Case{&Failure{LAN: v.net.LANs[f.Detached[0].LAN].Name}, f, lanFailure}
	}
	l := &v.net.Links[f.Links[0]]
	return Case{&Failure{Link: &f.Links[0], Ends: []string{name(l.A.Node), name(l.B.Node)}}, f, linkFailure}
}
