package edge

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// wantFlow sends a packet through the programs, and wants a frame with each header, or no steering without a flow.
func (r *rig) wantFlow(wire *nstest.Port, c Channel, headers []Header) {
	r.t.Helper()
	packet := packetOf(c, "data")
	if headers == nil {
		if verdict, _ := run(r.t, r.objects.Steer, plain(packet)); verdict != tcNext {
			r.t.Fatalf("%s has no flow, and steering returned %d", c, verdict)
		}
		return
	}
	r.impose(plain(packet))
	for _, h := range headers {
		got, want := wire.Receive(), newBIER(h.BIFT, packet, h.Bits...)
		want.bfirID, want.entropy = ownID, entropyOf(got)
		if !bytes.Equal(got[12:], want.frame(packet)[12:]) {
			r.t.Fatalf("%s left as %x, want %+v", c, got, h)
		}
	}
}

// The table grows several times on the way, and its places get longer.
func TestPatchesLeaveWhatAModelHas(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r, random := newRig(t, Auto, 1500), rand.New(rand.NewPCG(1, 2))
	wire := nstest.Open(t, "port0-far", typeMPLS)
	const channels, rounds = 400, 60
	model, packets := map[Channel][]Header{}, map[Channel]uint64{}
	for round := range rounds {
		var p Patch
		for _, i := range random.Perm(channels)[:1+random.IntN(30)] {
			c := nth(i)
			if delete(model, c); random.IntN(4) == 0 {
				p.DeleteFlows = append(p.DeleteFlows, c)
				delete(packets, c)
				continue
			}
			bsl := 64 << random.IntN(1+5*round/rounds)
			for set := range uint32(1 + random.IntN(3)) {
				model[c] = append(model[c], Header{BIFT{ID: 1000 + set, BSL: bsl}, []int{1 + random.IntN(bsl)}})
			}
			p.Flows = append(p.Flows, Flow{c, 64, model[c]})
		}
		testkit.Check(t, r.Update(p))
		for i := range channels {
			if r.wantFlow(wire, nth(i), model[nth(i)]); model[nth(i)] != nil {
				packets[nth(i)]++
			}
		}
	}
	r.reopen()
	counters := r.counters().Flows
	maps.DeleteFunc(counters, func(c Channel, n FlowCounters) bool { return n.Packets == packets[c] })
	if len(counters) > 0 || len(r.counters().Flows) != len(model)+len(sent) {
		t.Errorf("%d flows count for the model's %d, and these are wrong: %v", len(r.counters().Flows), len(model), counters)
	}
	testkit.Refused(t, r.Update(Patch{}), "only be replaced whole")
}

func TestAPacketSeesAllOfAPatchOrNone(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	patch := func(n int) Patch {
		bits := []int{1 + n%256}
		return Patch{Flows: []Flow{{nth(n), 1, nil}, {sent[0], 64, []Header{{label, bits}, {BIFT{ID: 1001, BSL: 256}, bits}}}}}
	}
	testkit.Check(t, r.Update(patch(0)))
	wire, out, in := nstest.Open(t, "port0-far", typeMPLS), sender(t, sent[0], "bier0"), receiver(t, remote[1])
	done := make(chan error, 1)
	go func() {
		var err error
		for n := 1; n <= 100 && err == nil; n++ {
			err = r.Update(patch(n))
		}
		done <- err
	}()
	for n := 0; n == 0 || len(done) == 0; n++ {
		data := strconv.Itoa(n)
		out.send(data)
		if first, second := wire.Receive(), wire.Receive(); !slices.Equal(first[18:], second[18:]) || dataOf(t, innerOf(first)) != data {
			t.Fatalf("packet %d left as\n%x\n%x", n, first, second)
		}
		wire.Send(copyFor(label, ownBit, packetOf(remote[1], data)))
		in.want(data)
	}
	testkit.Check(t, <-done)
	r.wantDrops(nil)
}

func TestPatchedDeliveriesAndTheMTU(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	addVeth(t, "red", 1500)
	wire, customer, local := nstest.Open(t, "port0-far", typeMPLS), nstest.Open(t, "red-far", typeIPv4), receiver(t, remote[0])
	testkit.Check(t, r.Update(Patch{Deliveries: []Delivery{{Interfaces: []string{"red"}}}}))
	wire.Send(copyFor(label, ownBit, packetOf(remote[0], "for the customer")))
	if got := dataOf(t, customer.Receive()[14:]); got != "for the customer" {
		t.Errorf("the customer got %q", got)
	}
	testkit.Check(t, r.Update(Patch{DeleteDeliveries: []Match{{}}}))
	wire.Send(copyFor(label, ownBit, packetOf(remote[0], "by the built-in delivery")))
	local.want("by the built-in delivery")

	before := r.Status().MTU
	testkit.Check(t, r.Update(Patch{Flows: []Flow{{nth(0), 64, []Header{{BIFT{ID: 1001, BSL: 1024}, []int{1}}}}}}))
	during := link(t, "bier0").Attrs().MTU
	testkit.Check(t, r.Update(Patch{DeleteFlows: []Channel{nth(0)}}))
	if after := link(t, "bier0").Attrs().MTU; during != before-(1024-256)/8 || after != before {
		t.Errorf("the MTU was %d, then %d with a BSL of 1024, and then %d", before, during, after)
	}
}

func TestARefusedPatchLeavesNoTrace(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r := newRig(t, Auto, 1500)
	wire, headers := nstest.Open(t, "port0-far", typeMPLS), []Header{{label, []int{9}}}
	var full Patch
	for i := range MaxFlows {
		full.Flows = append(full.Flows, Flow{nth(i), 64, headers})
	}
	testkit.Refused(t, r.Update(full), "holds 32768 flows")
	testkit.Refused(t, r.Update(Patch{Flows: full.Flows[:1], Deliveries: []Delivery{{Interfaces: []string{"port1"}}}}), "no customer interface")

	// The kernel refuses the last step, when the spare has the change already.
	rules := r.objects.Rules
	r.objects.Rules = testkit.Must(rules.Clone())
	testkit.Check(t, r.objects.Rules.Close())
	testkit.Refused(t, r.Update(Patch{Flows: full.Flows[:1], DeleteFlows: sent[:1]}), "replacing the edge's table")
	r.objects.Rules = rules
	for range 2 {
		r.wantFlow(wire, nth(0), nil)
		r.wantFlow(wire, sent[0], baseConfig().Flows[0].Headers)
		testkit.Check(t, r.Update(Patch{Flows: full.Flows[1:2]}))
		r.wantFlow(wire, nth(1), headers)
	}
	if got := r.counters().Flows; len(got) != len(sent)+1 || got[sent[0]].Packets != 2 {
		t.Errorf("the counters are %v", got)
	}
}

func TestAPatchWritesFewCellsOfALargeTable(t *testing.T) {
	if !inNamespace(t) {
		return
	}
	r, c := newRig(t, Auto, 1500), baseConfig()
	flow := func(i int) Flow { return Flow{nth(i), 64, []Header{{label, []int{9}}}} }
	for i := range 32000 {
		c.Flows = append(c.Flows, flow(i))
	}
	testkit.Check(t, r.Apply(c))
	table, before := r.table, bytes.Clone(r.table.live.memory)
	const added = 20
	for i := range added {
		testkit.Check(t, r.Update(Patch{Flows: []Flow{flow(32000 + i)}}))
	}
	changed := 0
	for i := range uint32(len(before) / cellSize) {
		changed += int(flag(r.table == table && !bytes.Equal(before[i*cellSize:][:cellSize], table.live.cells(i, 1))))
	}
	if r.table != table || changed > 20*added || !bytes.Equal(table.live.memory, table.spare.memory) {
		t.Errorf("%d flows made a new table (%t), changed too many cells (%d), or left the spare behind", added, r.table != table, changed)
	}
}
