package e2e

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gopacket/gopacket/layers"
	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// addSession is an operator's command for a session with the peer.
func (r *router) addSession(name string, p *peer, flags ...string) *testkit.Process {
	r.t.Helper()
	return r.nicmgr(append([]string{
		"bfd", "add", name, "--peer", p.address.String(), "--local", ownAddress.String(), "--port", fmt.Sprint(p.port),
		"--source-mac", ownMAC.String(), "--destination-mac", macOf(0, p.port).String(), "--interval", "100ms", "--multiplier", "10",
	}, flags...)...)
}

func (r *router) sessions() []*pb.BfdSessionStatus {
	r.t.Helper()
	var response pb.ListBfdSessionsResponse
	testkit.Check(r.t, protojson.Unmarshal([]byte(r.nicmgr("show", "bfd", "--json").Succeeds()), &response))
	return response.Sessions
}

// killAtWrite kills the daemon just before one of the writes to the NIC that follow its next save, or else once work
// is done.
func (r *router) killAtWrite(left int, work func()) (early bool) {
	r.t.Helper()
	daemon, unsaved := r.daemon, r.stored()
	trap := func(uint32) bool {
		if unsaved == r.stored() {
			return false
		}
		if left--; left < 0 {
			daemon.Signal(syscall.SIGKILL)
		}
		return left < 0
	}
	r.nic.trap.Store(&trap)
	work()
	r.stop(syscall.SIGKILL)
	r.nic.trap.Store(nil)
	return left < 0
}

func TestKillsTakeNoSessionDown(t *testing.T) {
	t.Parallel()
	r, random := newRouter(t), rand.New(rand.NewPCG(*seed, 4))
	r.start()
	steady := newPeer(r.nic, 0)
	r.addSession("steady", steady).Succeeds()
	steady.awaitUp()
	peers := []*peer{steady}

	// While the daemon is dead, the peer changes its intervals, and the NIC must answer and follow.
	pollMeanwhile := func(interval time.Duration) {
		t.Helper()
		steady.poll(interval)
		var views []peerView
		for range 2 {
			seen := steady.view().packets
			steady.await("another packet", func(v peerView) bool { views = append(views, v); return v.packets > seen+1 })
		}
		from, to := views[0], views[len(views)-1]
		periodic := to.packets - from.packets - 2 // there may be a late Final, and one that was already due
		if took := to.lastAt - from.lastAt; took < cosim.Time(periodic)*cosim.FromDuration(interval)*3/4 {
			t.Errorf("%d packets in %v ps are faster than the peer's new interval of %v", periodic, took, interval)
		}
	}
	r.stop(syscall.SIGKILL)
	pollMeanwhile(250 * time.Millisecond)
	r.start()
	if got := r.sessions()[0]; got.IntervalUs != 250_000 || got.DetectionUs != peerMultiplier*250_000 {
		t.Errorf("after the peer's Poll: %v", got)
	}
	if status := r.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("a graceful stop has status %d", status)
	}
	steady.poll(100 * time.Millisecond)
	r.start()

	// Kills while a session is made, and on its way Up.
	early := 0
	for i, writes := range []int{random.IntN(12), 12 + random.IntN(25), 1000} {
		p := newPeer(r.nic, 1+i)
		if r.killAtWrite(writes, func() { r.addSession(fmt.Sprint("new ", i), p).Wait() }) {
			early++
		}
		r.start()
		p.awaitUp()
		peers = append(peers, p)
	}

	// Kills while its own intervals change, and while tables change around it.
	for i := range 6 {
		interval := time.Duration(110+10*i) * time.Millisecond
		if r.killAtWrite(random.IntN(12), func() { r.nicmgr("bfd", "set", "steady", "--interval", interval.String()).Wait() }) {
			early++
		}
		steady.poll(time.Duration(100+i) * time.Millisecond)
		r.start()
		steady.await("the saved change takes effect", func(v peerView) bool {
			return v.last.DesiredMinTxInterval == layers.BFDTimeInterval(interval.Microseconds())
		})
		steady.awaitUp()
	}
	r.killAtWrite(0, func() { r.nicmgr("apply", sevenRouters, "--router", "B1").Wait() })
	r.start()

	for _, p := range peers {
		seen := p.view().packets
		p.await("another packet", func(v peerView) bool { return v.packets > seen })
		if v := p.view(); v.state != layers.BFDStateUp || v.ups != 1 || v.downs != 0 {
			t.Errorf("the peer on port %d: %+v", p.port, v)
		}
	}
	sessions := r.sessions()
	if len(sessions) != len(peers) || early < 2 || slices.ContainsFunc(sessions, func(s *pb.BfdSessionStatus) bool {
		return s.Failures > 0 || s.Local.State != pb.BfdState_BFD_STATE_UP
	}) {
		t.Errorf("after %d kills between two writes, the sessions are %v", early, sessions)
	}
}

// portOfFirst sends a packet, and returns the port by which receiver 1's copy leaves.
func (n *nic) portOfFirst() int {
	n.Inject(cosim.Arrival{Port: inPort, Bytes: frameOf(ownMAC, inLabel, 64, 1, 0)})
	n.Flush()
	n.seenMu.Lock()
	defer n.seenMu.Unlock()
	seen := n.seen
	if n.seen = nil; len(seen) != 1 {
		n.t.Fatalf("a packet for one receiver made %d copies", len(seen))
	}
	return seen[0].Port
}

func TestSilentCutWhileTheDaemonIsDead(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	flags := []string{"--wait-to-restore", "100ms", "--metrics", "unix:" + r.metricsSocket()}
	r.start(flags...)
	testkit.Check(t, r.apply(1))
	p := newPeer(r.nic, inPort)
	r.addSession("east", p, "--neighbor", heldNeighbor).Succeeds()
	p.awaitUp()
	if port := r.nic.portOfFirst(); port != inPort {
		t.Fatalf("the primary path is not port %d", port)
	}

	r.stop(syscall.SIGKILL)
	p.cut()
	testkit.Eventually(t, "traffic is on the backup", func() bool { return r.nic.portOfFirst() == portOf(1, 1) })

	r.start(flags...)
	watch := r.nicmgr("watch")
	watch.Await(&watch.Stdout, "synced")
	testkit.Contains(t, watch.Stdout.String(), "neighbour held down, traffic on backup, BFD has failed",
		"BFD session east with 192.0.2.10 down (detection time expired), remote down, failed")
	r.nicmgr("revert", heldNeighbor).Fails(1, "BFD session", "has failed")
	testkit.Contains(t, testkit.Must(r.metrics()), `biernic_bfd_session_failed{peer="192.0.2.10",session="east"} 1`)
	if port := r.nic.portOfFirst(); port != portOf(1, 1) {
		t.Fatalf("after the restart, traffic leaves by port %d", port)
	}

	p.mend()
	watch.Await(&watch.Stdout, "neighbour held up")
	testkit.Contains(t, watch.Stdout.String(), "BFD session east with 192.0.2.10 up", "neighbour held waiting")
	if port := r.nic.portOfFirst(); port != inPort {
		t.Errorf("after the wait, traffic leaves by port %d", port)
	}
	if !slices.ContainsFunc(r.log(), func(record map[string]any) bool { return record["session"] == "east" && record["state"] == "up" }) {
		t.Errorf("the log lacks the change:\n%s", &r.daemon.Stderr)
	}
}

func TestBFDCommands(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	run := func(line string) *testkit.Process { t.Helper(); return r.nicmgr(strings.Fields(line)...) }
	testkit.Contains(t, run("show bfd").Succeeds(), "no BFD sessions")
	testkit.Contains(t, run("bfd add far --peer 2001:db8::7 --multihop --dry-run").Succeeds(), "Dry run")
	testkit.Contains(t, run("bfd add far --peer 2001:db8::7 --multihop --min-ttl 250 --json").Succeeds(), `"generation":"1"`)
	testkit.Contains(t, run("show bfd").Succeeds(), "far: no port of the NIC has a netdev")
	testkit.Contains(t, run("show intent").Succeeds(), "only BFD sessions", "min_ttl: 250")
	run("bfd set far --local 2001:db8::1 --port 2 --vlan 7 --labels 16003,16004 --interval 3.3ms --rx-interval 10ms " +
		"--source-mac 02:00:00:00:00:01 --destination-mac 02:00:00:00:00:02 --passive").Succeeds()
	run("apply " + sevenRouters + " --router B1 --bfd-interval 100us --bfd-multiplier 5").Succeeds()
	run("bfd shutdown B2 far").Succeeds()
	run("bfd enable far").Succeeds()
	testkit.Contains(t, strings.Join(strings.Fields(run("show bfd far B2").Succeeds()), " "),
		"least TTL 250", "port 2 VLAN 7", "labels 16003 16004", "passive yes can send yes problem -", "1s 10ms 3 yes",
		"neighbour B2", "local admin-down", "100us 5 yes administratively down")
	testkit.Contains(t, run("show device").Succeeds(), "max BFD sessions")
	testkit.Contains(t, r.nicmgr("__complete", "bfd", "shutdown", "B2", "").Succeeds(), "B6\nB6/node\nfar\n")
	testkit.Contains(t, r.nicmgr("__complete", "bfd", "set", "far", "--neighbor", "").Succeeds(), "B2\nB2/node\nB6\n")

	for line, want := range map[string]string{
		"bfd":                                    "one of: add",
		"bfd add x":                              "--peer",
		"bfd add far --peer 192.0.2.2":           "already",
		"bfd set far":                            "what to change",
		"bfd set far --interval 1500ns":          "whole microseconds",
		"bfd set far --interval 2m":              "from 10µs to 1m",
		"bfd set far --labels 1,x":               `"x" is no label`,
		"bfd set far --port 1 --interface eth0":  "not both",
		"bfd set far --authentication keyed-md5": "authentication",
		"bfd set far --echo":                     "echo",
		"bfd set far --demand":                   "demand",
		"bfd delete far near":                    `no BFD session "near"`,
		"show bfd near":                          `no BFD session "near"`,
		"apply " + sevenRouters + " --router B1 --bfd-multiplier 2": "needs --bfd-interval",
	} {
		run(line).Fails(2, want)
	}
	run("bfd delete B6").Fails(1, "shut it down instead")

	// What show intent prints keeps every session as it is.
	before := r.sessions()
	run("apply --tables " + testkit.TempFile(t, "tables.yaml", run("show intent").Succeeds())).Succeeds()
	run("bfd delete B6 B6").Succeeds()
	if after := r.sessions(); len(after) != 4 || after[3].Local.Discriminator != before[4].Local.Discriminator {
		t.Errorf("the sessions were %v, and are %v", before, after)
	}
}
