package report

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/render/planfmt"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

// A walk is a page of verify, with what Go makes of the same network.
type walk struct {
	*tab
	net    *topology.Network
	te     *frr.TE
	tracer *verify.Verifier
	cases  []verify.Case
	report verify.Report
}

func openWalk(t *testing.T, file string, strategy frr.Strategy, flags ...string) *walk {
	t.Helper()
	w := &walk{tab: open(t, append([]string{"verify", file, "--strategy", strategy.String()}, flags...)...), net: nettest.Read(t, file, "")}
	testkit.Check(t, json.Unmarshal(w.printed, &w.report))
	opts := netplan.Options{FRR: frr.Options{Strategy: strategy}}
	if slices.Contains(flags, "--te") {
		opts.TE = testkit.Must(netplan.NewTE(w.net, opts.FRR))
	}
	routers := testkit.Must(netplan.Build(w.net, opts))
	var images []*driver.Image
	for _, r := range routers {
		images = append(images, testkit.Must(tablemgr.Compile(r.Config)))
	}
	w.te, w.tracer = opts.TE, verify.New(w.net, routers, images)
	w.cases = w.tracer.Cases()
	return w
}

func (w *walk) node(name string) int { return testkit.Must(w.net.Find(name)) }

func (w *walk) trace(from int, f topology.Failure) *verify.Trace {
	p := verify.Packet{From: from, TE: w.te != nil}
	for n, node := range w.net.Nodes {
		if n != from && node.BFRID != 0 {
			p.To = append(p.To, n)
		}
	}
	if p.TE {
		p.Tree = testkit.Must(w.te.Tree(from, p.To))
	}
	return w.tracer.Under(f).Send(p)
}

var classes = map[verify.Result]string{
	verify.Delivered: "delivered", verify.StoodIn: "stood-in", verify.Doubled: "doubled", verify.Lost: "lost", verify.Looped: "looped",
	verify.CutOff: "cut-off", verify.Dead: "dead",
}

// A drawing is what the map and the details show.
type drawing struct {
	Tree, Backup, Former []int // wires
	Badges               []string
	Nodes                map[int][]string // their classes
	Details              string
}

func (b *tab) drawing() drawing {
	b.Helper()
	return ask[drawing](b, `{
		const wires = kind => [...new Set(all('#map .flow.' + kind).flatMap(e => e.dataset.wires.split(' ').map(Number)))].sort((a, b) => a - b);
		return {
			tree: wires('tree'), backup: wires('backup'), former: wires('former'), badges: all('#details .pair b').map(e => e.textContent),
			nodes: Object.fromEntries(all('#map .node').map(e => [e.dataset.node, [...e.classList]])), details: all('#details')[0].textContent,
		};
	}`)
}

// draws wants the page to show a trace, in the map and in words.
func (w *walk) draws(when any, trace *verify.Trace) {
	w.Helper()
	got, want := w.drawing(), drawing{}
	if trace == nil {
		testkit.Contains(w, got.Details, "nothing is sent")
		trace = &verify.Trace{}
	}
	for wire, x := range trace.Wires {
		if x.Copies > x.Backups {
			want.Tree = append(want.Tree, wire)
		}
		if x.Backups > 0 {
			want.Backup = append(want.Backup, wire)
		}
		if x.Copies > 1 {
			want.Badges = append(want.Badges, fmt.Sprint("×", x.Copies))
		}
	}
	slices.Sort(got.Badges)
	slices.Sort(want.Badges)
	if !slices.Equal(got.Tree, want.Tree) || !slices.Equal(got.Backup, want.Backup) || !slices.Equal(got.Badges, want.Badges) {
		w.Errorf("%v: the tree is %v, the backups %v and the copies %v; want %v, %v and %v",
			when, got.Tree, got.Backup, got.Badges, want.Tree, want.Backup, want.Badges)
	}
	if len(got.Nodes) != len(w.net.Nodes)+len(w.net.LANs) {
		w.Errorf("%v: %d nodes are drawn", when, len(got.Nodes))
	}
	for n, r := range trace.Receipts {
		if r.Result != verify.NotAddressed && !slices.Contains(got.Nodes[n], classes[r.Result]) {
			w.Errorf("%v: %s is drawn as %q, want %s", when, w.net.Nodes[n].Name, got.Nodes[n], classes[r.Result])
		}
		testkit.Contains(w, strings.ToLower(got.Details), strings.ToLower(r.Cause))
	}
	for _, r := range trace.Repairs {
		path, at := w.net.Nodes[r.Router].Name, r.Router
		for _, wire := range r.Wires {
			_, far := w.net.Links[wire/2].Ends(at)
			path, at = path+" → "+w.net.Nodes[far.Node].Name, far.Node
		}
		testkit.Contains(w, got.Details, path)
	}
}

// tour clicks every so many failures in the list.
func (w *walk) tour(from, stride int) {
	w.Helper()
	if listed := len(w.texts("[role=option]")); listed != 1+w.report.Failures {
		w.Fatalf("the list has %d entries for %d failures", listed, w.report.Failures)
	}
	w.draws("at first", w.trace(from, topology.Failure{}))
	for i := 0; i < len(w.cases); i += stride {
		w.click(fmt.Sprint("#failure", i), "")
		w.draws(w.cases[i].Name, w.trace(from, w.cases[i].Failure))
	}
}

// sumsUp wants the figures and the unprotected links of the JSON.
func (w *walk) sumsUp() {
	w.Helper()
	r := &w.report
	percent := func(part int) string { return fmt.Sprint(float64(1000*part/r.Paths)/10, "%") }
	w.shows("#figures .value", percent(r.Protected), percent(r.NodeProtected), fmt.Sprintf("%.2f", r.Stretch.Mean),
		fmt.Sprintf("%.2f", r.RedundantCopies.Mean), fmt.Sprint(r.MaxLabels), fmt.Sprint(r.MaxRows), "0")
	links := map[int]bool{}
	for _, u := range r.Unprotected {
		links[u.Link] = true
	}
	if got := ask[[]int](w.tab, "all('#map .segment:has(.exposed)').map(e => Number(e.dataset.link))"); !slices.Equal(got, slices.Sorted(maps.Keys(links))) {
		w.Errorf("the links %v are marked as unprotected, want those of %v", got, links)
	}
	if len(links) > 0 {
		testkit.Contains(w, w.texts("#tables")[0], r.Unprotected[0].Router+" → "+r.Unprotected[0].Nbr, planfmt.Explain(r.Unprotected[0].Reason.Reason))
	}
}
