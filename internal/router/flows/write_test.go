package flows

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const group = "239.1.1.1"

func flowKey(group string) Key { return testkit.Must(ParseKey(FlowKind, group, "", "", 0)) }

func nth(i int) string { return fmt.Sprintf("239.2.%d.%d", i>>8, i&255) }

func to(op Op, group string, receivers ...string) Update {
	return Update{Op: op, Key: flowKey(group), Flow: Flow{Receivers: receivers}}
}

func put(f Flow) Update { return Update{Key: flowKey(group), Flow: f} }

func (u Update) at(revision uint64) Update {
	u.IfRevision = &revision
	return u
}

// A router takes writes as the daemon does.
type router struct {
	t *testing.T
	*Domain
	*Set
}

func newRouter(t *testing.T, file, name string) *router {
	d, _ := domains(t, topologyOf(file, name, &pb.Policy{Te: true}))
	return &router{t, d, NewSet()}
}

func (r *router) try(w Write) (edge.Patch, error) {
	c, err := r.Write(w)
	if err != nil {
		return edge.Patch{}, err
	}
	p, _, err := r.Judge(c, missing)
	if err == nil {
		r.Set = c.New
	}
	return p, err
}

func (r *router) write(owner string, updates ...Update) {
	r.t.Helper()
	_, err := r.try(Write{Owner: owner, Updates: updates})
	testkit.Check(r.t, err)
}

func (r *router) refuse(kind fault.Kind, text string, w Write) {
	r.t.Helper()
	_, err := r.try(w)
	if testkit.Refused(r.t, err, text); fault.Of(err) != kind {
		r.t.Errorf("%v is of kind %d, want %d", err, fault.Of(err), kind)
	}
}

func by(owner string, updates ...Update) Write { return Write{Owner: owner, Updates: updates} }

// want takes each entry as "owner group receivers revision".
func (r *router) want(entries ...string) {
	r.t.Helper()
	var got []string
	for e := range r.All() {
		got = append(got, strings.TrimSpace(fmt.Sprintln(e.Owner, e.Group, strings.Join(e.Flow.Receivers, ","), e.Revision)))
	}
	wantEqual(r.t, got, entries)
}

func (r *router) wantSent(want string) {
	r.t.Helper()
	f := resolved(r.Domain, r.Set).Flows[0]
	wantEqual(r.t, fmt.Sprint(f.TTL, f.Headers[0].Bits), want)
}

func TestUpdatesGoInOrder(t *testing.T) {
	r, remove := newRouter(t, twoSets, "A"), to(Delete, "ff3e:0::1")
	r.write("", to(Put, "ff3e::1", "B"), to(Put, "239.1.1.10", "B"))
	r.refuse(fault.NotFound, "update 2 of 2: there is no flow (*,ff3e::1)", by("", remove, remove))
	old := r.Set
	r.write("", to(Put, "239.1.1.9", "C"), remove, to(Put, "239.1.1.10", "B"), to(AddReceivers, "239.1.1.9", "B"))
	r.want("239.1.1.9 B,C 2", "239.1.1.10 B 1")
	r.Set = old
	r.want("239.1.1.10 B 1", "ff3e::1 B 1")
}

func TestSingleReceivers(t *testing.T) {
	r := newRouter(t, twoSets, "A")
	r.write("", to(AddReceivers, group, "C"))
	r.write("", to(AddReceivers, group, "B", "B"))
	before := r.Set
	if r.write("", to(AddReceivers, group, "B")); r.Set != before {
		t.Error("a receiver that was there already made a new set")
	}
	r.refuse(fault.None, `unknown node "X"`, by("", to(AddReceivers, group, "D", "X")))
	r.refuse(fault.None, "no receiver", by("", to(RemoveReceivers, group)))
	r.refuse(fault.NotFound, `no receiver named "D"`, by("", to(RemoveReceivers, group, "B", "D")))
	r.refuse(fault.NotFound, "given as BFR-id 64", by("", Update{Op: RemoveReceivers, Key: flowKey(group), Flow: Flow{BFRIDs: []uint32{64}}}))
	r.want(group + " B,C 2")

	// A receiver that the intent has lost refuses only a write that names it again.
	r.Domain = newRouter(t, strings.ReplaceAll(twoSets, ": C", ": C2"), "A").Domain
	r.write("", to(AddReceivers, group, "D"))
	r.write("", to(RemoveReceivers, group, "B"))
	r.write("other", to(Put, group, "B"))
	r.refuse(fault.None, `unknown node "C"`, by("", to(Put, group, "C", "D")))
	r.write("", to(RemoveReceivers, group, "C", "D"))
	r.want("other " + group + " B 5")
	r.refuse(fault.NotFound, `there is one of the owner "other"`, by("", to(RemoveReceivers, group, "B")))

	r.write("other", put(Flow{Receivers: []string{"B"}, TTL: 9}), to(RemoveReceivers, group, "B"))
	wantEqual(t, listed(r.Domain, r.Set)[0].Problem, "it has no receiver")
	r.write("other", to(AddReceivers, group, "D"))
	r.wantSent("9 [1]")
}

func TestOwnersAddUp(t *testing.T) {
	r := newRouter(t, example("te-nine.yaml"), "A")
	r.write("", put(Flow{Receivers: []string{"D"}, TTL: 9}), to(Put, "239.9.9.9", "D"))
	r.wantSent("9 [1]")
	r.write("joins", to(Put, group, "D", "H"))
	r.wantSent("64 [1 4]") // the default is a TTL too
	r.write("te", put(Flow{Receivers: []string{"D"}, TE: true, TTL: 99}))
	r.wantSent("99 [1 4 36 39 44 52 58]")

	toD, toBoth := []uint32{1, 36, 39, 44}, []uint32{1, 4, 36, 39, 44, 52, 58}
	r.refuse(fault.None, `does not deliver to "H"`, by("te", put(Flow{TEBits: toD})))
	r.write("te", put(Flow{TEBits: toBoth}))
	r.refuse(fault.None, `the flow of the owner "te" has another BIER-TE tree`, by("", put(Flow{TEBits: toD})))
	r.refuse(fault.None, `does not deliver to "F"`, by("joins", to(AddReceivers, group, "F")))

	for _, owner := range []string{"te", ""} {
		testkit.Must(r.try(Write{Owner: owner, Replace: true}))
	}
	r.want("joins " + group + " D,H 2")
	r.wantSent("64 [1 4]")
	wantEqual(t, r.Owners, map[string]Usage{"joins": {2, [2]int{1, 0}}})
}

func TestDeliveriesAddUpHoweverTheEgressIsNamed(t *testing.T) {
	r := newRouter(t, example("egress-eight.yaml"), "F")
	deliver := func(egress string, id uint32, interfaces ...string) Update {
		return Update{Key: Key{Kind: DeliveryKind, Egress: egress, EgressID: id}, Delivery: Delivery{id != 0, interfaces}}
	}
	r.write("a", deliver("E", 0, "eth2", "eth3"))
	r.write("b", deliver("", 3, "eth1", "eth2"))
	wantEqual(t, resolved(r.Domain, r.Set).Deliveries, []edge.Delivery{{Match: edge.Match{Egress: 3}, Local: true, Interfaces: []string{"eth1", "eth2", "eth3"}}})
	var many []string
	for i := range edge.MaxInterfaces - 2 {
		many = append(many, fmt.Sprint("vlan", i))
	}
	for _, owner := range []string{"0", "c"} {
		r.refuse(fault.None, "has 65 interfaces", by(owner, deliver("", 3, many...)))
	}
}

func TestConditions(t *testing.T) {
	r := newRouter(t, twoSets, "A")
	whole := func(revision uint64, updates ...Update) Write {
		return Write{Owner: "a", Replace: true, IfRevision: &revision, Updates: updates}
	}
	r.refuse(fault.Conflict, "does not exist", by("a", to(Put, group, "B").at(1)))
	r.write("a", to(Put, group, "B").at(0), to(AddReceivers, group, "C").at(0))
	r.write("b", to(Put, group, "D").at(0))
	r.write("a", to(Put, "239.9.9.9", "D"))
	r.refuse(fault.Conflict, "exists already, at revision 1", by("a", to(Put, group, "B").at(0)))
	r.write("a", to(Delete, group).at(1))
	r.refuse(fault.Conflict, `of the owner "a" is at revision 4, and the write was for revision 3`, whole(3))

	// What is made again never has a revision that it has had.
	r.write("a", to(Put, group, "B", "C"))
	r.refuse(fault.Conflict, "is at revision 5", by("a", to(Delete, group).at(1)))
	r.write("b", to(Delete, group))
	testkit.Must(r.try(whole(5, to(Put, group, "B", "C").at(5))))
	r.want("a " + group + " B,C 5")
	wantEqual(t, r.Owners["a"].Revision, 7)
}

func TestLimits(t *testing.T) {
	r := newRouter(t, twoSets, "A")
	for _, name := range []string{" ", "-a", "a b", "a\n", "é", strings.Repeat("a", 65)} {
		r.refuse(fault.None, "no name for an owner", by(name))
	}
	for i := range MaxOwners {
		r.write(fmt.Sprint("owner-", i), to(Put, group, "B"))
	}
	r.refuse(fault.TooLarge, "too many owners", by("", to(Put, group, "B")))

	r.Set = NewSet()
	var all []Update
	for i := range edge.MaxFlows {
		all = append(all, to(Put, nth(i), "B"))
	}
	for i := range MaxEntries / edge.MaxFlows {
		r.Set = testkit.Must(r.Write(by(fmt.Sprint(i), all...))).New
	}
	r.refuse(fault.TooLarge, "there would be 32769, and the edge holds 32768", by("0", to(Put, group, "B")))
	r.refuse(fault.TooLarge, "all owners together", by("", all[0]))
}

func TestAWriteCannotChangeOneFlowWithoutEnd(t *testing.T) {
	large := Flow{}
	for id := range uint32(1 << 14) {
		large.BFRIDs = append(large.BFRIDs, 1+id)
	}
	updates := []Update{put(large)}
	for range maxCopied / len(large.BFRIDs) {
		updates = append(updates, Update{Op: AddReceivers, Key: flowKey(group), Flow: Flow{BFRIDs: []uint32{1}}})
	}
	r := newRouter(t, twoSets, "A")
	r.refuse(fault.TooLarge, "update 1026 of 1026: too many updates of flow (*,239.1.1.1)", by("", append(updates, updates[1])...))
}

func TestRemovingAReceiverOfAGivenTreeWarns(t *testing.T) {
	r := newRouter(t, example("te-nine.yaml"), "A")
	tree := Flow{Receivers: []string{"D"}, TEBits: []uint32{1, 4, 36, 39, 44, 52, 58}}
	r.write("", put(tree), to(AddReceivers, group, "H"))
	warnings := func(u Update) []string {
		_, list, err := r.Judge(testkit.Must(r.Write(by("", u))), missing)
		testkit.Check(t, err)
		return list
	}
	testkit.Contains(t, fmt.Sprint(warnings(to(RemoveReceivers, group, "H"))), "does not stop its packets")
	wantEqual(t, warnings(to(AddReceivers, group, "H")), nil)
	wantEqual(t, warnings(put(tree)), nil)
}

// The edge gets only patches and the disk only diffs. Each must end up with what the whole set would give it.
func TestPatchesAndDiffsAddUpToTheWhole(t *testing.T) {
	r, random := newRouter(t, example("egress-eight.yaml"), "F"), rand.New(rand.NewPCG(1, 2))
	pick := func(list ...string) string { return list[random.IntN(len(list))] }
	running, stored, accepted := map[any]string{}, map[string]*pb.FlowEvent{}, 0
	patch := func(m map[any]string, p edge.Patch) map[any]string {
		for _, c := range p.DeleteFlows {
			delete(m, c)
		}
		for _, match := range p.DeleteDeliveries {
			delete(m, match)
		}
		for _, f := range p.Flows {
			m[f.Channel] = fmt.Sprint(f.TTL, f.Headers)
		}
		for _, d := range p.Deliveries {
			m[d.Match] = fmt.Sprint(d.Local, d.Interfaces)
		}
		return m
	}
	for range 3000 {
		w := Write{Owner: pick("", "a", "b"), Replace: random.IntN(40) == 0}
		for range 1 + random.IntN(3) {
			u := to(Op(random.IntN(4)), nth(random.IntN(3)), pick("A", "D", "E", "H"))
			if u.Op == Put {
				u.Flow.TE, u.Flow.TTL = random.IntN(4) == 0, uint32(random.IntN(2))
			}
			if random.IntN(3) == 0 {
				u = Update{Op: u.Op % 2, Key: u.Key, Delivery: Delivery{random.IntN(2) == 0, []string{pick("eth1", "eth2")}}}
				if u.Kind, u.Egress = DeliveryKind, pick("", "E"); u.Egress == "" {
					u.EgressID = 3 * uint32(random.IntN(2))
				}
			}
			w.Updates = append(w.Updates, u)
		}
		old := r.Set
		p, err := r.try(w)
		if err != nil {
			continue
		}
		accepted++
		whole := resolved(r.Domain, r.Set)
		wantEqual(t, patch(running, p), patch(map[any]string{}, edge.Patch{Flows: whole.Flows, Deliveries: whole.Deliveries}))
		for _, d := range r.Since(old) {
			name := fmt.Sprint(d.Entry().Owner, d.Entry().Key)
			if delete(stored, name); d.New != nil {
				stored[name] = d.Event(r.Revision)
			}
		}
		again := NewSet()
		testkit.Check(t, json.Unmarshal(testkit.Must(json.Marshal(r.Set)), again))
		for _, event := range stored {
			testkit.Check(t, again.Restore(event))
		}
		wantEqual(t, []any{slices.Collect(again.All()), again.Revision, again.Owners, again.keys}, []any{slices.Collect(r.All()), r.Revision, r.Owners, r.keys})
		if wantEqual(t, len(old.Since(r.Set)), len(r.Since(old))); t.Failed() {
			t.Fatalf("after %+v", w)
		}
	}
	if accepted < 1000 {
		t.Errorf("only %d writes were accepted", accepted)
	}
}
