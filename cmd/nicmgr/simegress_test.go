package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	eightRouters = "../../examples/egress-eight.yaml"

	// A packet every 10 µs, of which the last 8 follow the failure, and a detection time of 30 µs.
	sparse     = "--packets 16 --frame-size 105 --rate 100M --bfd-interval 10us "
	lastSparse = 15
)

// eachWay runs a test with both kinds of detection, one in each encapsulation.
func eachWay(t *testing.T, test func(t *testing.T, flags string)) {
	for _, flags := range []string{"--detect link --encap ethernet ", "--detect bfd --encap mpls "} {
		t.Run(flags, func(t *testing.T) { test(t, sparse+flags) })
	}
}

// wantBackup checks that a dead receiver's backup egress delivered all that followed detection, and nothing else.
func wantBackup(t *testing.T, x netsim.Receiver, backup string) {
	t.Helper()
	if !x.Dead || x.Backup != backup || x.Lost > 4 || x.ByBackup != 8-x.Lost || x.Duplicates != 0 || !x.GotLast || x.Outage > 41_000 {
		t.Errorf("%+v; want %s to deliver", x, backup)
	}
}

func TestSimSwitchesToTheBackupEgress(t *testing.T) {
	eachWay(t, func(t *testing.T, flags string) {
		dir := t.TempDir()
		r := simulate(t, eightRouters, flags+"--from A --to D --to F --to E --fail-node D", "--pcap-dir", dir)
		wantLoss(t, r, 0)
		wantBackup(t, r.Receivers[0], "H")
		wantCopies(t, dir, "C", "H", 256, 0)
		wantCopies(t, dir, "C", "H", 256, lastSparse, []int{4})
		wantCopies(t, dir, "C", "F", 256, lastSparse, []int{2, 3})
	})
}

func TestSimProxyDeliversForBoth(t *testing.T) {
	eachWay(t, func(t *testing.T, flags string) {
		r := simulate(t, eightRouters, flags+"--from A --to F --to D --to E --fail-node F")
		wantLoss(t, r, 4)
		if wantBackup(t, r.Receivers[0], "E"); r.Receivers[2].ByBackup != 0 {
			t.Errorf("%+v", r.Receivers[2])
		}
	})
	wantBackup(t, simulate(t, eightRouters, sparse+"--from A --to F --fail-node F").Receivers[0], "E")
}

func TestSimDeadLinkIsNoDeadEgress(t *testing.T) {
	text, err := os.ReadFile(eightRouters)
	if err != nil {
		t.Fatal(err)
	}
	for _, file := range []string{eightRouters, tempFile(t, "proxy.yaml", strings.ReplaceAll(string(text), "mode: switch", "mode: proxy"))} {
		eachWay(t, func(t *testing.T, flags string) {
			r := simulate(t, file, flags+"--from A --to D --to F --to E --fail-link C:D")
			most := 0
			if strings.Contains(flags, "--detect bfd") {
				most = 4
			} else if r.BFD != nil {
				t.Errorf("sessions ran that can change nothing: %+v", r.BFD)
			}
			if wantLoss(t, r, most); r.Receivers[0].ByBackup != 0 {
				t.Errorf("%s: %+v; want D itself to deliver", file, r.Receivers[0])
			}
		})
	}
}

func TestSimEgressByDefault(t *testing.T) {
	testkit.NeedsModel(t)
	out, stderr := invoke(t, 0, "sim", eightRouters, "--from", "A", "--to", "D", "--fail-node", "D", "--json")
	r := decodeJSON[netsim.Result](t, out)
	if d := r.Receivers[0]; r.Sent != 1000 || d.Lost == 0 || d.Lost > 80 || d.Backup != "H" || !d.GotLast || r.BFD.Interval != 10_000 ||
		strings.Contains(stderr, "warning") || strings.Contains(stderr, "register write") {
		t.Errorf("%s%s", out, stderr)
	}
}

// The branches to D and to its backup H part at A, above R, which repairs.
const partedNetwork = `
nodes:
  - {name: A, bfr-id: 1}
  - {name: R}
  - {name: D, bfr-id: 2, backup-egress: {node: H, mode: switch}}
  - {name: H, bfr-id: 3}
links: [{a: A, b: R}, {a: R, b: D}, {a: A, b: H}, {a: R, b: H}, {a: H, b: D, cost: 5}]`

func TestSimBackupThatIsAReceiver(t *testing.T) {
	const flags = sparse + "--from A --to D --to H --fail-node D "
	parted := tempFile(t, "parted.yaml", partedNetwork)
	r := simulate(t, parted, flags)
	if wantBackup(t, r.Receivers[0], "H"); r.Receivers[1].Duplicates != r.Receivers[0].ByBackup || r.Receivers[1].Lost != 0 {
		t.Errorf("%+v; want each switched packet twice at H", r.Receivers)
	}

	// With one branch, or with a proxy, there is no duplicate.
	for _, file := range []string{eightRouters, tempFile(t, "proxy.yaml", strings.Replace(partedNetwork, "switch", "proxy", 1))} {
		r = simulate(t, file, flags)
		wantLoss(t, r, 0)
		if wantBackup(t, r.Receivers[0], "H"); r.Receivers[0].Lost < 2 {
			t.Errorf("%+v; what H got before detection was not for D", r.Receivers[0])
		}
	}

	r = simulate(t, parted, flags+"--strategy none")
	if d := r.Receivers[0]; d.Lost != 8 || d.ByBackup != 0 || r.Receivers[1].Received != 16 {
		t.Errorf("without protection: %+v", r.Receivers)
	}
}

func TestSimEgressBehindABridge(t *testing.T) {
	testkit.NeedsModel(t)
	// No session can tell the link from D, so either failure is the backup's. It is in another set.
	file := tempFile(t, "leaf.yaml", `
bsl: 64
nodes: [{name: A, bfr-id: 1}, {name: D, bfr-id: 66, backup-egress: {node: H, mode: proxy}}, {name: H, bfr-id: 2}]
links: [{a: A, b: D}, {a: A, b: H}]`)
	out, _ := invoke(t, 0, append([]string{"sim", file}, strings.Fields(sparse+"--from A --fail-link A:D")...)...)
	if mustContain(t, out, "D         16        0", "Backup egress  For  Delivered\nH              D    8\n"); strings.Contains(out, "BFD") {
		t.Error(out)
	}
}

func TestSimEgressWithReconvergence(t *testing.T) {
	for egress, backup := range map[string]string{"D": "H", "F": "E"} {
		r := simulate(t, eightRouters, sparse+"--from A --to "+egress+" --to E --to H --fail-node "+egress+" --reconverge 55us")
		wantLoss(t, r, 0)
		wantBackup(t, r.Receivers[0], backup)
	}

	// The sender itself switches the bit, so the branches for D and H no longer part.
	file := tempFile(t, "parted.yaml", `
nodes: [{name: S, bfr-id: 1}, {name: P}, {name: D, bfr-id: 2, backup-egress: {node: H}}, {name: H, bfr-id: 3}]
links: [{a: S, b: P}, {a: P, b: D}, {a: S, b: H}, {a: P, b: H, cost: 3}]`)
	for reconverge, twice := range map[string]int{"1h": 8, "25us": 3} {
		r := simulate(t, file, sparse+"--from S --fail-node D --reconverge "+reconverge)
		if d, h := r.Receivers[0], r.Receivers[1]; d.ByBackup != 8 || h.Lost != 0 || h.Duplicates != twice {
			t.Errorf("with new tables after %s: %+v", reconverge, r.Receivers)
		}
	}
}

func TestPlanAfterReconvergence(t *testing.T) {
	args := []string{"plan", eightRouters, "--router", "A", "--fail-node", "D", "--fail-node", "F", "--reconverged"}
	out, _ := invoke(t, 0, args...)
	mustContain(t, out, "| 1      | D    | switch | H ", "| 2      | F    | proxy  | E ")
	out, _ = invoke(t, 0, append(args, "--json")...)
	mustContain(t, out, `{"bfr_id":1,"backup_egress":"H","mode":"switch"}`, `{"bfr_id":2,"backup_egress":"E","mode":"proxy"}`)

	// Such a plan can be read back, and is wrong for the healthy network.
	report, _ := invoke(t, 1, "verify", eightRouters, "--plan", tempFile(t, "plan.json", out))
	mustContain(t, report, "loss from A to D, with nothing failed")
	_, problem := invoke(t, 2, "verify", eightRouters, "--plan", tempFile(t, "plan.json", strings.Replace(out, `"E","mode"`, `"H","mode"`, 1)))
	mustContain(t, problem, `does not let "H" stand in for it in mode "proxy"`)
	_, problem = invoke(t, 2, "plan", eightRouters, "--reconverged")
	mustContain(t, problem, "--reconverged needs --fail-link or --fail-node")
}

func TestSimDeadBFERStopsCircling(t *testing.T) {
	eachWay(t, func(t *testing.T, flags string) {
		dir := t.TempDir()
		r := simulate(t, sevenRouters, flags+"--from B1 --to B6 --to B3 --fail-node B6 --ttl 255", "--pcap-dir", dir)
		wantLoss(t, r, 0)
		// B6's bit goes no further than B1 from one detection time after the failure, and a last lap.
		const lap = 3000
		end := r.BFD.Start + 8*10_000 + r.BFD.Detection + lap
		for _, s := range sightings(t, dir, "*", "*", 256) {
			if s.at > end && slices.Contains(s.bits, 6) {
				t.Fatalf("packet %d has B6's bit %d ns too late", s.packet, s.at-end)
			}
		}
		if !slices.ContainsFunc(r.Drops, func(d netsim.Drop) bool { return d.Router == "B1" && d.Reason == "no_route" && d.Count >= 4 }) {
			t.Errorf("the drops are %v", r.Drops)
		}
	})
}
