// Package verify walks packets through compiled tables, in the healthy network and under each single failure.
//
// The tables alone say where a packet goes. The plans say only which receivers are claimed to be protected.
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
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// MaxNodes is the largest network worth trying: every node's tables are held at once, and each has a label for every node.
const MaxNodes = 4096

// A verifier holds what is the same under every failure. It does not change once the healthy network is walked.
type verifier struct {
	net       *topology.Network
	devices   []*device
	receivers []receiver
	relies    [][]int // for each node, the routers whose tunnels pass it or whose down bits watch it
	crossers  [][]int // for each link, the routers with an Alive or Standby bit whose session crosses it
	walkers   sync.Pool
}

// A receiver is a BFER, and how each router treats its bit.
type receiver struct {
	node, bfrID int
	steps       []*step   // nil at a non-BFR node
	healthy     []outcome // of the walks from each router
	depth       []int32   // the most hops that the bit travels to each router in the healthy network
	faulty      bool      // even in the healthy network
}

// Run verifies a network, given the router and the image of each node. It fails only if ctx ends.
// The function report, which may be nil, is told how many failures have been walked.
func Run(ctx context.Context, net *topology.Network, routers []*netplan.Router, images []*driver.Image, report func(done, total int)) (*Report, error) {
	v := load(net, routers, images)
	found, err := v.walkHealthy(ctx)
	if err != nil {
		return nil, err
	}
	total := newReport(v)
	total.add(found)

	failures := v.failures()
	total.Failures = len(failures)
	err = progress.InOrder(ctx, len(failures), report,
		func(i int) (findings, error) {
			w := v.walker(failures[i])
			w.walkRepairs()
			return w.release(), nil
		},
		func(_ int, f findings) error {
			total.add(f)
			return nil
		})
	if err != nil {
		return nil, err
	}
	total.finish()
	return total, nil
}

func load(net *topology.Network, routers []*netplan.Router, images []*driver.Image) *verifier {
	v := &verifier{net: net}
	v.loadDevices(routers, images)
	v.loadReceivers()
	return v
}

func (v *verifier) walkHealthy(ctx context.Context) (findings, error) {
	w := v.walker(failure{})
	for i := range v.receivers {
		if err := ctx.Err(); err != nil {
			return findings{}, err
		}
		w.checkHealthy(&v.receivers[i])
	}
	return w.release(), nil
}

func (v *verifier) loadReceivers() {
	for n := range v.net.Nodes {
		if id := v.net.Nodes[n].BFRID; id != 0 {
			v.receivers = append(v.receivers, receiver{node: n, bfrID: id, steps: make([]*step, len(v.devices))})
		}
	}
	slices.SortFunc(v.receivers, func(a, b receiver) int { return a.bfrID - b.bfrID })

	v.relies, v.crossers = make([][]int, len(v.devices)), make([][]int, len(v.net.Links))
	for n, d := range v.devices {
		relied := map[int]bool{}
		for _, w := range d.router.Watches {
			relied[w.Nbr] = true
			for _, l := range w.Crosses() {
				if !slices.Contains(v.crossers[l], n) {
					v.crossers[l] = append(v.crossers[l], n)
				}
			}
		}
		if !v.net.Nodes[n].NoBIER {
			v.loadSteps(d)
		}
		for _, t := range d.transits {
			for _, node := range t.nodes {
				relied[node] = true
			}
		}
		for node := range relied {
			v.relies[node] = append(v.relies[node], n)
		}
	}
}

// receiverOf returns the one with a BFR-id, or nil.
func (v *verifier) receiverOf(bfrID int) *receiver {
	if i, ok := slices.BinarySearchFunc(v.receivers, bfrID, func(r receiver, id int) int { return r.bfrID - id }); ok {
		return &v.receivers[i]
	}
	return nil
}

type failureKind uint8

const (
	healthy failureKind = iota
	linkFailure
	nodeFailure
	groupFailure
	lanFailure // one attachment, or all
)

// A failure is one link, node, shared-risk group, LAN or attachment to one.
type failure struct {
	kind  failureKind
	group uint32
	topology.Failure
}

func (v *verifier) failures() []failure {
	var all []failure
	groups := map[uint32][]int{}
	for i := range v.net.Links {
		if v.net.Links[i].LAN == 0 {
			all = append(all, failure{kind: linkFailure, Failure: topology.Failure{Links: []int{i}}})
		}
		for _, g := range v.net.Links[i].SRLGs {
			groups[g] = append(groups[g], i)
		}
	}
	for i := range v.net.LANs {
		for _, m := range v.net.LANs[i].Members {
			all = append(all, failure{kind: lanFailure, Failure: v.net.Detach(i, m.Node)})
		}
		all = append(all, failure{kind: lanFailure, Failure: v.net.Detach(i)})
	}
	for n := range v.net.Nodes {
		all = append(all, failure{kind: nodeFailure, Failure: topology.Failure{Nodes: []int{n}}})
	}
	for _, g := range slices.Sorted(maps.Keys(groups)) {
		all = append(all, failure{groupFailure, g, topology.Failure{Links: groups[g]}})
	}
	return all
}
