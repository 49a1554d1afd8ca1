package intent

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/underlay"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// An owner holds an intent as a router would.
type owner struct{ in *Intent }

func (o *owner) Intent() *Intent { return o.in }

func (o *owner) Reconverge(edit func(*Intent) (*Intent, error)) error {
	next, err := edit(o.in)
	if err == nil {
		o.in = next
	}
	return err
}

func TestIntentsWithoutATopology(t *testing.T) {
	if _, err := Parse(nil, nil); !errors.Is(err, errEmpty) {
		t.Errorf("parsing nothing: %v", err)
	}
	for _, in := range []*Intent{Restore(nil), Restore(&pb.Intent{Form: &pb.Intent_Tables{Tables: &pb.Tables{}}})} {
		_, errTree := in.Tree("", []string{"B"})
		_, errTLVs := in.OwnTLVs(&pb.TlvTypes{Isis: 250})
		_, _, errTables := in.Tables(driver.DefaultSizes())
		if !errors.Is(errTree, ErrNoTE) || !errors.Is(errTLVs, ErrNoTopology) || errors.Is(errTables, errEmpty) != (in == nil) {
			t.Errorf("%v: got %v, %v and %v", in.Message(), errTree, errTLVs, errTables)
		}
		if in.Network() != nil || testkit.Must(in.Root("")) != nil || testkit.Must(in.Underlay()) != nil {
			t.Errorf("%v has a network", in.Message())
		}
	}
}

func TestRestoreKeepsWhatItCannotRead(t *testing.T) {
	m := asIntent(following("nodes: [{name: A, colour: red}]"))
	m.GetTopology().Policy.Te = true
	in := Restore(m)
	_, _, errTables := in.Tables(driver.DefaultSizes())
	_, errTree := in.Tree("", []string{"A"})
	_, errTLVs := in.OwnTLVs(&pb.TlvTypes{Isis: 250})
	_, errRoot := in.Root("")
	_, errUnderlay := in.Underlay()
	for _, err := range []error{errTables, errTree, errTLVs, errRoot, errUnderlay} {
		testkit.Contains(t, fmt.Sprint(err), "colour")
	}
	if _, err := Parse(asIntent(following(fourNodes)), in); err != nil || in.Message() != m {
		t.Errorf("it has %v, and replacing it gives %v", in.Message(), err)
	}
}

func TestOnlyAFileWithoutAnIGPIsWarnedOfIslands(t *testing.T) {
	topology := following(fourNodes + "links: [{a: A, b: B}]")
	for _, topology.Ospf = range []*pb.Ospf{{}, nil} {
		if _, warnings := compiled(t, topology); strings.Contains(warnings, "3 islands") != (topology.Ospf == nil) {
			t.Errorf("with OSPF %v: %q", topology.Ospf != nil, warnings)
		}
	}
}

func TestAnIntentNeverChanges(t *testing.T) {
	newTopology := func() *pb.Topology {
		t := following(fourNodes+squareLinks+"lans: [{name: lan, subnet: 192.0.2.0/24, members: [A, C]}]", learntSquare()...)
		t.Policy.Te = true
		return t
	}
	in, fresh := parsed(newTopology()), parsed(newTopology())
	lan := ospfLink(0, 1, 3)
	lan.Lan, lan.A.Address, lan.B.Address, lan.A.Cost = "192.0.2.0/24", "192.0.2.1", "192.0.2.2", 9
	other := parsed(following(fourNodes, lan, ospfLink(1, 2, 3))).underlay.Learnt

	var all sync.WaitGroup
	for range 4 {
		all.Go(func() {
			named, _, errTables := in.Tables(driver.DefaultSizes())
			named.Reset()
			_, errTree := in.Tree("", []string{"C"})
			o := &owner{in}
			if err := errors.Join(errTables, errTree, Learner{o}.Commit(in.underlay.Scope, other)); err != nil || o.in.Network().LANs[0].Members[0].Cost != 9 {
				t.Errorf("got %v, and LANs %v", err, o.in.Network().LANs)
			}
		})
	}
	all.Wait()
	if !proto.Equal(in.Message(), fresh.Message()) || !reflect.DeepEqual(in.place, fresh.place) {
		t.Errorf("it has become %+v", in.Network())
	}
}

func TestWhatIsLearntStaysInItsScope(t *testing.T) {
	static := following(fourNodes)
	static.Ospf = nil
	for _, in := range []*Intent{nil, parsed(static), parsed(following(fourNodes))} {
		o := &owner{in}
		if err := (Learner{o}).Commit(underlay.Scope{IGP: OSPF, Router: "A", Area: "0.0.0.1"}, underlay.Learnt{}); err == nil || o.in != in {
			t.Errorf("%v took it, with error %v", in.Message(), err)
		}
	}
}
