package verify

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func TestSecondFailureAfterReconvergence(t *testing.T) {
	for _, name := range []string{"seven.yaml", "lan.yaml"} {
		b := compile(t, nettest.Example(t, name), netplan.Options{})
		for _, first := range b.load().Cases() {
			after := b.without(first.Failure)
			v := after.load()
			for _, f := range v.Cases() {
				f.Failure = f.Union(first.Failure)
				s := after.whole(v, f)
				for from := range b.net.Nodes {
					if slices.Contains(f.Nodes, from) {
						continue
					}
					// A dead node's bit is sent too, and must not circle.
					var ids []int
					want := map[[2]int]int{}
					for n, cost := range s.distances(from) {
						id := b.net.Nodes[n].BFRID
						if id != 0 && cost != cutOff {
							want[[2]int{n, id}] = 1
						}
						if id != 0 && (cost != cutOff || f.Detached == nil) {
							ids = append(ids, id)
						}
					}
					if got := (&flight{state: s, t: t}).send(from, ids...); !maps.Equal(got, want) {
						t.Fatalf("%s without %+v, and with %+v failed: from %d the hosts get %v", name, first.Failure, f.Failure, from, got)
					}
				}
			}
		}
	}
}

// labelPath follows a session's packet through the label tables, and returns the links that it crosses.
func (s *state) labelPath(node int, session *netplan.Session) []int {
	links, stack := []int{session.Link}, slices.Clone(session.Config.Labels)
	for range maxTestHops {
		_, far := s.net.Links[links[len(links)-1]].Ends(node)
		d := s.devices[far.Node]
		if node = far.Node; len(stack) > 0 && stack[0] == d.NodeLabel {
			stack = stack[1:]
		}
		if len(stack) == 0 || d.label(stack[0]) == nil {
			break
		}
		hop := d.label(stack[0]).Primary
		if links = append(links, d.wires[hop.Adjacency]); hop.Pop {
			stack = stack[1:]
		}
	}
	return links
}

// A session keeps to its path in any mix of old and new tables, so changing tables sets no second or standby bit.
func TestPinnedSessionsHoldInAnyMix(t *testing.T) {
	nets := []*topology.Network{nettest.Example(t, "seven.yaml"), nettest.Example(t, "egress-eight.yaml"), nettest.Example(t, "lan.yaml")}
	for seed := range *networks / 10 {
		if net := nettest.Random(t, seed); !hasNonBFRs(net) {
			nets = append(nets, nettest.Protect(t, net, seed, nettest.EitherMode))
		}
	}
	moved := 0
	for i, net := range nets {
		before := compile(t, net, netplan.Options{})
		old := netplan.NewBuilder(net, netplan.Options{})
		for _, f := range before.load().Cases() {
			after, fresh := before.without(f.Failure), netplan.NewBuilder(net, netplan.Options{FRR: frr.Options{Without: f.Failure}})
			// Each router on a path takes the same next hop by either table, and so by any mix.
			tables := []*state{before.failed(topology.Failure{}), after.failed(topology.Failure{})}
			for n := range net.Nodes {
				was, is := old.Sessions(before.routers[n]), fresh.Sessions(after.routers[n])
				if !slices.EqualFunc(was, is, func(a, b netplan.Session) bool {
					return a.Config.Key() == b.Config.Key() && a.Config.DownBit == b.Config.DownBit
				}) {
					t.Fatalf("network %d without %+v: node %d's sessions or their bits change", i, f.Failure, n)
				}
				for j, s := range slices.Concat(was, is) {
					if f.Breaks(net, s.Path...) {
						continue
					}
					if j >= len(was) && !slices.Equal(s.Path, was[j-len(was)].Path) {
						moved++
					}
					for _, state := range tables {
						if got := state.labelPath(n, &s); !slices.Equal(got, s.Path) {
							t.Fatalf("network %d without %+v: node %d's %v session takes %v, not %v", i, f.Failure, n, s.Kind, got, s.Path)
						}
					}
				}
			}
		}
	}
	if moved == 0 {
		t.Error("no session was pinned afresh")
	}
}

func TestTEAcrossReconvergence(t *testing.T) {
	for _, name := range []string{"te-nine.yaml", "seven.yaml", "tunnels.yaml", "lan.yaml"} {
		net := nettest.Example(t, name)
		before := compileTE(t, net, netplan.Options{})
		cases, afters := before.cases(1), map[string]*teBench{}
		for range 300 {
			c := cases.Next()
			after := afters[fmt.Sprint(c.Failure)]
			if after == nil {
				after = compileTE(t, net, netplan.Options{FRR: frr.Options{Without: c.Failure}})
				afters[fmt.Sprint(c.Failure)] = after
				checkBitsAndNewTrees(t, before, after)
			}
			// The old tree needs no down bit, which a router that has just started would not have.
			s := after.under(c.Failure, true)
			for _, down := range []map[int]driver.Bits{s.down, nil} {
				s.down = down
				clear(s.transits)
				if faults := s.walkTree(c.From, c.Bits).faults(&c, c.Repairable, true); len(faults) > 0 {
					t.Fatalf("%s without %+v, down bits %v: %+v", name, c.Failure, down, faults)
				}
			}
		}
	}
}

// checkBitsAndNewTrees checks that no bit has moved, and that trees on what is left survive a second failure.
func checkBitsAndNewTrees(t *testing.T, before, after *teBench) {
	t.Helper()
	gone := after.opts.Without
	for n := range before.net.Nodes {
		if before.te.Decap(n) != after.te.Decap(n) ||
			!slices.EqualFunc(before.te.Adjacencies(n), after.te.Adjacencies(n), func(a, b frr.TEAdjacency) bool { return a.Bit == b.Bit }) {
			t.Fatalf("without %+v, the bits of node %d move", gone, n)
		}
	}
	cases := after.cases(2)
	for range 20 {
		c := cases.Next()
		w := after.under(c.Failure.Union(gone), true).walkTree(c.From, c.Bits)
		if faults := w.faults(&c, c.Repairable, !c.InTunnel && c.Failure.Detached == nil); len(faults) > 0 {
			t.Fatalf("without %+v, and with %+v failed: %+v", gone, c.Failure, faults)
		}
	}
}
