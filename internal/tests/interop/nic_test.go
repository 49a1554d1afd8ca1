package interop

import (
	"cmp"
	"fmt"
	"net"
	"syscall"

	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A nic is the host that runs nicmgr on the simulated NIC.
type nic struct {
	*host
	flags  []string
	daemon *testkit.Process
}

func newNIC(h *host, flags []string) *nic {
	n := &nic{host: h, flags: flags}
	n.serve()

	// The device outlives its daemon, and must not outlive the test.
	conn := testkit.Must(net.Dial("unix", n.file("state/sim.sock"))).(*net.UnixConn)
	defer conn.Close()
	testkit.Check(n.t, testkit.Must(conn.SyscallConn()).Control(func(fd uintptr) {
		pid := testkit.Must(syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED)).Pid
		n.t.Cleanup(func() { testkit.Check(n.t, syscall.Kill(int(pid), syscall.SIGTERM)) })
	}))
	return n
}

func (n *nic) serve() {
	n.t.Helper()
	n.daemon = n.start("nicmgr", append([]string{
		"nicmgr", "serve", "--device", "sim", "--tap", "0=wire0", "--host-tap", "0=bier0", "--linger", "3m",
		"--state-dir", "state", "--listen", "unix:nicmgr.sock",
	}, n.flags...)...)
	n.daemon.Await(&n.daemon.Stderr, "msg=serving")
}

func (n *nic) nicmgr(args ...string) string {
	n.t.Helper()
	return n.run(append([]string{"nicmgr"}, append(args, "--server", "unix:nicmgr.sock")...)...)
}

// add gives the MACs only on the VLAN, and otherwise leaves all that it can to the kernel.
func (n *nic) add(l link, t timers) {
	n.t.Helper()
	args := append([]string{"bfd", "add", l.name, "--peer", l.theirs}, t.flags()...)
	switch {
	case l.multihop():
		args = append(args, "--multihop")
	case l.tagged():
		args = append(args, "--local", l.ours, "--port", "0", "--vlan", fmt.Sprint(vlan), "--source-mac", nicMAC, "--destination-mac", taggedMAC)
	case l == linkLocal:
		args = append(args, "--interface", "bier0")
	}
	n.nicmgr(args...)
}

// sessions returns them by their peer's address.
func (n *nic) sessions() map[string]*pb.BfdSessionStatus {
	n.t.Helper()
	var list pb.ListBfdSessionsResponse
	testkit.Check(n.t, protojson.Unmarshal([]byte(n.nicmgr("show", "bfd", "--json")), &list))
	sessions := map[string]*pb.BfdSessionStatus{}
	for _, s := range list.Sessions {
		sessions[s.Session.Peer] = s
	}
	return sessions
}

// all returns an error for the first of the links whose session is not as wanted.
func (n *nic) all(links []link, wanted func(*pb.BfdSessionStatus) bool) (err error) {
	sessions := n.sessions()
	for _, l := range links {
		if s := sessions[l.theirs]; s == nil || !wanted(s) {
			err = cmp.Or(err, fmt.Errorf("nicmgr has for %s: %v", l.name, s))
		}
	}
	return err
}

func isUp(s *pb.BfdSessionStatus) bool {
	return s.Local.State == pb.BfdState_BFD_STATE_UP && s.Remote.State == pb.BfdState_BFD_STATE_UP
}

// timers are one end's settings, in milliseconds. The multipliers are large, so that a busy machine fails no session.
type timers struct{ tx, rx, multiplier int }

func (t timers) flags() []string {
	return []string{"--tx-interval", fmt.Sprint(t.tx, "ms"), "--rx-interval", fmt.Sprint(t.rx, "ms"), "--multiplier", fmt.Sprint(t.multiplier)}
}

// A view is what one end has made of a session, in milliseconds.
type view struct {
	up                  bool
	interval, detection int
}

// against returns this end's view once both are Up (RFC 5880 sections 6.8.2 and 6.8.4).
func (t timers) against(other timers) view {
	return view{true, max(t.tx, other.rx), other.multiplier * max(t.rx, other.tx)}
}
