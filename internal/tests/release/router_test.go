package release

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const serving = `"msg":"serving"`

// A router is a folder with a state folder and sockets, a simulated card, and the daemon that runs on them for now.
type router struct {
	t            *testing.T
	dir          string
	released     string
	reboots      bool // the card starts empty with each daemon, so that all must come from the disk
	card, daemon *testkit.Process
}

func (r *router) run(program, line string) *testkit.Process {
	r.t.Helper()
	cmd := exec.Command(program, strings.Fields(line)...)
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "NICMGR_SERVER=unix:api.sock")
	return testkit.Start(r.t, cmd)
}

// serve starts a daemon, which may well fail. The card is the release's, since an upgrade leaves its bitstream alone.
func (r *router) serve(program string) *testkit.Process {
	r.t.Helper()
	if r.card == nil {
		r.card = r.run(r.released, "simdev --socket card.sock --host-tap 0=host0 --host-tap 1=host1")
		r.card.Await(&r.card.Stderr, "runs as process")
	}
	return r.run(program, "serve --device sim:card.sock --netdev 0=host0 --netdev 1=host1 --edge bier0 --state-dir state "+
		"--listen unix:api.sock --bfdd unix:bfdd.sock --bfdd-hold 1h --wait-to-restore 10ms --log-format json")
}

func (r *router) start(program string) {
	r.t.Helper()
	r.daemon = r.serve(program)
	r.daemon.Await(&r.daemon.Stderr, serving)
}

func (r *router) stop() {
	r.t.Helper()
	r.daemon.Signal(syscall.SIGTERM)
	r.daemon.Succeeds()
	if r.reboots {
		r.card.Signal(syscall.SIGTERM)
		r.card.Wait()
		r.card = nil
	}
}

func (r *router) inState(name string) string { return filepath.Join(r.dir, "state", name) }

// A state is the part of the show commands' JSON that must outlive a daemon.
type state struct {
	Intent, Tables any
	Status         struct {
		Generation string
		ElectionID string `json:"election_id"`
	}
	Neighbors []struct {
		Name, State string
		DownBit     int `json:"down_bit"`
	}
	Sessions   []struct{ Session, Client any }
	Flows      []struct{ Flow any }
	Deliveries []struct{ Delivery any }
	InDevice   string // the tables, as the card has them
}

// state always asks with the release's client, which leaves out the fields that came later.
func (r *router) state() (s state) {
	r.t.Helper()
	// A hold that a rollback forgets leaves its down bit in the card, until the wait to restore is over.
	testkit.Eventually(r.t, "no neighbour waits", func() bool {
		return !strings.Contains(r.run(r.released, "show neighbors --json").Succeeds(), "NEIGHBOR_STATE_WAITING")
	})
	for _, what := range []string{"intent", "device", "neighbors", "bfd", "flows"} {
		testkit.Check(r.t, json.Unmarshal([]byte(r.run(r.released, "show "+what+" --json").Succeeds()), &s))
	}
	s.InDevice = r.run(r.released, "show bift").Succeeds()
	return s
}

func (s state) held() (names []string) {
	for _, n := range s.Neighbors {
		if n.State == "NEIGHBOR_STATE_HELD" {
			names = append(names, n.Name)
		}
	}
	return names
}

func (r *router) wantState(when string, want state) {
	r.t.Helper()
	if difference := cmp.Diff(want, r.state()); difference != "" {
		r.t.Fatalf("%s, the state differs (-want +got):\n%s\n%s", when, difference, &r.daemon.Stderr)
	}
}
