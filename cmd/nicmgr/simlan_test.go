package main

import (
	"slices"
	"testing"

	"github.com/biernic/biernic/internal/sim/netsim"
)

const lanNetwork = "../../examples/lan.yaml"

// A's neighbour B is across the LAN. It is the router that is protected, and the backup also serves if the LAN fails.
func TestSimNeighbourAcrossALAN(t *testing.T) {
	for _, failure := range []string{"--fail-node B", "--fail-link B:core", "--fail-link core:A --encap ethernet", "--fail-link core", "--fail-link core --te"} {
		r := simulate(t, lanNetwork, sparse+"--from S "+failure)
		wantLoss(t, r, 0)
		if framesOn(r, "A", "B") != 8 || framesOn(r, "X", "C") < 8 {
			t.Errorf("%s: the links carry %v", failure, r.Links)
		}
	}
	wantDetected(t, simulate(t, lanNetwork, quickBFD+"--from S --fail-link B:core"), "B", "R")
}

func TestSimOnlyTheDetachedMemberLosesItsSignal(t *testing.T) {
	file := tempFile(t, "pair.yaml", "nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}]\nlans: [{name: core, members: [A, B], vlan: 5}]")
	for failure, dark := range map[string]bool{"--fail-link A:core": true, "--fail-link core": true, "--fail-link B:core": false, "--fail-node B": false} {
		r := simulate(t, file, sparse+"--from A "+failure)
		if r.Receivers[0].Received != 8 || slices.Contains(r.Drops, netsim.Drop{Router: "A", Reason: "port_down", Count: 8}) != dark {
			t.Errorf("%s: %+v, and the drops %v", failure, r.Receivers, r.Drops)
		}
	}
}

func TestPlanAndVerifyALAN(t *testing.T) {
	out, _ := invoke(t, 0, "plan", lanNetwork, "--router", "A", "--fail-link", "B:core")
	mustContain(t, out, "| 1   | BFR-NBR B, LAN core", "|     | Link A->C, LAN core")
	out, _ = invoke(t, 0, "plan", lanNetwork, "--json")
	mustContain(t, out, `"lan":"whole"`)
	out, _ = invoke(t, 0, "verify", lanNetwork, "--plan", tempFile(t, "plan.json", out))
	mustContain(t, out, "LAN-protected     7 (100.0%)", "15 failures")
}
