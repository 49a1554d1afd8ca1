package release

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// It has two sessions. Only FRRouting's bfdd could have the release write one here.
const bfddSample = repository + "/internal/tools/compat/samples/states/bfdd1/bfdd.json"

// A stage is what an operator does under one program, and what the router must have by then.
type stage struct {
	commands                    []string
	held                        []string
	sessions, flows, deliveries int // with those of bfdd, and without the default delivery
}

func addSession(name string, peer int) string {
	return fmt.Sprintf("bfd add %s --peer 192.0.2.%d --local 192.0.2.1 --port 0 "+
		"--source-mac 02:00:00:00:00:01 --destination-mac 02:00:00:00:00:02", name, peer)
}

// Each history has a stage under the release, and one after the upgrade.
var histories = map[string][2]stage{
	"BIER-TE": {{
		commands: []string{
			"apply examples/seven.yaml --router B1 --te --bfd-interval 100ms", "switchover B2", addSession("x", 2),
			"flow add 239.1.1.1 --to B3 B5 --ttl 9", "flow add ff3e::1 --source 2001:db8::1 --to B7 --te", "flow deliver 239.1.1.3 --drop",
		},
		held: []string{"B2"}, sessions: 7, flows: 2, deliveries: 1,
	}, {
		commands: []string{
			"revert B2", "switchover B6", "bfd set x --interval 1s", addSession("y", 3),
			"flow delete 239.1.1.1", "flow add 239.1.1.2 --to B4", "flow add 239.1.1.4 --te-bits 3,9,12", "flow undeliver 239.1.1.3",
		},
		held: []string{"B6"}, sessions: 8, flows: 3,
	}},
	"egress": {{
		commands: []string{
			"apply examples/egress-eight.yaml --router F --bfd-interval 100ms", "switchover E E/node", addSession("x", 2),
			"flow add 239.1.1.1 --to D", "flow deliver --for E --local",
		},
		held: []string{"E", "E/node"}, sessions: 7, flows: 1, deliveries: 1,
	}, {
		commands: []string{
			"bfd delete x", "apply examples/egress-eight.yaml --router F --bfd-interval 1s --strategy tunnel", "revert E/node",
			"flow add 239.1.1.1 --to D H", "flow deliver 239.1.1.3",
		},
		held: []string{"E"}, sessions: 6, flows: 1, deliveries: 2,
	}},
	"tables": {{
		commands: []string{
			"apply --tables examples/api/tables.yaml", "switchover east", addSession("x", 2) + " --neighbor west", "bfd shutdown x",
			"flow add 239.1.1.1 --bfr-id 2,4",
		},
		held: []string{"east"}, sessions: 3, flows: 1,
	}, {
		commands: []string{"switchover west", "bfd enable x", "flow add 239.1.1.2 --bfr-id 3"},
		held:     []string{"east", "west"}, sessions: 3, flows: 2,
	}},
}

// perform returns the state after a stage. Each stage has a controller of its own.
func (r *router) perform(program string, s stage, election int) state {
	r.t.Helper()
	for _, line := range s.commands {
		r.run(program, fmt.Sprint(line, " --election-id ", election)).Succeeds()
	}
	now := r.state()
	const summary = "election %v, holds %q, %d sessions, %d flows, %d deliveries"
	got := fmt.Sprintf(summary, now.Status.ElectionID, now.held(), len(now.Sessions), len(now.Flows), len(now.Deliveries))
	if want := fmt.Sprintf(summary, election, s.held, s.sessions, s.flows, 1+s.deliveries); got != want || now.Tables == nil {
		r.t.Fatalf("after %q the router has %s, want %s, and tables", s.commands, got, want)
	}
	return now
}

func TestUpgradeAndRollBack(t *testing.T) {
	released, current := programs(t)
	for name, history := range histories {
		for _, rollback := range []string{"downgrade", "move"} {
			for card, reboots := range map[string]bool{"running": false, "rebooted": true} {
				t.Run(fmt.Sprintf("%s,%s,%s", name, rollback, card), func(t *testing.T) {
					if t.Parallel(); nstest.Enter(t) {
						upgradeAndRollBack(&router{t: t, dir: t.TempDir(), released: released, reboots: reboots}, current, history, rollback)
					}
				})
			}
		}
	}
}

func upgradeAndRollBack(r *router, current string, history [2]stage, rollback string) {
	t := r.t
	testkit.Check(t, errors.Join(
		os.Symlink(testkit.Must(filepath.Abs(repository+"/examples")), filepath.Join(r.dir, "examples")),
		os.Mkdir(r.inState(""), 0o750),
		os.WriteFile(r.inState("bfdd.json"), testkit.Must(os.ReadFile(bfddSample)), 0o600)))

	r.start(r.released)
	before := r.perform(r.released, history[0], 1)
	r.stop()

	r.start(current)
	r.wantState("after the upgrade", before)
	after := r.perform(current, history[1], 2)
	r.stop()

	refused := r.serve(r.released)
	testkit.Eventually(t, "the release ends or serves", func() bool { return !refused.Running() || strings.Contains(refused.Printed(), serving) })
	if refused.Running() || refused.Wait() == 0 {
		t.Fatalf("the release runs on an upgraded folder:\n%s", refused.Printed())
	}
	testkit.Contains(t, refused.Printed(), "state.json", "format 5")
	r.start(current)
	r.wantState("after the release refused the folder", after)
	r.stop()

	want, last := after, history[1]
	if rollback == "downgrade" {
		r.run(current, "downgrade --state-dir state").Succeeds()
	} else {
		want, last = before, history[0]
		testkit.Check(t, os.Rename(r.inState("state.json.old"), r.inState("state.json")))
	}
	r.start(r.released)
	r.wantState("after the rollback", want)

	// The database that the first upgrade left must not hide these from the second.
	want = r.perform(r.released, stage{
		commands: []string{addSession("z", 4), "flow add 239.9.9.9 --bfr-id 4", "revert " + last.held[0]},
		held:     last.held[1:], sessions: last.sessions + 1, flows: last.flows + 1, deliveries: last.deliveries,
	}, 3)
	r.stop()
	r.start(current)
	r.wantState("after the second upgrade", want)
}
