package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

var seed = flag.Uint64("seed", 1, "chooses the moments of the kills")

// A restart is mostly round trips to the simulator, so the kills are shared among routers that run side by side.
const (
	kills   = 200
	routers = 2
)

// Phases of an update, as the NIC, the state file and the client show them after a kill.
const (
	phaseEarly        = "before the first write"
	phaseStaging      = "while staging"
	phaseSaved        = "saved, not committed"
	phaseCommitted    = "committed, not acknowledged"
	phaseAcknowledged = "acknowledged"
)

// A killer ends a daemon at a random moment of an update.
type killer struct {
	*router
	random *rand.Rand
	flows  *flowWriter // nil without an edge

	// Of the latest updates that were acknowledged.
	durations []time.Duration
	writes    int64
}

// arm picks the moment. A timer can strike anywhere, but would seldom meet the microseconds around the commit, so
// every other kill is set off by a write on the bus.
func (k *killer) arm() (disarm func()) {
	daemon, left := k.daemon, k.random.Int64N(k.writes)
	kill := func() { daemon.Signal(syscall.SIGKILL) }
	var trap func(address uint32) bool
	switch k.random.IntN(6) {
	case 0: // at any write
		trap = func(uint32) bool {
			if left--; left < 0 {
				kill()
			}
			return left < 0
		}
	case 1, 2: // just before the commit, or just after
		before := k.random.IntN(2) == 0
		trap = func(address uint32) bool {
			if address == commitAddress {
				kill()
			}
			return address == commitAddress && before
		}
	default:
		recent := slices.Sorted(slices.Values(k.durations[max(0, len(k.durations)-5):]))
		timer := time.AfterFunc(time.Duration(1.3*k.random.Float64()*float64(recent[len(recent)/2])), kill)
		return func() { timer.Stop() }
	}
	k.nic.trap.Store(&trap)
	return func() { k.nic.trap.Store(nil) }
}

// update applies a version, and learns how long that takes.
func (k *killer) update(version int) error {
	began, writes := time.Now(), k.nic.writes.Load()
	err := k.apply(version)
	if err == nil {
		k.durations, k.writes = append(k.durations, time.Since(began)), k.nic.writes.Load()-writes
	}
	return err
}

// interrupt kills the daemon during an update, or right after it, and returns the phase.
func (k *killer) interrupt(version int) string {
	k.t.Helper()
	file, writes, commits := k.stored(), k.nic.writes.Load(), k.nic.commits.Load()
	if k.flows != nil {
		defer k.flows.begin()()
	}
	disarm := k.arm()
	err := k.update(version)
	if err != nil {
		k.daemon.Wait() // an update may fail for no reason but the kill
	}
	if status := k.stop(syscall.SIGKILL); status != -1 {
		k.t.Fatalf("the daemon ended by itself, with status %d:\n%s", status, &k.daemon.Stderr)
	}
	disarm()

	saved, committed := file != k.stored(), k.nic.commits.Load() > commits
	switch {
	case committed && !saved, err == nil && !committed:
		k.t.Fatalf("version %d: saved %t, committed %t, and the client got %v", version, saved, committed, err)
	case err == nil:
		return phaseAcknowledged
	case committed:
		return phaseCommitted
	case saved:
		return phaseSaved
	case k.nic.writes.Load() > writes:
		return phaseStaging
	}
	return phaseEarly
}

// run returns the phase of each kill.
func (k *killer) run(count int) (phases []string) {
	t := k.t
	k.startForwarding()
	k.restart()
	k.nic.allow(allowance{old: 1, next: 2})
	testkit.Check(t, k.update(2))

	inForce := 2
	for version := 3; version < 3+count; version++ {
		k.nic.allow(allowance{old: inForce, next: version})
		phase := k.interrupt(version)
		phases = append(phases, phase)

		if phase != phaseEarly && phase != phaseStaging {
			inForce = version
		}
		want := k.nic.commits.Load()
		if phase == phaseSaved {
			want++
		} else {
			k.nic.expect(inForce) // with no daemon, and throughout the restart
		}
		if k.start(); k.nic.commits.Load() != want {
			t.Fatalf("version %d was killed %s, and the restart made %+d commits too many:\n%s",
				version, phase, k.nic.commits.Load()-want, &k.daemon.Stderr)
		}
		if k.wantVersion(inForce); k.flows != nil {
			k.flows.verify()
		}
	}
	return phases
}

func TestKillsDuringUpdates(t *testing.T) {
	testkit.NeedsModel(t)
	t.Parallel()
	var results [routers][]string
	t.Run("router", func(t *testing.T) {
		for i := range results {
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				t.Parallel()
				k := &killer{router: newRouter(t), random: rand.New(rand.NewPCG(*seed, uint64(i)))}
				if os.Geteuid() == 0 || os.Getenv("CI") == "true" {
					k.flows = newFlowWriter(k.withEdge(), uint64(i))
				} else {
					t.Log("no flows are written, since the host edge needs root")
				}
				results[i] = k.run(kills / routers)
			})
		}
	})

	phases := map[string]int{}
	for _, phase := range slices.Concat(results[:]...) {
		phases[phase]++
	}
	for _, phase := range []string{phaseEarly, phaseStaging, phaseSaved, phaseCommitted, phaseAcknowledged} {
		t.Logf("seed %d: %3d kills %s", *seed, phases[phase], phase)
	}
	// Only the timer reaches the other two, and how often depends on the machine.
	for _, phase := range []string{phaseStaging, phaseSaved, phaseCommitted} {
		if phases[phase] < kills/20 {
			t.Errorf("only %d kills fell %s", phases[phase], phase)
		}
	}
}

func TestAcknowledgedChangesSurviveAKill(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding()
	r.nic.allow(allowance{old: 1, next: 2})
	r.applyByCLI(2).Succeeds()
	r.restart()
	r.wantVersion(2)

	r.nicmgr("switchover", spareNeighbor, "--election-id", "7").Succeeds()
	r.restart()
	wantRow(t, r.nicmgr("show", "neighbors").Succeeds(), spareNeighbor, "held", "backup")
	r.nicmgr("revert", spareNeighbor, "--election-id", "6").Fails(1, "deposed", "7", "--election-id")

	r.nicmgr("revert", spareNeighbor, "--election-id", "7").Succeeds()
	r.restart()
	wantRow(t, r.nicmgr("show", "neighbors").Succeeds(), spareNeighbor, "up", "primary")
}
