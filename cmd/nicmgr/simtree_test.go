package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	nineRouters = "../../examples/te-nine.yaml"
	draftTree   = "--from A --te --te-bits 58,52,39,36,44,4,1 "
)

func receiverNames(r netsim.Result) (names string) {
	for _, x := range r.Receivers {
		names += x.Name
	}
	return names
}

func TestSimTEExamplesOfTheDraft(t *testing.T) {
	eachWay(t, func(t *testing.T, flags string) {
		most := 0
		if strings.Contains(flags, "--detect bfd") {
			most = 4
		}
		dir := t.TempDir()
		r := simulate(t, nineRouters, flags+draftTree+"--fail-node C", "--pcap-dir", dir)
		if wantLoss(t, r, most); receiverNames(r) != "DH" {
			t.Errorf("%+v", r.Receivers)
		}
		wantCopies(t, dir, "B", "G", 64, 0)
		wantCopies(t, dir, "B", "G", 64, lastSparse, []int{1, 52, 59})

		// The draft's own procedure delivers both twice.
		r = simulate(t, nineRouters, flags+"--from A --te --te-bits 39,38,52,34,54,41,44,4,1 --fail-node G")
		if wantLoss(t, r, most); receiverNames(r) != "DH" {
			t.Errorf("%+v", r.Receivers)
		}
	})
}

func TestSimTEBuildsItsTree(t *testing.T) {
	r := simulate(t, nineRouters, "--from A --te --to H --to E --packets 4 --rate 1G --fail-link A:G")
	if wantLoss(t, r, 0); !slices.Equal(r.Tree, []int{3, 4, 34, 39, 52, 58}) || r.BFD != nil {
		t.Errorf("%+v", r)
	}
	for _, failure := range []string{"--fail-node Q", "--fail-link B:C --encap ethernet"} {
		wantLoss(t, simulate(t, tunnelsNetwork, sparse+"--from A --te "+failure), 0)
	}
}

func TestSimTEDeadReceiverStopsCircling(t *testing.T) {
	dir := t.TempDir()
	r := simulate(t, nineRouters, sparse+draftTree+"--fail-node D --ttl 255", "--pcap-dir", dir)
	wantLoss(t, r, 0)
	copies := 0
	for _, s := range sightings(t, dir, "*", "*", 64) {
		if s.packet == lastSparse {
			copies++
		}
	}
	if copies != 4 || r.Receivers[0].Lost != 8 {
		t.Errorf("the last packet crossed %d links, want those to C and H; %+v", copies, r.Receivers)
	}
}

func TestSimTEWithReconvergence(t *testing.T) {
	const flags = sparse + "--fail-node C --strategy none --reconverge 25us "
	if d := simulate(t, nineRouters, flags+"--from A --te --to F").Receivers[0]; d.Lost > 3 || !d.GotLast {
		t.Errorf("with a new tree: %+v", d)
	}
	if d := simulate(t, nineRouters, flags+draftTree).Receivers[0]; d.Lost != 8 {
		t.Errorf("with a fixed tree: %+v", d)
	}
	wantLoss(t, simulate(t, nineRouters, sparse+draftTree+"--fail-node C --reconverge 25us"), 0)
}

func TestSimTEReportsOnlyThoseNamed(t *testing.T) {
	testkit.NeedsModel(t)
	out, stderr := invoke(t, 0, append([]string{"sim", nineRouters}, strings.Fields(draftTree+"--to H --to E --packets 2")...)...)
	mustContain(t, out, "The BIER-TE tree is 58,52,39,36,44,4,1.", "H         2         0", "E         0         2")
	mustContain(t, stderr, `--te-bits lacks bit 3, so "E" receives nothing`)
}

func TestSimTERefusesBadInput(t *testing.T) {
	for flags, want := range map[string]string{
		"--te-bits 39,1":                   "--te-bits needs --te",
		"--te --te-bits=":                  `"" is no bit`,
		"--te --te-bits 39,x":              `"x" is no bit`,
		"--te --te-bits 0":                 "from 1 to 64",
		"--te --te-bits 65":                "from 1 to 64",
		"--te --te-bits 20":                "bit 20 is not assigned",
		"--te --te-bits 39,36":             "nobody can receive",
		"--te --te-bits 39,44,1":           "does not reach",
		"--te --te-bits 39,38,58,52,4":     "one way into each node",
		"--te --to B":                      `--to: "B" has no bfr-id`,
		"--te --device-size repair-bits=0": "too large for the device",
	} {
		out, stderr := invoke(t, 2, append([]string{"sim", nineRouters, "--from", "A"}, strings.Fields(flags)...)...)
		if mustContain(t, stderr, want); out != "" {
			t.Errorf("%s: printed %q", flags, out)
		}
	}
}
