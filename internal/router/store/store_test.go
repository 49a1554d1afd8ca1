package store

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/base/statefile"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func sample() State {
	held := []neighbors.Record{{Identity: tables.IdentityOf(&pb.Neighbor{Name: "<B>"}), Held: true}}
	return State{ElectionID: 1<<64 - 1, Neighbors: held, Config: &Config{
		Generation: 7,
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
	}}
}

func sessionsAlone() State {
	return State{Config: &Config{Generation: 1, Tables: &pb.Tables{BfdSessions: []*pb.BfdSession{
		{Name: "east", Peer: "192.0.2.2", WayOut: &pb.BfdSession_Port{}, TxIntervalUs: 100, AdminDown: true},
	}}}}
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
	s.Flows = setOf(&pb.FlowSet{
		Flows: []*pb.Flow{
			{Group: "239.1.1.1", Receivers: []string{"<B>"}, BfrIds: []uint32{7}, Ttl: 9},
			{Group: "ff3e::1", Source: "2001:db8::1", Te: true, TeBits: []uint32{1, 7}},
		},
		Deliveries: []*pb.Delivery{
			{Group: "239.1.1.1", Source: "192.0.2.1", Local: true}, {EgressBfrId: 3}, {Egress: "<B>", Interfaces: []string{"eth2"}},
		},
	})
	return s
}

// withKeys has what state.json cannot hold: keys, a wait, counters, and a hold on an absent neighbour.
func withKeys() State {
	s, at := withFlows(), time.Unix(1e9, 5).UTC()
	key := &pb.NeighborKey{Kind: pb.NeighborKind_NEIGHBOR_KIND_LINK, Node: "<B>", Vlan: 7}
	s.Tables.Neighbors[0].Key, s.Tables.Adjacencies[0].Link, s.Tables.Adjacencies[0].ToProxy = key, key, true
	s.Neighbors = []neighbors.Record{
		{Identity: tables.Identity{Name: "<B>@0", Key: tables.KeyOf(s.Tables.Neighbors[0])}, Held: true, Switchovers: 1 << 40},
		{Identity: tables.IdentityOf(&pb.Neighbor{Name: "gone"}), Held: true},
		{Identity: tables.IdentityOf(&pb.Neighbor{Name: "C"}), State: pb.NeighborState_NEIGHBOR_STATE_WAITING, Since: at, BackAt: at, RestoreAt: at, Flaps: 2},
	}
	return s
}

// folder makes one with a state.json, unless that is nil.
func folder(t *testing.T, file []byte) string {
	dir := t.TempDir()
	if file != nil {
		testkit.Check(t, os.WriteFile(filepath.Join(dir, fileName), file, 0o600))
	}
	return dir
}

func load(dir string) (State, error) {
	s, state, err := Open(dir)
	if err == nil {
		err = s.Close()
	}
	return state, err
}

func save(t *testing.T, dir string, state State) {
	t.Helper()
	s, _, err := Open(dir)
	testkit.Check(t, err)
	testkit.Check(t, errors.Join(s.Save(&state), s.Close()))
}

func equal(a, b State) bool {
	return proto.Equal(a.Intent, b.Intent) && proto.Equal(a.Tables, b.Tables) && sameFlows(a.Flows, b.Flows) &&
		a.Generation == b.Generation && a.ElectionID == b.ElectionID && reflect.DeepEqual(a.Slots, b.Slots) && slices.Equal(a.Neighbors, b.Neighbors)
}

func wantState(t *testing.T, when, dir string, want State) {
	t.Helper()
	if got, err := load(dir); err != nil || !equal(got, want) {
		t.Fatalf("%s: got %+v, %v; want %+v", when, got, err, want)
	}
}

func sampleFile(format int) []byte {
	return testkit.Must(os.ReadFile(fmt.Sprintf("testdata/format%d.json", format)))
}

func TestStateComesBack(t *testing.T) {
	dir, empty := folder(t, nil), &pb.Tables{}
	wantState(t, "in a new folder", dir, State{Config: &Config{}})
	for i, want := range []State{
		sample(), {Config: &Config{}, ElectionID: 3}, {Config: &Config{Intent: &pb.Intent{Form: &pb.Intent_Tables{Tables: empty}}, Tables: empty}},
		sessionsAlone(), withTE(), withFlows(), withKeys(), sample(),
	} {
		save(t, dir, want)
		wantState(t, fmt.Sprint("state ", i), dir, want)
	}
}

func TestEachFormatMigratesAndRollsBack(t *testing.T) {
	samples := []State{sample(), sessionsAlone(), withTE(), withFlows()}
	if len(samples) != fileFormat {
		t.Fatalf("there are %d samples for %d formats", len(samples), fileFormat)
	}
	for i, want := range samples {
		dir := folder(t, sampleFile(i+1))
		file := filepath.Join(dir, fileName)
		wantState(t, "migrated", dir, want)
		wantState(t, "opened again", dir, want)
		if err := (statefile.File{Path: file, Format: fileFormat}).Load(nil); err == nil || !strings.Contains(err.Error(), "run the newer one") {
			t.Errorf("the last release would get %v", err)
		}

		save(t, dir, withKeys())
		testkit.Check(t, os.Rename(file+".old", file))
		if !bytes.Equal(testkit.Must(os.ReadFile(file)), sampleFile(i+1)) {
			t.Errorf("format %d was not kept as it was", i+1)
		}
		wantState(t, "rolled back and upgraded again", dir, want)

		// What the rollback gave up is still there.
		db := filepath.Join(dir, databaseName)
		testkit.Check(t, os.Rename(db+".old", db))
		wantState(t, "the former database", dir, withKeys())
	}
}

func TestMigrationBeginsAnewAfterACrash(t *testing.T) {
	for _, left := range []string{databaseName + ".new", fileName + ".old", databaseName, fileName + ".new"} {
		dir := folder(t, sampleFile(4))
		testkit.Check(t, os.WriteFile(filepath.Join(dir, left), []byte("half"), 0o600))
		wantState(t, "beside "+left, dir, withFlows())
	}
}

func TestDowngradeKeepsAllThatTheFileCanHold(t *testing.T) {
	dir := folder(t, nil)
	save(t, dir, withKeys())
	warnings := testkit.Must(Downgrade(dir))
	if want := []string{`the hold on the absent neighbour "gone" is not kept`}; !slices.Equal(warnings, want) {
		t.Errorf("the warnings are %q", warnings)
	}
	testkit.Contains(t, string(testkit.Must(os.ReadFile(filepath.Join(dir, fileName)))), `{"format":4,`)
	wantState(t, "upgraded again", dir, withFlows())

	missing := filepath.Join(dir, "missing")
	if _, err := Downgrade(missing); err == nil || !strings.Contains(err.Error(), "is no state folder") {
		t.Errorf("got %v", err)
	}
}

// refused reports whether the folder is refused with content at path, which must then be named and left as it is.
func refused(t *testing.T, path string, content []byte) (State, bool) {
	t.Helper()
	testkit.Check(t, ifExists(os.Remove(path))) // bbolt keeps its lock on one at which it panics
	testkit.Check(t, os.WriteFile(path, content, 0o600))
	state, err := load(filepath.Dir(path))
	if after, _ := os.ReadFile(path); err != nil && (!errors.Is(err, statefile.ErrDamaged) || !strings.HasPrefix(err.Error(), path) || !bytes.Equal(after, content)) {
		t.Fatalf("got %v", err)
	}
	return state, err != nil
}

func TestDamagedFileIsNamedAndLeft(t *testing.T) {
	sound, path := bytes.TrimSpace(sampleFile(1)), filepath.Join(t.TempDir(), fileName)
	for i := range sound {
		flipped := bytes.Clone(sound)
		flipped[i] ^= 1
		for _, damaged := range [][]byte{sound[:i], flipped} {
			if _, refused := refused(t, path, damaged); !refused {
				t.Fatalf("this opens: %s", damaged)
			}
		}
	}
}

// Damage to a page that is not in use is harmless, and that to the latest meta page looks like a crash in mid-save.
func TestDamagedDatabaseNeverOpensAsAnotherState(t *testing.T) {
	dir := folder(t, sampleFile(4))
	save(t, dir, withKeys())
	path := filepath.Join(dir, databaseName)
	sound, page := testkit.Must(os.ReadFile(path)), os.Getpagesize()
	for _, size := range []int{0, 1, page, 2 * page, 3 * page} {
		if _, refused := refused(t, path, sound[:size]); !refused {
			t.Errorf("the first %d bytes open", size)
		}
	}
	random, refusals := rand.New(rand.NewPCG(1, 2)), 0
	for range 1000 {
		damaged, at := bytes.Clone(sound), page*random.IntN(len(sound)/page)+random.IntN(1<<random.IntN(11))
		damaged[at] ^= 1 << random.IntN(8)
		state, refused := refused(t, path, damaged)
		if refused {
			refusals++
		} else if !equal(state, withKeys()) && (at >= 2*page || !equal(state, withFlows())) {
			t.Fatalf("with byte %d changed, it opens as %+v", at, state)
		}
	}
	if refusals == 0 {
		t.Error("no damage was met")
	}

	testkit.Check(t, os.Remove(path))
	if _, err := load(dir); !errors.Is(err, statefile.ErrDamaged) {
		t.Errorf("without its database: %v", err)
	}
}

func TestLaterFormatIsNoDamage(t *testing.T) {
	if _, err := load(folder(t, []byte(`{"format":6,"sha256":[]}`))); err == nil || !strings.Contains(err.Error(), "has format 6") {
		t.Errorf("got %v", err)
	}
}

func TestOneDaemonForEachFolder(t *testing.T) {
	dir := t.TempDir()
	s, _, err := Open(dir)
	testkit.Check(t, err)
	defer s.Close()
	_, opening := load(dir)
	_, downgrading := Downgrade(dir)
	for _, err := range []error{opening, downgrading} {
		if err == nil || !strings.Contains(err.Error(), "another daemon") {
			t.Errorf("got %v", err)
		}
	}
}
