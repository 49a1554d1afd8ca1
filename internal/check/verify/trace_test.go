package verify

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

// story tells a trace's backup paths, redundant copies and troubles.
func (b *bench) story(trace *Trace) string {
	name := func(node int) string { return b.net.Nodes[node].Name }
	ends := func(wire int) []string {
		l := &b.net.Links[wire/2]
		return []string{name(l.A.Node), name(l.B.Node), name(l.A.Node)}[wire%2:]
	}
	var lines []string
	for _, r := range trace.Repairs {
		line := name(r.Router)
		for _, wire := range r.Wires {
			line += ">" + ends(wire)[1]
		}
		for _, n := range r.For {
			line += " " + name(n)
		}
		lines = append(lines, line)
	}
	for wire, w := range trace.Wires {
		if w.Copies > 1 {
			lines = append(lines, fmt.Sprintf("%s>%s x%d", ends(wire)[0], ends(wire)[1], w.Copies))
		}
	}
	for n, r := range trace.Receipts {
		word := map[Result]string{StoodIn: "stood in", Doubled: "doubled", Lost: "lost", Looped: "looped", CutOff: "cut off", Dead: "dead"}[r.Result]
		if r.Cause != "" || r.Result == StoodIn {
			word += strings.TrimSuffix(" at "+name(r.At)+": "+r.Cause, ": ")
		}
		if r.Reason != frr.AsAsked {
			word += ": " + r.Reason.String()
		}
		if word != "" {
			lines = append(lines, name(n)+" "+word)
		}
	}
	return strings.Join(lines, "; ")
}

func TestTracesTellWhatHappensAndWhy(t *testing.T) {
	seven, lfa := nettest.Example(t, "seven.yaml"), frr.Options{Strategy: frr.LFA}
	for _, c := range []struct {
		net        *topology.Network
		opts       frr.Options
		te         bool
		from, to   string
		fail, want string
	}{
		{seven, frr.Options{}, false, "B1", "B5 B7", "B6 dead", "B1>B2>B3>B4 B5; B1>B2 B7; B1>B2 x2"},
		{seven, frr.Options{Strategy: frr.TunnelBased, Protect: frr.ProtectLink}, false, "B1", "B2 B5", "link 0 (B1:B6) down", "B1>B2>B7>B6 B5; B1>B2 x2"},
		{seven, frr.Options{Protect: frr.ProtectLink}, false, "B1", "B5 B6", "B6 dead",
			"B1>B2 B5; B7>B2>B1 B5; B5 looped at B1: the backup protects only the link; B6 dead"},
		{seven, lfa, false, "B5", "B1 B4", "link 1 (B6:B5) down",
			"B1 lost at B5: the path has no backup: no-alternate"},
		{nettest.Draw(t, "A-B B-C"), frr.Options{}, false, "A", "B C", "B dead", "B dead; C cut off"},
		{nettest.Draw(t, "A-B/7 A-C/7 C-B A-D:9 D-E E-A B-D:9"), lfa, false, "A", "B", "shared-risk group 7 down",
			"B lost at A: the backup shares a risk group with the link"},
		{nettest.Example(t, "lan.yaml"), lfa, false, "S", "R", "LAN core down",
			"R lost at A: the backup does not avoid all of the LAN"},
		{nettest.Example(t, "tunnels.yaml"), frr.Options{}, false, "A", "B", "link 1 (P:Q) down", "P>A>D>C>B B"},
		{nettest.Example(t, "egress-eight.yaml"), frr.Options{}, false, "A", "D", "D dead", "C>H D; D stood in at H"},
		{nettest.Example(t, "egress-eight.yaml"), frr.Options{}, false, "A", "E F", "E dead", "E stood in at F"},
		{nettest.Example(t, "te-nine.yaml"), frr.Options{}, true, "A", "D F H", "C dead", "B>G>H>D; B>E>F; G>H x2"},
		{nettest.Example(t, "te-nine.yaml"), frr.Options{Strategy: frr.NoBackup}, true, "A", "D H", "C dead",
			"D lost at D: no backup path is grafted to it"},
	} {
		opts := netplan.Options{FRR: c.opts}
		if c.te {
			opts.TE = testkit.Must(netplan.NewTE(c.net, c.opts))
		}
		b := compile(t, c.net, opts)
		p := Packet{From: b.node(c.from), TE: c.te}
		for name := range strings.FieldsSeq(c.to) {
			p.To = append(p.To, b.node(name))
		}
		if c.te {
			p.Tree = testkit.Must(opts.TE.Tree(p.From, p.To))
		}
		tracer := New(b.net, b.routers, b.images)
		cases := tracer.Cases()
		failure := cases[slices.IndexFunc(cases, func(x Case) bool { return x.Name.String() == c.fail })]
		if got := b.story(tracer.Under(failure.Failure).Send(p)); got != c.want {
			t.Errorf("from %s to %s with %s:\ngot  %s\nwant %s", c.from, c.to, c.fail, got, c.want)
		}
	}
}

// A flight reads the rows by itself, without package rows.
func TestTracesMatchWholePackets(t *testing.T) {
	results := map[Result]int{}
	for seed := range *networks / 3 {
		net := nettest.Random(t, seed)
		if seed%2 == 1 {
			nettest.Protect(t, net, seed, nettest.EitherMode)
		}
		b := compile(t, net, netplan.Options{})
		var to, ids []int
		for n, node := range net.Nodes {
			if node.BFRID != 0 && node.BFRID <= net.BSL {
				to, ids = append(to, n), append(ids, node.BFRID)
			}
		}
		tracer := New(b.net, b.routers, b.images)
		for i, cases := 0, tracer.Cases(); i < len(cases) && to != nil; i++ {
			f, from := cases[i], to[i%len(to)]
			trace := tracer.Under(f.Failure).Send(Packet{From: from, To: to})
			if dead := slices.Contains(f.Nodes, from); dead != (trace == nil) {
				t.Fatalf("seed %d, %+v: the sender is dead: %v, and its trace is %v", seed, f, dead, trace)
			} else if dead || slices.ContainsFunc(trace.Receipts, func(r Receipt) bool { return r.Cause == fateWords[bierLoop] || r.Result == Looped }) {
				continue
			}
			copies := make([]int, len(trace.Wires))
			whole := &flight{state: b.whole(tracer, f), t: t}
			whole.sent = func(_ int, journey *transit, _ driver.Bits) {
				for _, wire := range whole.wiresOf(journey) {
					copies[wire]++
				}
			}
			got := whole.send(from, ids...)
			if !slices.EqualFunc(trace.Wires, copies, func(w Wire, n int) bool { return w.Copies == n }) {
				t.Fatalf("seed %d, %+v: the wires carry %v, want %v", seed, f, trace.Wires, copies)
			}
			for _, n := range to {
				r := trace.Receipts[n].Result
				results[r]++
				if want := map[Result]int{Delivered: 1, Doubled: 2}[r]; min(2, got[[2]int{n, net.Nodes[n].BFRID}]) != want {
					t.Fatalf("seed %d, %+v: node %d has the result %d, and the hosts get %v", seed, f, n, r, got)
				}
			}
		}
	}
	if min(results[Delivered], results[StoodIn], results[Doubled], results[CutOff], results[Dead]) == 0 {
		t.Errorf("some result never came up: %v", results)
	}
}
