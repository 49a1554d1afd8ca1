package verify

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/tecase"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

// TestTEOnTheZoo logs the figures of docs/design/te.md.
func TestTEOnTheZoo(t *testing.T) {
	const trees = 10000
	files, _ := filepath.Glob(nettest.Corpus(t, "topologies/zoo/*.gml"))
	var fitting []*topology.Network
	var names []string
	for _, file := range files {
		net := nettest.Read(t, file, "")
		_, err := netplan.NewTE(net, frr.Options{})
		if fits := len(net.Nodes)+2*len(net.Links) <= net.BSL; fits != (err == nil) {
			t.Errorf("%s, of %d nodes and %d links: %v", file, len(net.Nodes), len(net.Links), err)
		} else if fits {
			fitting, names = append(fitting, net), append(names, filepath.Base(file))
		}
	}
	if len(fitting) == 0 {
		t.Fatal("no network of the corpus fits")
	}

	var rows, linkRows, steps []int
	var drawn, wrong [tecase.DeadLeaf + 1]int
	var connected, tooLarge int
	for i, net := range fitting {
		b, n := compileTE(t, net, netplan.Options{}), (trees+i)/len(fitting)
		r := b.walkTrees(n, uint64(i))
		if len(r.Faults) > 0 || r.Circling > 0 || r.Delivered != r.Connected {
			t.Errorf("%s: %d of %d receivers get one copy, and %d trees circle; faults: %+v",
				names[i], r.Delivered, r.Connected, r.Circling, r.Faults[:min(1, len(r.Faults))])
		}
		connected += r.Connected
		for length, repairs := range r.PruneSteps {
			steps = append(steps, slices.Repeat([]int{length}, repairs)...)
		}
		linkOnly := compileTE(t, net, netplan.Options{FRR: frr.Options{Protect: frr.ProtectLink}})
		for node := range net.Nodes {
			rows, linkRows = append(rows, len(b.teTable(node).Rows)), append(linkRows, len(linkOnly.teTable(node).Rows))
		}
		if r.MaxRows > driver.DefaultSizes().Rows {
			tooLarge++
		}

		draft, cases := newDraftModel(b), b.cases(uint64(i))
		for range n {
			c := cases.Next()
			delivered := draft.deliveries(c.From, c.Bits, c.Failure)
			if drawn[c.Kind]++; slices.ContainsFunc(c.Connected, func(n int) bool { return delivered[n] != 1 }) {
				wrong[c.Kind]++
			}
		}
	}
	if drawn[tecase.DeadLink]+drawn[tecase.DeadTransit]+drawn[tecase.DeadLeaf] != trees || wrong[tecase.DeadTransit] == 0 {
		t.Errorf("of %v trees, the draft's procedure gets %v wrong", drawn, wrong)
	}
	t.Logf("%d of %d networks fit; %d receivers stay connected", len(fitting), len(files), connected)
	t.Logf("trees with a dead link, transit node and leaf: %v; the draft's procedure gets wrong: %v", drawn, wrong)
	logSpread(t, "rows of a router", rows, driver.DefaultSizes().Rows)
	logSpread(t, "rows under link protection", linkRows, driver.DefaultSizes().Rows)
	t.Logf("%d networks have a router with more rows than the default device", tooLarge)
	logSpread(t, "steps of a pruning", steps, lineRateSteps)
}

func logSpread(t *testing.T, what string, samples []int, limit int) {
	t.Helper()
	slices.Sort(samples)
	n := len(samples)
	within, _ := slices.BinarySearch(samples, limit+1)
	t.Logf("%s: median %d, 90%% %d, 99%% %d, at most %d; %d of %d are above %d",
		what, samples[n/2], samples[n*90/100], samples[n*99/100], samples[n-1], n-within, n, limit)
}
