package edge

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// idle loads a program that only returns a verdict.
func idle(t *testing.T, kind ebpf.ProgramType, verdict int32) *ebpf.Program {
	t.Helper()
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Name: "idle", Type: kind, Instructions: asm.Instructions{asm.Mov.Imm(asm.R0, verdict), asm.Return()}})
	testkit.Check(t, err)
	t.Cleanup(func() { program.Close() })
	return program
}

// attached lists the ids of an interface's programs.
func attached(t *testing.T, name string) (ids []int) {
	t.Helper()
	l := link(t, name)
	if xdp := l.Attrs().Xdp; xdp != nil && xdp.Attached {
		ids = append(ids, int(xdp.ProgId))
	}
	for _, hook := range []uint32{ingress, egress} {
		filters, err := netlink.FilterList(l, hook)
		testkit.Check(t, err)
		for _, f := range filters {
			ids = append(ids, f.(*netlink.BpfFilter).Id)
		}
	}
	return ids
}

// nth returns one of many channels.
func nth(i int) Channel {
	return Channel{netip.AddrFrom4([4]byte{10, 1, 0, byte(i%250 + 1)}), netip.AddrFrom4([4]byte{232, 1, byte(i >> 8), byte(i)})}
}

func TestRestartsAndUpdatesLoseAndMixNothing(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	// Both headers of a packet must have the same bit.
	config := func(bit int) Config {
		c := baseConfig()
		c.Flows[0].Headers = []Header{{label, []int{bit}}, {BIFT{ID: 1001, BSL: 256}, []int{bit}}}
		c.Flows = slices.Insert(c.Flows, 0, Flow{nth(bit), 1, nil})
		return c
	}
	testkit.Check(t, r.Apply(config(1)))
	wire, out, in := nstest.Open(t, "port0-far", typeMPLS), sender(t, sent[0], "bier0"), receiver(t, remote[1])
	before := attached(t, "port0")

	done := make(chan error, 1)
	go func() {
		var err error
		for bit := 2; bit <= 5 && err == nil; bit++ {
			r.Close()
			var e *Edge
			if e, err = Open(r.options); err == nil {
				r.Edge, err = e, e.Apply(config(bit))
			}
		}
		done <- err
	}()
	var n uint64
	for ; len(done) == 0; n++ {
		data := strconv.FormatUint(n, 10)
		out.send(data)
		first, second := wire.Receive(), wire.Receive()
		if !slices.Equal(first[18:], second[18:]) || first[16] == second[16] || dataOf(t, innerOf(first)) != data {
			t.Fatalf("packet %d left as\n%x\n%x", n, first, second)
		}
		wire.Send(copyFor(label, ownBit, packetOf(remote[1], data)))
		in.want(data)
	}
	testkit.Check(t, <-done)
	testkit.Eventually(t, "the last packet is counted", func() bool { return r.counters().Flows[sent[0]].Packets >= n })
	counters := r.counters()
	if got := counters.Flows[sent[0]].Packets; n == 0 || got != n || counters.Deliveries[Match{}].Packets != n {
		t.Errorf("after %d packets each way the counters are %+v", n, counters)
	}
	r.reopen()
	if adopted := r.counters(); !reflect.DeepEqual(adopted, counters) {
		t.Errorf("before any Apply the counters are %+v, want %+v", adopted, counters)
	}
	after := attached(t, "port0")
	if len(after) != 3 || slices.ContainsFunc(after, func(id int) bool { return slices.Contains(before, id) }) {
		t.Errorf("the programs were %v, and are %v", before, after)
	}
	r.wantDrops(nil)
	t.Logf("%d packets each way", n)
}

func TestTheMostFlowsAndAFailedApply(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	wire := nstest.Open(t, "port0-far", typeMPLS)
	var c Config
	var last Channel
	// The third round has the counters that the first has used.
	for round := range 3 {
		c = Config{}
		for i := range MaxFlows {
			last = nth(round%2*MaxFlows + i)
			c.Flows = append(c.Flows, Flow{last, 64, []Header{{label, []int{1}}}})
			c.Deliveries = append(c.Deliveries, Delivery{Match: Match{Own, last}})
		}
		start := time.Now()
		testkit.Check(t, r.Apply(c))
		t.Log("Apply took", time.Since(start))
		r.impose(plain(packetOf(last, "the last")))
		wantData(t, wire, "the last")
	}
	testkit.Refused(t, r.Apply(Config{Flows: append(c.Flows, baseConfig().Flows[0])}), "the edge holds 32768")
	testkit.Refused(t, r.Apply(Config{Deliveries: []Delivery{{Interfaces: []string{"port1"}}}}), "no customer interface")
	testkit.Check(t, r.objects.Rules.Freeze())
	testkit.Refused(t, r.Apply(baseConfig()), "replacing the edge's table")

	r.impose(plain(packetOf(last, "still")))
	wantData(t, wire, "still")
	if got := r.counters().Flows; len(got) != MaxFlows || got[last].Packets != 2 {
		t.Errorf("there are %d flows, and the last counts %+v", len(got), got[last])
	}
}

func TestOthersProgramsAreLeftAlone(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	theirs := idle(t, ebpf.SchedCLS, tcNext)
	filter := func(name string, handle uint32, protocol uint16) {
		attrs := netlink.FilterAttrs{LinkIndex: link(t, name).Attrs().Index, Parent: egress, Handle: handle, Priority: 1, Protocol: protocol}
		testkit.Check(t, netlink.FilterAdd(&netlink.BpfFilter{FilterAttrs: attrs, Fd: theirs.FD(), Name: "theirs", DirectAction: true}))
	}
	for _, name := range []string{"free", "xdp", "handle", "protocol", "qdisc"} {
		addVeth(t, name, 1500)
		attrs := netlink.QdiscAttrs{LinkIndex: link(t, name).Attrs().Index, Handle: 0xffff0000, Parent: netlink.HANDLE_CLSACT}
		var qdisc netlink.Qdisc = &netlink.Clsact{QdiscAttrs: attrs}
		if name == "qdisc" {
			qdisc = &netlink.Ingress{QdiscAttrs: attrs}
		}
		testkit.Check(t, netlink.QdiscAdd(qdisc))
	}
	testkit.Check(t, netlink.LinkSetXdpFd(link(t, "xdp"), idle(t, ebpf.XDP, xdpPass).FD()))
	filter("handle", filterHandle, unix.ETH_P_ALL)
	filter("protocol", 1, unix.ETH_P_IP)
	filter("port1", 1, unix.ETH_P_ALL)
	testkit.Check(t, netlink.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "bridge"}}))

	state := func() map[string][]int {
		all, err := listLinks()
		testkit.Check(t, err)
		programs := map[string][]int{}
		for _, l := range all {
			programs[l.Attrs().Name] = attached(t, l.Attrs().Name)
		}
		return programs
	}
	before := state()
	for _, c := range []struct{ stable, netdev, want string }{
		{"bier1", "xdp", "xdp has another's XDP program"},
		{"bier1", "handle", "another's bpf filter"},
		{"bier1", "protocol", "another's bpf filter"},
		{"bier1", "qdisc", "needs clsact"},
		{"bier1", "port0", "already serves the edge bier0"},
		{"bier1", "missing", `no netdev "missing" for port 1`},
		{"bier1", "lo", "not Ethernet"},
		{"bier1", "bridge", "setting the native XDP program of bridge"},
		{"bier0", "bridge", "the edge of another NIC"},
		{"bier0", "port0", "a running process has the edge bier0 open"},
		{"xdp", "bridge", "is no edge's"},
	} {
		_, err := Open(Options{Netdevs: map[int]string{0: "free", 1: c.netdev}, Interface: c.stable, Mode: Native})
		testkit.Refused(t, err, c.want)
		if after := state(); !maps.EqualFunc(before, after, slices.Equal) {
			t.Fatalf("%+v changed %v to %v", c, before, after)
		}
	}

	testkit.Refused(t, Remove("bier0"), "a running process")

	// The edge shares its priority, leaves a port that it no longer has, and removes only what is its own.
	delete(r.options.Netdevs, 0)
	r.reopen()
	testkit.Check(t, r.Close())
	if len(attached(t, "port0")) != 0 || len(attached(t, "port1")) != 4 {
		t.Errorf("the programs are %v", state())
	}
	testkit.Check(t, errors.Join(Remove("bier0"), Remove("bier0"), Remove("xdp")))
	delete(before, "bier0")
	delete(before, "bier0-aux")
	before["port0"], before["port1"] = nil, before["handle"]
	if after := state(); !maps.EqualFunc(before, after, slices.Equal) {
		t.Errorf("Remove left %v, want %v", after, before)
	}
	testkit.Refused(t, r.Apply(Config{}), "closed")
}

func TestTheModeFollowsTheDriversFeatures(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 9000)
	testkit.Check(t, netlink.LinkAdd(&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "bridge"}}))
	r.options.Netdevs[2] = "bridge"
	var taps []*os.File
	for i, mtu := range []int{1500, 9202} {
		tap := &netlink.Tuntap{LinkAttrs: netlink.LinkAttrs{Name: fmt.Sprint("tap", i)}, Mode: netlink.TUNTAP_MODE_TAP, Flags: netlink.TUNTAP_NO_PI, Queues: 1}
		testkit.Check(t, netlink.LinkAdd(tap))
		testkit.Check(t, errors.Join(netlink.LinkSetMTU(tap, mtu), netlink.LinkSetUp(tap)))
		r.options.Netdevs[3+i], taps = tap.Name, append(taps, tap.Fds[0])
	}
	r.reopen()
	want, why := map[int]Mode{0: Native, 1: Native, 2: Generic, 3: Native, 4: Generic}, []string{"has no XDP", "9202 needs multi-buffer"}
	var kernel unix.Utsname
	var major, minor int
	testkit.Check(t, unix.Uname(&kernel))
	_, err := fmt.Sscanf(unix.ByteSliceToString(kernel.Release[:]), "%d.%d", &major, &minor)
	testkit.Check(t, err)
	if major*100+minor < 603 {
		want[0], want[1], want[3], why = Generic, Generic, Generic, []string{"from Linux 6.3"}
	}
	if got := r.Status().Modes; !maps.Equal(got, want) || slices.ContainsFunc(why, func(s string) bool { return !r.logged(s) }) {
		t.Errorf("the modes are %v, want %v for the reasons %q; the log:\n%s", got, want, why, &r.log)
	}

	s := receiver(t, remote[0])
	for range 2 {
		for i, tap := range taps {
			data := string(make([]byte, 1000+8000*i))
			_, err := tap.Write(copyFor(label, ownBit, packetOf(remote[0], data)))
			testkit.Check(t, err)
			s.want(data)
		}
		r.options.Mode = Generic
		r.reopen()
	}
	if _, mode, err := ownXDP(link(t, "tap0")); mode != Generic {
		t.Errorf("a change of mode left %q: %v", mode, err)
	}
}
