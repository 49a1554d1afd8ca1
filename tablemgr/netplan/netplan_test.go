package netplan

import (
	"errors"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

// The Example needs a model, and has no way to skip itself.
func TestMain(m *testing.M) {
	if flag.Parse(); testing.Short() {
		if err := flag.Set("test.skip", "^Example$"); err != nil {
			panic(err)
		}
	}
	m.Run()
}

func TestTablesVerify(t *testing.T) {
	sizes := driver.DefaultSizes().Grow(driver.Sizes{Ports: 16, Rows: 512, DownBits: 256, Tables: 16})
	for seed := range uint64(20) {
		net := nettest.Protect(t, nettest.Random(t, seed), seed, nettest.EitherMode)
		opts := Options{FRR: frr.Options{Strategy: frr.Strategy(seed % 5)}, NonMPLS: seed%2 == 0, Device: sizes}
		planner := testkit.Must(New(net, opts))
		routers := testkit.Must(netplan.Build(net, netplan.Options{FRR: opts.FRR, Encap: bier.EncapOf(opts.NonMPLS), DownBits: sizes.DownBits}))
		var images []*driver.Image
		for node := range net.Nodes {
			r := testkit.Must(planner.Router(node))
			if images = append(images, r.Image); !reflect.DeepEqual(r.Config, routers[node].Config) {
				t.Fatalf("seed %d: node %d is not planned as the options say", seed, node)
			}
		}
		if report, err := verify.Run(t.Context(), net, routers, images, nil); err != nil || len(report.Faults) > 0 {
			t.Fatalf("seed %d: %v, %+v", seed, err, report)
		}
	}
}

func TestDownBitsAndTheirSessions(t *testing.T) {
	net := nettest.Draw(t, "A-B A-C B-C")
	r := testkit.Must(testkit.Must(New(net, Options{})).Router(0))
	want := []DownBit{{Kind: Way, Node: 1}, {Kind: Way, Node: 2, Link: 1}, {Kind: Alive, Node: 1}, {Kind: Alive, Node: 2, Link: 1}}
	if !slices.Equal(r.DownBits, want) || len(r.Sessions) != len(want) || r.Ways != driver.Buckets || r.Warnings != nil {
		t.Fatalf("got %+v, want the bits %v with a session each", r, want)
	}
	for _, s := range r.Sessions {
		if bit := want[s.DownBit]; !s.Latch || s.Peer != net.Links[bit.Link].B.Address || s.Multihop != (bit.Kind == Alive) {
			t.Errorf("%+v does not watch %+v", s, bit)
		}
	}
}

func TestTEAndReconvergence(t *testing.T) {
	planner := testkit.Must(New(nettest.Draw(t, "A-B A-C B-C"), Options{TE: true, FRR: frr.Options{Without: topology.Failure{Nodes: []int{2}}}}))
	bifts := testkit.Must(planner.Router(0)).Config.BIFTs
	if len(bifts) != 2 || len(bifts[0].Entries) != 2 || bifts[1].TE.Entries[0].Bit != planner.TE().Decap(0) {
		t.Errorf("got %+v, want a BIFT for A and B, and one for BIER-TE", bifts)
	}
	_, err := planner.Router(2)
	testkit.Refused(t, err, `router "C" is itself among the failed nodes`)
}

func TestRefusalsNameTheCause(t *testing.T) {
	star := nettest.Draw(t, "A-B A-C A-D A-E A-F")
	for want, opts := range map[string]Options{
		"the device: ports is 0":                  {Device: driver.Sizes{Rows: 64}},
		"strategy 9":                              {FRR: frr.Options{Strategy: 9}},
		"level 2":                                 {FRR: frr.Options{Protect: 2}},
		"there is no link 5; the network has 5":   {FRR: frr.Options{Without: topology.Failure{Links: []int{5}}}},
		"plan without: there is no node -1; the ": {FRR: frr.Options{Without: topology.Failure{Nodes: []int{-1}}}},
	} {
		_, err := New(star, opts)
		testkit.Refused(t, err, want)
	}
	_, err := New(&topology.Network{}, Options{})
	testkit.Refused(t, err, "the network has no nodes")

	planner := testkit.Must(New(star, Options{}))
	_, err = planner.Router(6)
	testkit.Refused(t, err, "there is no node 6")
	if _, err = planner.Router(0); !errors.Is(err, driver.ErrTooLarge) {
		t.Errorf("five links on four ports: got %v", err)
	}
}

// Only outside the module does the compiler refuse an internal package.
func TestExampleRunsInAnotherModule(t *testing.T) {
	testkit.NeedsModel(t)
	const module = "github.com/biernic/biernic"
	root, dir := testkit.Must(filepath.Abs("../..")), t.TempDir()
	read := func(name string) string { return string(testkit.Must(os.ReadFile(filepath.Join(root, name)))) }
	for name, text := range map[string]string{
		"example_test.go": read("tablemgr/netplan/example_test.go"),
		"go.sum":          read("go.sum"),
		// With our requirements, which go get would add, nothing has to be fetched.
		"go.mod": strings.Replace(read("go.mod"), "module "+module, "module example.com/user", 1) +
			"\nrequire " + module + " v0.0.0\n\nreplace " + module + " => \"" + root + "\"\n",
	} {
		testkit.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	cmd := exec.CommandContext(t.Context(), "go", "test", "-v", "-count=1", ".")
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Error(err)
	}
	testkit.Contains(t, string(out), "--- PASS: Example ")
}
