package frr_test

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

var networks = flag.Uint64("networks", 300, "how many random networks to check")

// TestAgainstBruteForce checks that every backup is sound, that it meets the most demanding goal that can be met,
// and that it is of the simplest kind and has the fewest segments.
func TestAgainstBruteForce(t *testing.T) {
	seen := map[string]int{}
	for seed := range *networks {
		net := nettest.Random(t, seed)
		var without topology.Failure
		if seed%5 == 0 {
			without = topology.Failure{Links: []int{int(seed) % len(net.Links)}, Nodes: []int{1}[:seed%2]}
		}
		o := newOracle(net, without)
		for _, opts := range allOptions() {
			opts.Without = without
			planner := frr.NewPlanner(net, opts)
			for router := range net.Nodes {
				c := &checker{oracle: o, opts: opts, plan: planner.Plan(router), seen: seen}
				if err := c.check(); err != nil {
					t.Fatalf("seed %d, %+v, router %d: %v", seed, opts, router, err)
				}
			}
		}
	}
	for _, kind := range []string{"plain", "tunnel", "explicit", "link segment", "3 segments", "srlg", "no srlg", "bypass", "part bypass",
		"cut-link", "cut-node", "no-alternate", "nbr-is-bfer", "ecmp"} {
		if seen[kind] == 0 {
			t.Errorf("the networks never call for %s", kind)
		}
	}
}

func allOptions() (all []frr.Options) {
	for _, level := range []frr.Level{frr.ProtectLink, frr.ProtectNode} {
		for _, s := range []frr.Strategy{frr.TunnelBased, frr.LFA, frr.RemoteLFA, frr.TILFA} {
			all = append(all, frr.Options{Strategy: s, Protect: level})
		}
		for _, s := range []frr.Strategy{frr.RemoteLFA, frr.TILFA} {
			all = append(all, frr.Options{Strategy: s, Protect: level, MinCopies: true})
		}
	}
	return all
}

type checker struct {
	*oracle
	opts frr.Options
	plan *frr.Plan
	seen map[string]int
}

func (c *checker) note(kind string, applies bool) {
	if applies {
		c.seen[kind]++
	}
}

func (c *checker) check() error {
	router, want := c.plan.Router, 0
	for n, node := range c.net.Nodes {
		if c.isBFR(router) && node.BFRID != 0 && n != router && c.dist[router][n] < far {
			want++
		}
	}
	if len(c.plan.Entries) != want || !slices.IsSortedFunc(c.plan.Entries, func(a, b frr.Entry) int { return a.BFRID - b.BFRID }) {
		return fmt.Errorf("want %d entries in order, got %+v", want, c.plan.Entries)
	}
	for _, e := range c.plan.Entries {
		next := c.next(router, e.Node)
		if len(next) != len(e.Paths) || c.net.Nodes[e.Node].BFRID != e.BFRID {
			return fmt.Errorf("entry %+v should take the links %v", e, next)
		}
		c.note("ecmp", len(next) > 1)
		for i, p := range e.Paths {
			for _, check := range []func(frr.Entry, frr.Path, edge) error{c.checkPrimary, c.checkBackup, c.checkMasks} {
				if err := check(e, p, next[i]); err != nil {
					return fmt.Errorf("to node %d by %+v with backup %+v: %w", e.Node, p, p.Backup, err)
				}
			}
		}
	}
	return nil
}

func (c *checker) checkPrimary(e frr.Entry, p frr.Path, first edge) error {
	_, ok := c.follow(c.plan.Router, p.Hop, wreck{})
	if !ok || p.Link != first.link || !slices.Contains(c.firstBFRs(first.to, e.Node), p.Nbr) || (p.Action == frr.Plain) != c.isBFR(first.to) {
		return fmt.Errorf("the primary should leave by %+v to the first BFR", first)
	}
	return nil
}

// A demand is a backup's claims, and the wreck that they stand for.
type demand struct {
	frr.Backup
	wreck
}

// demands lists what a backup could claim, in the order of docs/design/protection.md.
func (c *checker) demands(e frr.Entry, p frr.Path, first edge) (all []demand) {
	for _, level := range []frr.Level{frr.ProtectNode, frr.ProtectLink} {
		if level == frr.ProtectNode && (c.opts.Protect != level || p.Nbr == e.Node) {
			continue
		}
		bypasses := [][]int{nil}
		if first.to != p.Nbr {
			bypasses = [][]int{c.inside(first.to, p.Nbr), {first.to}, nil}
		}
		for _, nodes := range bypasses {
			d := demand{frr.Backup{Protects: level, Bypasses: nodes}, wreck{nodes, []int{p.Link}}}
			if level == frr.ProtectNode {
				d.nodes = append(slices.Clone(nodes), p.Nbr)
			}
			if grouped := d; len(c.net.Links[p.Link].SRLGs) > 0 {
				grouped.SRLG, grouped.links = true, c.sharingRisk(p.Link)
				all = append(all, grouped)
			}
			all = append(all, d)
		}
	}
	return all
}

// ends returns where the strategy lets a backup end, with the rank of the way there.
func (c *checker) ends(e frr.Entry, p frr.Path, d demand) map[int]int {
	ranks, ends := c.ranks(c.plan.Router, d.wreck), map[int]int{}
	limit := map[frr.Strategy]int{frr.LFA: 0, frr.RemoteLFA: 1, frr.TILFA: far - 1, frr.TunnelBased: far - 1}[c.opts.Strategy]
	for end, r := range ranks {
		if r <= limit && c.isBFR(end) && c.clear(end, e.Node, d.wreck) {
			ends[end] = r
		}
	}
	if c.opts.Strategy != frr.TunnelBased {
		return ends
	}
	permitted := []int{p.Nbr}
	if d.Protects == frr.ProtectNode {
		permitted = nil
		for _, next := range c.next(p.Nbr, e.Node) {
			permitted = append(permitted, slices.MinFunc(c.firstBFRs(next.to, e.Node), func(a, b int) int {
				return (c.dist[next.to][a]-c.dist[next.to][b])*len(c.dist) + a - b
			}))
		}
	}
	for end := range ends {
		if !slices.Contains(permitted, end) {
			delete(ends, end)
		}
	}
	return ends
}

func (c *checker) checkBackup(e frr.Entry, p frr.Path, first edge) error {
	if want := c.reason(e, p); p.Reason != want {
		return fmt.Errorf("the reason should be %v", want)
	}
	c.note(p.Reason.String(), true)
	b := p.Backup
	for _, d := range c.demands(e, p, first) {
		ends := c.ends(e, p, d)
		if len(ends) == 0 {
			continue
		}
		if b == nil || b.Protects != d.Protects || b.SRLG != d.SRLG || !slices.Equal(b.Bypasses, d.Bypasses) {
			return fmt.Errorf("%+v can be met, at %v", d, ends)
		}
		cost, ok := c.follow(c.plan.Router, b.Hop, d.wreck)
		if _, permitted := ends[b.Nbr]; !ok || !permitted {
			return fmt.Errorf("it is not sound; it could end at %v", ends)
		}
		c.note("srlg", b.SRLG)
		c.note("no srlg", !b.SRLG && len(c.net.Links[p.Link].SRLGs) > 0)
		c.note("bypass", len(b.Bypasses) > 1)
		c.note("part bypass", len(b.Bypasses) < len(c.inside(first.to, p.Nbr)))
		return c.checkChoice(e, p, d, ends, cost+c.dist[b.Nbr][e.Node])
	}
	if b != nil {
		return fmt.Errorf("no backup can be sound")
	}
	return nil
}

func (c *checker) checkChoice(e frr.Entry, p frr.Path, d demand, ends map[int]int, cost int) error {
	b, best := p.Backup, far
	for _, r := range ends {
		best = min(best, r)
	}
	n := len(b.Segments)
	got := rank(n, n > 0 && b.Segments[n-1].Link == frr.ShortestPaths)
	c.note(b.Action.String(), true)
	c.note("3 segments", n == 3)
	c.note("link segment", got == 2)

	if c.opts.Strategy == frr.TunnelBased {
		// A tunnel may spend segments on missing a group that it then cannot claim.
		unclaimed := !b.SRLG && len(c.net.Links[p.Link].SRLGs) > 0
		if b.Action != frr.Tunnel || n != max(1, (best+1)/2) && !unclaimed {
			return fmt.Errorf("it should be a tunnel of rank %d", best)
		}
		return nil
	}
	if want := []frr.Action{frr.Plain, frr.Tunnel, frr.Explicit}[min(got, 2)]; b.Action != want {
		return fmt.Errorf("the action should be %v", want)
	}
	if c.opts.MinCopies && best > 0 {
		if c.opts.Strategy == frr.RemoteLFA && got != 1 {
			return fmt.Errorf("it should be a remote LFA")
		}
		return nil
	}
	if got != best {
		return fmt.Errorf("its rank is %d, and could be %d", got, best)
	}
	if least := c.cheapestLFA(c.plan.Router, e.Node, d.wreck, got == 1); got < 2 && cost != least {
		return fmt.Errorf("it costs %d, and could cost %d", cost, least)
	}
	return nil
}

func (c *checker) reason(e frr.Entry, p frr.Path) frr.Reason {
	w, cut := wreck{links: []int{p.Link}}, frr.CutLink
	switch {
	case p.Backup == nil:
	case p.Backup.Protects == c.opts.Protect:
		return frr.AsAsked
	case p.Nbr == e.Node:
		return frr.NbrIsBFER
	default:
		w.nodes, cut = []int{p.Nbr}, frr.CutNode
	}
	if c.ranks(c.plan.Router, w)[e.Node] == far {
		return cut
	}
	return frr.NoAlternate
}

// checkMasks applies section 3.4 word for word, with hops in the place of neighbours.
func (c *checker) checkMasks(e frr.Entry, p frr.Path, _ edge) error {
	var fbm, bfbm []int
	for _, other := range c.plan.Entries {
		if (other.BFRID-1)/c.net.BSL != (e.BFRID-1)/c.net.BSL {
			continue
		}
		for _, q := range other.Paths {
			if q.Equal(&p.Hop) {
				fbm = append(fbm, other.BFRID)
			}
			if p.Backup != nil && (q.Equal(&p.Backup.Hop) || q.Equal(&p.Hop) && q.Backup != nil && q.Backup.Equal(&p.Backup.Hop)) {
				bfbm = append(bfbm, other.BFRID)
			}
		}
	}
	if !slices.Equal(p.FBM, fbm) || p.Backup != nil && !slices.Equal(p.Backup.FBM, slices.Compact(bfbm)) {
		return fmt.Errorf("the masks should be %v and %v", fbm, bfbm)
	}
	return nil
}

func TestMinCopiesAddsNoTunnel(t *testing.T) {
	tunnels := func(plan *frr.Plan) int {
		distinct := map[string]bool{}
		for _, e := range plan.Entries {
			for _, p := range e.Paths {
				if p.Backup != nil && p.Backup.Action != frr.Plain {
					distinct[fmt.Sprint(p.Hop, p.Backup.Hop)] = true
				}
			}
		}
		return len(distinct)
	}
	saved := 0
	for seed := range *networks {
		net := nettest.Random(t, seed)
		shortest, fewest := frr.NewPlanner(net, frr.Options{}), frr.NewPlanner(net, frr.Options{MinCopies: true})
		for router := range net.Nodes {
			before, after := tunnels(shortest.Plan(router)), tunnels(fewest.Plan(router))
			if after > before {
				t.Errorf("seed %d, router %d: %d tunnels became %d", seed, router, before, after)
			}
			saved += before - after
		}
	}
	if saved == 0 {
		t.Error("no tunnel was ever saved")
	}
}
