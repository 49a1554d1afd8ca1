package edge

import (
	"bytes"
	"encoding/binary"
	"errors"
	"strings"
	"testing"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestArrivalOnAnyPortReachesOneSocket(t *testing.T) {
	t.Parallel()
	for _, mode := range []Mode{Native, Generic} {
		t.Run(string(mode), func(t *testing.T) {
			if !inNamespace(t) {
				return
			}
			r := newRig(t, mode, 9000)
			if _, got, err := ownXDP(link(t, "port1")); err != nil || got != mode || r.Status().Modes[1] != mode {
				t.Fatalf("the mode is %q: %v", got, err)
			}
			wires := []*nstest.Port{nstest.Open(t, "port0-far", typeMPLS), nstest.Open(t, "port1-far", typeMPLS)}
			for i, c := range remote {
				s := receiver(t, c)
				for _, wire := range wires {
					// Neither another source nor a wrong checksum gets through.
					wire.Send(copyFor(label, ownBit, packetOf(Channel{sent[i].Source.Next(), c.Group}, "another source")))
					corrupt := packetOf(c, "corrupt")
					corrupt[len(corrupt)-1]++
					wire.Send(copyFor(label, ownBit, corrupt))
					for _, data := range []string{"x", strings.Repeat("jumbo", 1700)} {
						wire.Send(copyFor(label, ownBit, packetOf(c, data)))
						s.want(data)
						wire.Send(append(copyFor(nonMPLS, ownBit, datagram{c, 1, 1, 0, data}.packet()), "padding"...))
						s.want(data)
					}
				}
			}
			if got := r.counters().Deliveries[Match{}].Packets; got != 24 {
				t.Errorf("the default delivery counts %d packets, want 24", got)
			}
			r.wantDrops(nil)
		})
	}
}

func TestEachEgressHasItsOwnDeliveries(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	addVeth(t, "red", 1500)
	addVeth(t, "blue", 1300)
	c := baseConfig()
	c.Tables[0].Proxied = map[int]uint16{200: 456, 1: 257}
	for _, ch := range remote {
		c.Deliveries = append(c.Deliveries,
			Delivery{Match{Own, ch}, true, []string{"red", "blue"}},
			Delivery{Match{456, Channel{Group: ch.Group}}, false, []string{"blue"}},
			Delivery{Match{Own, Channel{Group: ch.Group}}, false, nil})
	}
	c.Deliveries = append(c.Deliveries, Delivery{Match{Egress: 456}, false, []string{"red"}})
	testkit.Check(t, r.Apply(c))

	wire := nstest.Open(t, "port0-far", typeMPLS)
	for i, ch := range remote {
		ethertype := []uint16{typeIPv4, typeIPv6}[i]
		customers := map[string]*nstest.Port{"red": nstest.Open(t, "red-far", ethertype), "blue": nstest.Open(t, "blue-far", ethertype)}
		local := receiver(t, Channel{Group: ch.Group})
		send := func(bit int, d datagram, names ...string) {
			t.Helper()
			wire.Send(append(copyFor(label, bit, d.packet()), "padding"...))
			d.ttl--
			for _, name := range names {
				want := plain(d.packet())
				copy(want[6:], link(t, name).Attrs().HardwareAddr)
				if got := customers[name].Receive(); !bytes.Equal(got, want) {
					t.Fatalf("%s for %q\ngot  %x\nwant %x", name, d.data, got, want)
				}
			}
		}
		send(200, datagram{ch, 1, 9, 0, "the proxied egress's group"}, "blue")
		send(200, datagram{Channel{ch.Source, ch.Group.Next()}, 1, 9, 0, "its default"}, "red")
		send(1, datagram{ch, 1, 9, 0, "an egress with no table"})
		send(ownBit, datagram{Channel{ch.Source.Next(), ch.Group}, 1, 9, 0, "discarded"})
		send(ownBit, datagram{ch, 1, 1, 0, "its last hop"})
		local.want("its last hop")
		send(ownBit, datagram{ch, 1, 255, 0, strings.Repeat("x", 1300)}, "red")
		local.want(strings.Repeat("x", 1300))
		send(ownBit, datagram{ch, 1, 2, 0, "everywhere"}, "red", "blue")
		local.want("everywhere")
	}
	r.wantDrops(map[string]uint64{"no_delivery": 4, "customer_ttl": 2, "customer_too_big": 2})
	for m, want := range map[Match]uint64{{}: 0, {Egress: 456}: 2, {Own, remote[1]}: 3, {456, Channel{Group: remote[0].Group}}: 1} {
		if got, ok := r.counters().Deliveries[m]; !ok || got.Packets != want {
			t.Errorf("%+v counts %+v, want %d packets", m, got, want)
		}
	}
}

func TestASenderHearsItselfOnce(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	c := baseConfig()
	for i := range c.Flows {
		c.Flows[i].Headers = []Header{{label, []int{ownBit}}}
	}
	testkit.Check(t, r.Apply(c))
	wire := nstest.Open(t, "port0-far", typeMPLS)
	for i, ch := range sent {
		s := receiver(t, Channel{Group: ch.Group})
		sender(t, ch, "bier0").send("echo")
		wire.Send(wire.Receive())
		wire.Send(copyFor(label, ownBit, packetOf(remote[i], "the next")))
		s.want("echo")
		s.want("the next")
	}
	r.wantDrops(map[string]uint64{"own_packet": 2})
}

func TestInAnotherSubDomainTheSameBFIRIDIsAnotherRouter(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r, c := newRig(t, Auto, 1500), baseConfig()
	c.Tables[0].Foreign = true
	testkit.Check(t, r.Apply(c))
	s, frame := receiver(t, Channel{Group: remote[0].Group}), copyFor(label, ownBit, packetOf(remote[0], "a namesake's"))
	binary.BigEndian.PutUint16(frame[14+10:], ownID)
	nstest.Open(t, "port0-far", typeMPLS).Send(frame)
	s.want("a namesake's")
}

func TestInterfacesComeAndGo(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	c := baseConfig()
	c.Deliveries = []Delivery{{Interfaces: []string{"red"}}}
	testkit.Check(t, r.Apply(c))
	c.Deliveries[0].Interfaces[0] = "the caller's to change"
	r.run()
	frame := copyFor(label, ownBit, packetOf(remote[0], "hello"))
	nstest.Open(t, "port0-far", typeMPLS).Send(frame)
	r.wantDrops(map[string]uint64{"customer_down": 1})

	for range 2 {
		for _, name := range []string{"port1", "bier0"} {
			nstest.Set(t, name, netlink.LinkDel)
		}
		addVeth(t, "port1", 1500)
		addVeth(t, "red", 1500)
		testkit.Eventually(t, "the edge has caught up", func() bool {
			r.mu.Lock()
			defer r.mu.Unlock()
			return r.customers["red"].index == link(t, "red").Attrs().Index && r.ports[1].mode != "" &&
				r.ports[1].index == link(t, "port1").Attrs().Index
		})
		customer, wire := nstest.Open(t, "red-far", typeIPv4), nstest.Open(t, "port0-far", typeMPLS)
		nstest.Open(t, "port1-far", typeMPLS).Send(frame)
		if got := dataOf(t, customer.Receive()[14:]); got != "hello" {
			t.Errorf("the customer got %q", got)
		}
		awaitState(t, "bier0", netlink.OperUp)
		nstest.Open(t, "bier0", typeIPv4).Send(plain(packetOf(sent[0], "out")))
		wantData(t, wire, "out")
		nstest.Set(t, "red", netlink.LinkDel)
	}
}

// Generic XDP leaves a NIC's CHECKSUM_COMPLETE as it was for the BIER frame, and the stack would log a hardware fault.
func TestTheNICsChecksumIsForgotten(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	addVeth(t, "red", 1500)
	c := baseConfig()
	c.Deliveries = []Delivery{{Local: true, Interfaces: []string{"red"}}}
	testkit.Check(t, r.Apply(c))
	// The probe drops what is CHECKSUM_COMPLETE, which is when bpf_csum_update succeeds.
	probe, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: asm.Instructions{
		asm.Mov.Imm(asm.R2, 0), asm.FnCsumUpdate.Call(), asm.Mov.Reg(asm.R1, asm.R0),
		asm.Mov.Imm(asm.R0, tcNext), asm.JSLT.Imm(asm.R1, 0, "end"), asm.Mov.Imm(asm.R0, tcShot), asm.Return().WithSymbol("end"),
	}})
	testkit.Check(t, err)
	defer probe.Close()
	testkit.Check(t, attachFilter(link(t, "red"), egress, "probe", probe))

	_, frame := run(t, r.objects.Strip, copyFor(label, ownBit, packetOf(remote[0], "summed")))
	complete := &ebpf.RunOptions{Data: frame, Flags: unix.BPF_F_TEST_SKB_CHECKSUM_COMPLETE}
	if verdict, err := probe.Run(complete); errors.Is(err, unix.EINVAL) {
		t.Skip("this kernel has no test runs with CHECKSUM_COMPLETE")
	} else if err != nil || verdict != tcShot {
		t.Fatalf("the probe returned %d: %v", verdict, err)
	}
	local, customer := receiver(t, remote[0]), nstest.Open(t, "red-far", typeIPv4)
	// The test run compares the sum afterwards, though it is no longer in use.
	if _, err := r.objects.Deliver.Run(complete); !errors.Is(err, unix.EBADMSG) {
		testkit.Check(t, err)
	}
	r.wantDrops(nil)
	local.want("summed")
	if got := customer.Receive(); len(got) != len(frame) || dataOf(t, got[14:]) != "summed" {
		t.Errorf("the customer got %x", got)
	}
}
