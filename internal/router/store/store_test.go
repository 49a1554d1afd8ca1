package store

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/base/statefile"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func sample() State {
	return State{
		Generation: 7, ElectionID: 1<<64 - 1, Held: []string{"<B>"},
		Intent: &pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{
			File: &pb.Topology_Data{Data: []byte("\xff\xfe")}, Router: "A", Policy: &pb.Policy{Strategy: pb.Strategy_STRATEGY_LFA},
		}}},
		Tables: &pb.Tables{
			Neighbors:   []*pb.Neighbor{{Name: "<B>", Port: new(uint32(0))}},
			Adjacencies: []*pb.Adjacency{{Name: "host", To: &pb.Adjacency_Host{Host: true}}},
			Bifts: []*pb.Bift{{Key: &pb.BiftKey{Bsl: 64}, Label: 99, Entries: []*pb.Entry{
				{BfrId: 1, Paths: []*pb.Path{{Hops: []*pb.Hop{{Adjacency: "host"}}}}},
			}}},
		},
		Slots: tables.Slots{
			Neighbors: map[string]int{"<B>": 3}, Adjacencies: map[string]int{"host": 1}, BIFTs: map[string]int{"sub-domain 0, set 0, BSL 64": 2},
		},
	}
}

func sessionsAlone() State {
	return State{Generation: 1, Tables: &pb.Tables{BfdSessions: []*pb.BfdSession{
		{Name: "east", Peer: "192.0.2.2", WayOut: &pb.BfdSession_Port{}, TxIntervalUs: 100, AdminDown: true},
	}}}
}

func withTE() State {
	s := sample()
	t := s.Intent.GetTopology()
	t.Policy.Te, t.TlvTypes = true, &pb.TlvTypes{Isis: 250}
	t.BackupEgressTlvs = []*pb.BackupEgressTlv{{Router: "A", Tlv: &pb.BackupEgressTlv_Isis{Isis: []byte{250, 4, 0, 1, 0, 2}}}}
	s.Tables.Neighbors = append(s.Tables.Neighbors, &pb.Neighbor{Name: "<B>/node", SecondBitOf: []string{"<B>"}})
	entry := s.Tables.Bifts[0].Entries[0]
	entry.Takeover = &pb.Takeover{Neighbors: []string{"<B>", "<B>/node"}, Hop: &pb.Hop{SwitchTo: 2}}
	s.Tables.Bifts = append(s.Tables.Bifts, &pb.Bift{
		Key: &pb.BiftKey{Bsl: 64, Kind: pb.BiftKind_BIFT_KIND_TE}, Label: 98, TeNext: []*pb.TeNext{{Bit: 7, NextBits: []uint32{8}}},
		TeEntries: []*pb.TeEntry{{
			Bit: 7, Adjacencies: []*pb.TeAdjacency{{Paths: entry.Paths, DoNotClear: true}},
			Frr: &pb.TeFrr{Neighbor: "<B>", Grafts: []*pb.Graft{{Trigger: 8, ClearBits: []uint32{8}, SetBits: []uint32{9}, UnlessDown: []string{"<B>/node"}}}},
		}},
	})
	s.Slots.Neighbors["<B>/node"], s.Slots.BIFTs["sub-domain 0, set 0, BSL 64, BIER-TE"] = 4, 0
	return s
}

func withFlows() State {
	s := sample()
	s.Flows = &pb.FlowSet{
		Flows: []*pb.Flow{
			{Group: "239.1.1.1", Receivers: []string{"<B>"}, BfrIds: []uint32{7}, Ttl: 9},
			{Group: "ff3e::1", Source: "2001:db8::1", Te: true, TeBits: []uint32{1, 7}},
		},
		Deliveries: []*pb.Delivery{
			{Group: "239.1.1.1", Source: "192.0.2.1", Local: true}, {EgressBfrId: 3}, {Egress: "<B>", Interfaces: []string{"eth2"}},
		},
	}
	return s
}

func open(t *testing.T, content []byte) *Store {
	t.Helper()
	s, err := Open(t.TempDir())
	if err == nil && content != nil {
		err = os.WriteFile(s.file.Path, content, 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { s.Close() })
	return s
}

func equal(a, b State) bool {
	messages := proto.Equal(a.Intent, b.Intent) && proto.Equal(a.Tables, b.Tables) && proto.Equal(a.Flows, b.Flows)
	a.Intent, a.Tables, a.Flows, b.Intent, b.Tables, b.Flows = nil, nil, nil, nil, nil, nil
	return messages && reflect.DeepEqual(a, b)
}

func format1(t testing.TB) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/format1.json")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestStateComesBack(t *testing.T) {
	s, empty := open(t, nil), &pb.Tables{}
	if got, err := s.Load(); err != nil || !equal(got, State{}) {
		t.Errorf("without a file: %+v, %v", got, err)
	}
	for _, want := range []State{
		sample(), {ElectionID: 3}, {Intent: &pb.Intent{Form: &pb.Intent_Tables{Tables: empty}}, Tables: empty}, sessionsAlone(), withTE(),
		withFlows(), {Flows: &pb.FlowSet{}}, withFlows(), sample(),
	} {
		if err := s.Save(&want); err != nil {
			t.Fatal(err)
		}
		if got, err := s.Load(); err != nil || !equal(got, want) {
			t.Errorf("got %+v, %v; want %+v", got, err, want)
		}
	}
}

// Each format opens, takes flows, and is then saved as the latest with nothing lost.
func TestEachFormatOpensAndMigrates(t *testing.T) {
	samples := []State{sample(), sessionsAlone(), withTE(), withFlows()}
	if len(samples) != format {
		t.Fatalf("there are %d samples for %d formats", len(samples), format)
	}
	for i, want := range samples {
		s := open(t, testkit.Must(os.ReadFile(fmt.Sprintf("testdata/format%d.json", i+1))))
		got, err := s.Load()
		if err != nil || !equal(got, want) {
			t.Fatalf("format %d: got %+v, %v", i+1, got, err)
		}
		got.Flows, want.Flows = withFlows().Flows, withFlows().Flows
		testkit.Check(t, s.Save(&got))
		if got, err = s.Load(); err != nil || !equal(got, want) {
			t.Errorf("format %d, saved again: got %+v, %v", i+1, got, err)
		}
		testkit.Contains(t, string(testkit.Must(os.ReadFile(s.file.Path))), fmt.Sprintf(`{"format":%d,`, format))
	}
}

func TestDamageIsNamedAndLeft(t *testing.T) {
	sound := bytes.TrimSpace(format1(t))
	s := open(t, nil)
	for i := range sound {
		flipped := bytes.Clone(sound)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{sound[:i], flipped} {
			if err := os.WriteFile(s.file.Path, damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			_, err := s.Load()
			if after, _ := os.ReadFile(s.file.Path); !errors.Is(err, statefile.ErrDamaged) || !strings.HasPrefix(err.Error(), s.file.Path) || !bytes.Equal(after, damaged) {
				t.Fatalf("%s: got %v", damaged, err)
			}
		}
	}
}

func TestLaterFormatIsNoDamage(t *testing.T) {
	if _, err := open(t, []byte(`{"format":5,"sha256":[]}`)).Load(); err == nil || !strings.Contains(err.Error(), "has format 5") {
		t.Errorf("got %v", err)
	}
}

func TestOneDaemonForEachFolder(t *testing.T) {
	s := open(t, nil)
	if _, err := Open(s.dir.Name()); err == nil || !strings.Contains(err.Error(), "another daemon") {
		t.Errorf("got %v", err)
	}
}
