package report

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

func vertex(node int) string { return fmt.Sprintf(`#map [data-node="%d"] .body`, node) }

func TestAbilene(t *testing.T) {
	w := openWalk(t, nettest.Corpus(t, "topologies/zoo/Abilene.gml"), frr.TILFA)
	w.sumsUp()
	for a := range w.net.Nodes[1:] {
		ax, ay := w.middle(vertex(a), "")
		bx, by := w.middle(vertex(a+1), "")
		if p, q := w.net.Nodes[a].Position, w.net.Nodes[a+1].Position; ax < bx != (p.Longitude < q.Longitude) || ay < by != (p.Latitude > q.Latitude) {
			t.Errorf("%s is at %.0f,%.0f and %s at %.0f,%.0f", w.net.Nodes[a].Name, ax, ay, w.net.Nodes[a+1].Name, bx, by)
		}
	}
	if labels := w.texts("#map .label"); len(labels) != len(w.net.Nodes) {
		t.Errorf("the labels are %q", labels)
	}
	w.tour(0, 1)

	w.do(chromedp.EmulateViewport(1440, 700))
	w.click(vertex(w.node("Kansas City")), "")
	w.shows("#details h2", "Kansas City dead")
	w.do(chromedp.MouseEvent("mouseMoved", 0, 0))
	w.photograph("abilene")
}

func TestCogentco(t *testing.T) {
	w := openWalk(t, nettest.Corpus(t, "topologies/zoo/Cogentco.gml"), frr.TILFA)
	if size := testkit.Must(os.Stat(w.file)).Size(); size > 3<<20 {
		t.Errorf("the page has %d bytes", size)
	}
	w.sumsUp()
	testkit.Contains(t, w.texts("#omitted")[0], "of 197 sources")
	w.photograph("cogentco")
	w.tour(0, 47)

	// A row of the table leads to its failure, and the camera goes there.
	w.click("#tables a", "")
	link := testkit.Must(strconv.Atoi(w.texts("#tables td")[1]))
	w.draws("from the table", w.trace(0, topology.Failure{Links: []int{link}}))
	testkit.Contains(t, w.texts("#details")[0], "No path is left")
	if name := w.net.Nodes[w.net.Links[link].A.Node].Name; !slices.Contains(w.texts("#map .label"), name) {
		t.Errorf("%s is not named in the map", name)
	}
	w.photograph("cogentco-cut")
}

func TestEveryKindOfNetwork(t *testing.T) {
	for _, c := range []struct {
		file     string
		strategy frr.Strategy
		flags    []string
		last     string
	}{
		{"lan", frr.LFA, []string{"--double"}, "All of core"},
		{"tunnels", frr.TILFA, nil, "P – Q"},
		{"egress-eight", frr.TILFA, nil, "C – D"},
		{"te-nine", frr.TILFA, []string{"--te", "--trees=100"}, "B – C"},
	} {
		t.Run(c.file, func(t *testing.T) {
			w := openWalk(t, examples+c.file+".yaml", c.strategy, c.flags...)
			w.tour(0, 1)
			w.click("[role=option]", c.last)
			w.photograph(c.file)
		})
	}
}

func TestMouse(t *testing.T) {
	w := openWalk(t, examples+"seven.yaml", frr.LFA)
	w.sumsUp()
	cut := topology.Failure{Links: []int{1}}
	w.click(`#map [data-link="1"] .reach`, "")
	w.shows("#details h2", "Link 1 down: B6 – B5")
	w.draws("after a click on a link", w.trace(0, cut))
	if len(w.drawing().Former) == 0 {
		t.Error("the tree before the failure is not drawn")
	}
	w.click("#phases button", "After")
	if former := w.drawing().Former; len(former) > 0 {
		t.Errorf("after the failure, %v are still drawn", former)
	}
	w.click("#phases button", "Before")
	before := w.drawing()
	w.click(`#map [data-link="1"] .reach`, "")
	if healthy := w.drawing(); len(before.Backup) > 0 || !slices.Equal(before.Tree, healthy.Tree) || !strings.HasPrefix(healthy.Details, "Nothing fails") {
		t.Errorf("before the failure %+v, and without it %+v", before, healthy)
	}

	w.click(vertex(w.node("B5")), "", chromedp.ButtonModifiers(chromedp.ModifierShift))
	w.click(vertex(w.node("B6")), "")
	dead := w.trace(w.node("B5"), topology.Failure{Nodes: []int{w.node("B6")}})
	w.draws("from B5", dead)
	w.do(chromedp.Reload())
	w.draws("after reloading", dead)

	x, y := w.middle(vertex(0), "")
	w.do(chromedp.DragAndDropXY(x, y, x+60, y+30))
	if toX, toY := w.middle(vertex(0), ""); toX < x+50 || toY < y+25 {
		t.Errorf("dragging moved B1 from %.0f,%.0f to %.0f,%.0f", x, y, toX, toY)
	}
	w.draws("after dragging", dead)

	w.click("#harmful", "")
	listed := ask[[]int](w.tab, "all('[role=option]').map(e => Number(e.dataset.failure))")
	for i, c := range w.cases {
		trace := w.trace(w.node("B5"), c.Failure)
		harms := trace != nil && slices.ContainsFunc(trace.Receipts, func(r verify.Receipt) bool { return r.Result >= verify.Doubled && r.Result != verify.Dead })
		if harms != slices.Contains(listed, i) {
			t.Errorf("%v does harm: %v; the list has %v", c.Name, harms, listed)
		}
	}
	w.click("#theme", "")
	w.photograph("dark")
}

func TestKeyboard(t *testing.T) {
	w := openWalk(t, examples+"seven.yaml", frr.TILFA)
	tabTo := func(selector string) {
		t.Helper()
		for range 20 {
			if w.press(kb.Tab); ask[bool](w.tab, "document.activeElement.matches(%s)", selector) {
				return
			}
		}
		t.Fatalf("Tab does not lead to %s", selector)
	}
	tabTo("#source")
	w.press(kb.ArrowDown)
	tabTo("#filter")
	w.press("b7")
	w.shows("#failures .name", "Nothing fails", "B6 – B7", "B2 – B7", "B7")
	tabTo("#failures")
	w.press(kb.End + kb.ArrowUp)
	w.shows("[aria-selected=true] .name", "B2 – B7")
	trace := w.trace(w.node("B2"), topology.Failure{Links: []int{4}})
	w.draws("by keyboard", trace)

	tabTo("#map")
	width := func() float64 {
		left, _ := w.middle(vertex(0), "")
		right, _ := w.middle(vertex(3), "")
		return right - left
	}
	whole := width()
	w.press("-")
	zoomed := width()
	if w.press("0"); zoomed/whole > 0.7 || width() != whole {
		t.Errorf("a distance of %.0f became %.0f, and then %.0f", whole, zoomed, width())
	}
	tabTo("#details li")
	if lit := ask[[]int](w.tab, "all('#map .lit').map(e => Number(e.dataset.wires))"); !slices.Contains(lit, trace.Repairs[0].Wires[0]) {
		t.Errorf("the first backup path lights up %v", lit)
	}
}

func TestNamesStayText(t *testing.T) {
	names := []string{"<script>", "</script><img src=x>", `"'&amp;<!--`, "{{.Title}}${x}#&=", "__proto__"}
	var text strings.Builder
	text.WriteString("nodes:\n")
	for i, name := range names {
		fmt.Fprintf(&text, "  - {name: %q, bfr-id: %d}\n", name, i+1)
	}
	text.WriteString("links:\n")
	for i := range names[1:] {
		fmt.Fprintf(&text, "  - {a: %q, b: %q}\n", names[i], names[i+1])
	}
	fmt.Fprintf(&text, "lans: [{name: <b>, members: [%q, %q]}]\n", names[0], names[2])
	file := testkit.TempFile(t, "<i>&.yaml", text.String())

	for _, args := range [][]string{{"verify", file}, {"sim", file, "--from", names[0], "--fail-link=1", "--packets=20"}} {
		b := open(t, args...)
		b.shows("h1", "<i>&.yaml")
		if args[0] == "verify" {
			for n, name := range names {
				b.click(vertex(n), "")
				b.do(chromedp.Reload())
				b.shows("#details h2", name+" dead")
			}
			testkit.Contains(t, b.texts("#tables")[0], names[3]+" → "+names[4])
		} else {
			testkit.Contains(t, b.texts("#arrivals")[0], names[1:]...)
		}
		labels := b.texts("#map .label")
		for _, name := range append(names, "<b>") {
			if !slices.Contains(labels, name) {
				t.Errorf("%s: %q is not among the labels %q", args[0], name, labels)
			}
		}
		if got := ask[[]string](b, "all('script, img, i, h1 *').map(e => e.type)"); !slices.Equal(got, []string{"application/json", "module"}) {
			t.Errorf("%s: a name became an element: %q", args[0], got)
		}
		b.photograph("names-" + args[0])
	}
}
