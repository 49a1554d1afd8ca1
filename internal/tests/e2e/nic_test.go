package e2e

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/sim/simdev"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// From the protocol of package simdev, and from docs/reference/registers.md.
const (
	requestSize   = 12
	codeWrite     = 2
	commitAddress = 0x44
)

// A nic is the simulated core in this process. Daemons reach it through a relay, which stands for a bus analyser.
type nic struct {
	*simdev.Device
	*traffic
	t      *testing.T
	socket string

	writes, commits, attached atomic.Int64

	// trap sees each write before the core does. If it returns true, that access and all later ones of the
	// connection are lost, as if the daemon had died just before.
	trap atomic.Pointer[func(address uint32) bool]

	peers [1 + outPorts]atomic.Pointer[peer] // by port
}

// deliver gives a BFD packet to the peer on its wire, and any other frame to the traffic's account.
func (n *nic) deliver(frame cosim.Departure) {
	if frame.Port >= 0 && frame.Port < len(n.peers) {
		if p := n.peers[frame.Port].Load(); p != nil && p.receive(frame) {
			return
		}
	} else if frame.From >= 0 && frame.From < len(n.peers) && n.peers[frame.From].Load() != nil {
		return // a peer's packet from before its session
	}
	n.record(frame)
}

func newNIC(t *testing.T) *nic {
	t.Helper()
	testkit.NeedsModel(t)
	dir := t.TempDir()
	n := &nic{t: t, socket: filepath.Join(dir, "nic.sock"), traffic: &traffic{t: t}}
	ctx, cancel := context.WithCancel(context.WithoutCancel(t.Context())) // the traffic is checked in a cleanup
	t.Cleanup(cancel)
	var err error
	n.Device, err = simdev.New(ctx, simdev.Options{OnFrame: n.deliver})
	testkit.Check(t, err)
	n.device = n.Device

	inner := filepath.Join(dir, "core.sock")
	core, relay := testkit.Must(net.Listen("unix", inner)), testkit.Must(net.Listen("unix", n.socket))
	var workers sync.WaitGroup
	workers.Go(func() {
		if err := n.Serve(ctx, core); err != nil {
			t.Errorf("the simulated NIC: %v", err)
		}
	})
	workers.Go(func() {
		for {
			daemon, err := relay.Accept()
			if err != nil {
				return
			}
			n.attached.Add(1)
			workers.Go(func() { n.relay(ctx, daemon, inner) })
		}
	})
	t.Cleanup(func() {
		relay.Close()
		cancel()
		workers.Wait()
		n.Close()
	})
	return n
}

func (n *nic) relay(ctx context.Context, daemon net.Conn, inner string) {
	defer n.attached.Add(-1)
	defer daemon.Close()
	defer context.AfterFunc(ctx, func() { daemon.Close() })()
	core, err := net.Dial("unix", inner)
	if err != nil {
		return // the daemon says so
	}
	defer core.Close()
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		_, _ = io.Copy(daemon, core)     // until either ends
		_, _ = io.Copy(io.Discard, core) // until the core has taken all that a dead daemon sent
	}()

	in, request := bufio.NewReader(daemon), make([]byte, requestSize)
	for err == nil {
		if _, err = io.ReadFull(in, request); err != nil {
			break
		}
		address := binary.LittleEndian.Uint32(request[4:])
		if binary.LittleEndian.Uint32(request) == codeWrite {
			if trap := n.trap.Load(); trap != nil && (*trap)(address) {
				break
			}
			n.writes.Add(1)
			if address == commitAddress {
				n.commits.Add(1)
				n.send(burst) // so that each commit meets packets inside the core
			}
		}
		_, err = core.Write(request)
	}
	_ = core.(*net.UnixConn).CloseWrite() // it fails only if the core has hung up
	<-answered
}

// settle waits until no daemon is attached, and the last one's writes have taken effect.
func (n *nic) settle() {
	n.t.Helper()
	testkit.Eventually(n.t, "the daemon has let go of the NIC", func() bool { return n.attached.Load() == 0 })
	n.Flush()
}
