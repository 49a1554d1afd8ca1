package e2e

import (
	"encoding/binary"
	"net"
	"sync"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	bfdPort        = 3784
	peerPeriod     = 50 * time.Millisecond
	peerMultiplier = 200
)

var ownAddress = net.IP{192, 0, 2, 1}

// A peer is the far end of a single-hop session, on one of a NIC's wires. It has its own state machine and
// gopacket's codec, so that it shares nothing with what it tests.
type peer struct {
	nic     *nic
	port    int
	address net.IP

	mu sync.Mutex
	peerView
	cutting, silent bool
	polling         bool
	final           bool // it owes one
	timers          layers.BFDTimeInterval
}

// A peerView is what a peer has made of the NIC's packets.
type peerView struct {
	state   layers.BFDState
	last    layers.BFD
	lastAt  cosim.Time
	packets int
	ups     int
	downs   int // by a packet, or by a detection time without one
	finals  int // that answered its Polls
}

func newPeer(n *nic, port int) *peer {
	p := &peer{nic: n, port: port, address: net.IP{192, 0, 2, byte(10 + port)}, timers: 100_000}
	p.state = layers.BFDStateDown
	n.peers[port].Store(p)
	var sender sync.WaitGroup
	n.t.Cleanup(sender.Wait)
	sender.Go(func() {
		for ; n.t.Context().Err() == nil; time.Sleep(peerPeriod) {
			if frame := p.next(); frame != nil {
				n.Inject(cosim.Arrival{Port: port, Bytes: frame})
			}
		}
	})
	return p
}

func (p *peer) next() []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.silent {
		return nil
	}
	multiplier := layers.BFDDetectMultiplier(peerMultiplier)
	if p.cutting {
		p.silent, multiplier = true, 3
	}
	ip := &layers.IPv4{Version: 4, TTL: 255, Protocol: layers.IPProtocolUDP, SrcIP: p.address, DstIP: ownAddress}
	udp := &layers.UDP{SrcPort: 50000, DstPort: bfdPort}
	testkit.Must(0, udp.SetNetworkLayerForChecksum(ip))
	buffer := gopacket.NewSerializeBuffer()
	testkit.Must(0, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		&layers.Ethernet{SrcMAC: macOf(0, p.port), DstMAC: ownMAC, EthernetType: layers.EthernetTypeIPv4}, ip, udp,
		&layers.BFD{
			Version: 1, State: p.state, Poll: p.polling && !p.final, Final: p.final, DetectMultiplier: multiplier,
			MyDiscriminator: layers.BFDDiscriminator(100 + p.port), YourDiscriminator: p.last.MyDiscriminator,
			DesiredMinTxInterval: p.timers, RequiredMinRxInterval: p.timers,
		}))
	p.final = false
	return buffer.Bytes()
}

// receive takes a frame if it is a BFD packet. Its times are the core's, so a test that is held up sees no gap.
func (p *peer) receive(frame cosim.Departure) bool {
	const udpAt, bfdAt = 34, 42
	var in layers.BFD
	if len(frame.Bytes) < bfdAt || binary.BigEndian.Uint16(frame.Bytes[udpAt+2:]) != bfdPort ||
		in.DecodeFromBytes(frame.Bytes[bfdAt:], gopacket.NilDecodeFeedback) != nil {
		return false
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	detection := cosim.Time(p.last.DetectMultiplier) * cosim.Time(max(p.timers, p.last.DesiredMinTxInterval)) * cosim.Microsecond
	lost := frame.Start-p.lastAt > detection || in.MyDiscriminator != p.last.MyDiscriminator
	switch {
	case p.state == layers.BFDStateUp && (lost || in.State < layers.BFDStateInit):
		p.state = layers.BFDStateDown
		p.downs++
	case p.state == layers.BFDStateDown && in.State == layers.BFDStateDown:
		p.state = layers.BFDStateInit
	case p.state == layers.BFDStateDown && in.State == layers.BFDStateInit, p.state == layers.BFDStateInit && in.State >= layers.BFDStateInit:
		p.state = layers.BFDStateUp
		p.ups++
	}
	if p.polling && in.Final {
		p.polling = false
		p.finals++
	}
	p.final, p.last, p.lastAt = p.final || in.Poll, in, frame.Start
	p.packets++
	return true
}

func (p *peer) view() peerView {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.peerView
}

func (p *peer) await(what string, holds func(peerView) bool) {
	p.nic.t.Helper()
	testkit.Eventually(p.nic.t, what, func() bool { return holds(p.view()) })
}

// awaitUp waits until both ends are Up, and the NIC has no Poll Sequence under way.
func (p *peer) awaitUp() {
	p.nic.t.Helper()
	p.await("the session is Up", func(v peerView) bool {
		return v.state == layers.BFDStateUp && v.last.State == layers.BFDStateUp && !v.last.Poll && !v.last.Final
	})
}

// poll changes both of the peer's intervals, and waits for the Final.
func (p *peer) poll(interval time.Duration) {
	p.nic.t.Helper()
	p.mu.Lock()
	p.polling, p.timers = true, layers.BFDTimeInterval(interval.Microseconds())
	finals := p.finals
	p.mu.Unlock()
	p.await("a Final answers the Poll", func(v peerView) bool { return v.finals > finals })
}

// cut silences the peer. Its last packet has a low multiplier, so that the test need not wait long.
func (p *peer) cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cutting = true
}

func (p *peer) mend() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cutting, p.silent = false, false
}
