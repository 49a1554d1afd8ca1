package edge

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	tcNext     = -1
	tcShot     = 2
	tcStolen   = 4
	tcRedirect = 7
)

// impose runs the two programs of the way out. The second really sends.
func (r *rig) impose(frame []byte) {
	r.t.Helper()
	verdict, frame := run(r.t, r.objects.Steer, frame)
	if verdict != tcRedirect {
		r.t.Fatalf("steering returned %d", verdict)
	}
	if verdict, _ = run(r.t, r.objects.Impose, frame); verdict != tcStolen {
		r.t.Fatalf("imposing returned %d", verdict)
	}
}

func TestHeadersFollowRFC8296(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	wires := map[bool]*nstest.Port{false: nstest.Open(t, "port0-far", typeMPLS), true: nstest.Open(t, "port0-far", typeNonMPLS)}
	for bsl := 64; bsl <= 1024; bsl *= 2 {
		headers := []Header{{BIFT{ID: 16, BSL: bsl}, []int{1, 9, bsl}}, {BIFT{nonMPLS.Encap, 0xfffff, bsl}, []int{8, 64}}, {BIFT{ID: 0xfffff, BSL: bsl}, []int{bsl - 1}}}
		testkit.Check(t, r.Apply(Config{BFIRID: 0xfedc, Flows: []Flow{{sent[0], 200, headers}, {sent[1], 200, headers}}}))
		if got, want := link(t, "bier0").Attrs().MTU, 1500-12-bsl/8-8*4-4; got != want || r.Status().MTU != want {
			t.Errorf("with a BSL of %d the MTU is %d, want %d", bsl, got, want)
		}
		tiny := packetOf(sent[0], "")[:21]
		tiny[3], tiny[9] = 21, 253
		for _, packet := range [][]byte{datagram{sent[0], 1, 1, 46, "four"}.packet(), datagram{sent[1], 1, 1, 46, "six"}.packet(), tiny} {
			r.impose(append(plain(packet), "the padding of a short frame"...))
			for _, h := range headers {
				got := wires[h.Encap == nonMPLS.Encap].Receive()
				b := newBIER(h.BIFT, packet, h.Bits...)
				b.ttl, b.bfirID, b.entropy = 200, 0xfedc, entropyOf(got)
				if len(packet) > len(tiny) && h.Encap == nonMPLS.Encap {
					b.dscp = 46
				} else if len(packet) > len(tiny) {
					b.tc = 5
				}
				want := b.frame(packet)
				want = append(want, make([]byte, max(0, 60-len(want)))...)
				if !bytes.Equal(got[12:], want[12:]) {
					t.Fatalf("for %+v\ngot  %x\nwant %x", h, got[12:], want[12:])
				}
			}
		}
	}
	if got, want := r.counters().Flows[sent[0]].Traffic, (Traffic{10, 5 * (32 + 21)}); got != want {
		t.Errorf("the flow counts %+v, want %+v", got, want)
	}
	r.wantDrops(nil)
}

func TestWhichPacketsAreAFlows(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	c := baseConfig()
	for _, ch := range sent {
		c.Flows = append(c.Flows, Flow{Channel{Group: ch.Group}, 64, []Header{{nonMPLS, []int{1}}}})
	}
	c.Flows = append(c.Flows, Flow{channel("*", "239.0.0.1"), 64, nil})
	testkit.Check(t, r.Apply(c))
	specific, wildcard := nstest.Open(t, "port0-far", typeMPLS), nstest.Open(t, "port0-far", typeNonMPLS)
	for i := range sent {
		r.impose(plain(packetOf(remote[i], "any")))
		r.impose(plain(packetOf(sent[i], "ours")))
		wantData(t, wildcard, "any")
		wantData(t, specific, "ours")
	}

	igmp := packetOf(sent[0], "")
	igmp[9] = unix.IPPROTO_IGMP
	mld := slices.Concat(packetOf(sent[1], "")[:40], []byte{unix.IPPROTO_ICMPV6, 0, 5, 2, 0, 0, 1, 0, 131}, make([]byte, 23))
	mld[5], mld[6] = 32, unix.IPPROTO_HOPOPTS
	for name, frame := range map[string][]byte{
		"IGMP": plain(igmp), "MLD": plain(mld), "BIER": copyFor(label, 1, igmp),
		"OSPF's group":  plain(packetOf(channel("10.0.0.1", "224.0.0.5"), "")),
		"ND's group":    plain(packetOf(channel("fd00::1", "ff02::1:ff00:1"), "")),
		"unicast":       plain(packetOf(channel("10.0.0.1", "10.0.0.2"), "")),
		"another group": plain(packetOf(channel("10.0.0.1", "232.129.2.4"), "")),
	} {
		if verdict, out := run(t, r.objects.Steer, frame); verdict != tcNext || !bytes.Equal(out, frame) {
			t.Errorf("%s got the verdict %d, and became %x", name, verdict, out)
		}
	}

	sender(t, channel("10.0.0.1", "239.0.0.1"), "bier0").send("to nobody")
	sender(t, channel("10.0.0.1", "239.0.0.2"), "bier0").send("astray")
	r.wantDrops(map[string]uint64{"no_receiver": 1, "no_flow": 1})
}

func TestOffloadsAreFinishedBeforeTheHeader(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	for ethertype, bift := range map[uint16]BIFT{typeMPLS: label, typeNonMPLS: nonMPLS} {
		wire := nstest.Open(t, "port0-far", ethertype)
		for _, c := range sent {
			testkit.Check(t, r.Apply(Config{Flows: []Flow{{c, 64, []Header{{bift, []int{1}}}}}}))
			for _, on := range []string{"bier0", "port1"} {
				s := sender(t, c, on)
				s.send("by " + on)
				wantData(t, wire, "by "+on)

				testkit.Check(t, unix.SetsockoptInt(s.fd, unix.IPPROTO_UDP, unix.UDP_SEGMENT, 1001))
				segments := []string{strings.Repeat("a", 1001), strings.Repeat("b", 1001), strings.Repeat("c", 1001), "rest"}
				s.send(strings.Join(segments, ""))
				for _, data := range segments {
					wantData(t, wire, data)
				}
			}
		}
	}
	r.wantDrops(nil)
}

func TestEntropy(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	wire := nstest.Open(t, "port0-far", typeMPLS)
	for _, c := range sent {
		buckets := map[uint64]bool{}
		for from := range uint16(200) {
			r.impose(plain(datagram{c, from, 1, 0, "one"}.packet()))
			r.impose(plain(datagram{c, from, 2, 3, "another"}.packet()))
			e := entropyOf(wire.Receive())
			if other := entropyOf(wire.Receive()); other != e {
				t.Fatalf("one socket's packets have the entropies %#x and %#x", e, other)
			}
			buckets[(e^e>>4^e>>8^e>>12^e>>16)&15] = true
		}
		if len(buckets) != 16 {
			t.Errorf("200 ports of %s use %d of the core's 16 buckets", c, len(buckets))
		}

		// The stack fragments to fit, and all that the socket sends from then on takes one path.
		s, data := sender(t, c, "bier0"), strings.Repeat("0123456789", 400)
		s.send(data)
		s.send("short")
		headers, first := map[bool]int{false: 20, true: 48}[c.Group.Is6()], wire.Receive()
		whole := innerOf(first)[headers+8:]
		for i := range 3 {
			frame := wire.Receive()
			if entropyOf(frame) != entropyOf(first) {
				t.Errorf("packet %d after the first fragment has another entropy", i+1)
			}
			if i < 2 {
				whole = append(whole, innerOf(frame)[headers:]...)
			}
		}
		if string(whole) != data {
			t.Errorf("the fragments of %s make %d other bytes", c, len(whole))
		}
	}
	r.wantDrops(nil)
}

func TestTooBigIsCountedAndLogged(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	r.run()
	wire := nstest.Open(t, "port0-far", typeMPLS)
	const limit = 1420
	for i, c := range sent {
		s, most := sender(t, c, "port0"), limit-[]int{28, 48}[i]
		s.send(strings.Repeat("x", most+1))
		s.send(strings.Repeat("x", most))
		wantData(t, wire, strings.Repeat("x", most))
		testkit.Check(t, unix.SetsockoptInt(s.fd, unix.IPPROTO_UDP, unix.UDP_SEGMENT, most+2))
		s.send(strings.Repeat("x", 3*(most+2)))
		if got := r.counters().Flows[c]; got.TooBig != 4 || got.TooBigSize != limit+2 || got.TooBigLimit != limit {
			t.Errorf("%s counts %+v", c, got)
		}
	}
	r.wantDrops(map[string]uint64{"too_big": 8})
	testkit.Eventually(t, "the log tells of it", func() bool {
		return r.logged(fmt.Sprintf("flow=%s packets=", sent[1])) && r.logged("limit=1420")
	})

	for _, name := range []string{"port0", "port0-far", "port1"} {
		nstest.Set(t, name, func(l netlink.Link) error { return netlink.LinkSetMTU(l, 3000) })
	}
	testkit.Eventually(t, "the MTU follows the ports'", func() bool { return r.Status().MTU == 2920 })
	sender(t, sent[0], "port0").send(strings.Repeat("x", 2892))
	wantData(t, wire, strings.Repeat("x", 2892))
}

func TestSendingOutlivesAPortWithoutADaemon(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	testkit.Check(t, r.Close())
	s, wire0, wire1 := sender(t, sent[0], "bier0"), nstest.Open(t, "port0-far", typeMPLS), nstest.Open(t, "port1-far", typeMPLS)
	s.send("first")
	wantData(t, wire0, "first")

	nstest.Set(t, "port0-far", netlink.LinkSetDown)
	awaitState(t, "port0", netlink.OperLowerLayerDown)
	s.send("no carrier")
	wantData(t, wire1, "no carrier")

	nstest.Set(t, "port0-far", netlink.LinkSetUp)
	awaitState(t, "port0", netlink.OperUp)
	wire0 = nstest.Open(t, "port0-far", typeMPLS)
	s.send("healed")
	wantData(t, wire1, "healed")

	nstest.Set(t, "port1", netlink.LinkDel)
	s.send("deleted")
	wantData(t, wire0, "deleted")

	nstest.Set(t, "port0", netlink.LinkSetDown)
	s.send("no port at all")
	delete(r.options.Netdevs, 1)
	r.reopen()
	r.wantDrops(map[string]uint64{"no_port": 1})
	if got := r.counters().Flows[sent[0]].Packets; got != 4 {
		t.Errorf("the flow counts %d packets, want 4", got)
	}
}

// Like fq_codel, pfifo_head_drop says that it is congested when it has kept the packet and dropped an older one.
func TestACongestedPortCausesNoDuplicate(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	index, root := link(t, "port0").Attrs().Index, netlink.MakeHandle(1, 0)
	testkit.Check(t, netlink.QdiscAdd(&netlink.Tbf{
		QdiscAttrs: netlink.QdiscAttrs{LinkIndex: index, Handle: root, Parent: netlink.HANDLE_ROOT},
		Rate:       100, Limit: 1 << 20, Buffer: netlink.Xmittime(100, 200),
	}))
	// Package netlink cannot give this qdisc its limit.
	request := nl.NewNetlinkRequest(unix.RTM_NEWQDISC, unix.NLM_F_CREATE|unix.NLM_F_ACK)
	request.AddData(&nl.TcMsg{Ifindex: int32(index), Handle: netlink.MakeHandle(2, 0), Parent: root + 1})
	request.AddData(nl.NewRtAttr(nl.TCA_KIND, nl.ZeroTerminated("pfifo_head_drop")))
	request.AddData(nl.NewRtAttr(nl.TCA_OPTIONS, nl.Uint32Attr(2)))
	_, err := request.Execute(unix.NETLINK_ROUTE, 0)
	testkit.Check(t, err)
	r.reopen()

	wire, s := nstest.Open(t, "port1-far", typeMPLS), sender(t, sent[0], "bier0")
	testkit.Eventually(t, "the queue overflows", func() bool {
		r.impose(plain(packetOf(sent[0], "for the first port alone")))
		return r.counters().Drops["congested"] > 0
	})
	s.send("the next")
	wantData(t, wire, "the next")
}
