package apifmt

import (
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// awkward names mean something else to YAML, or to a terminal.
var awkward = []string{
	"7", "0x10", "1e3", "true", "null", "~", "no", "<<", "a: b", "a, b", "# c", " x ", "[", `"`, `\u202e`, "'", "*a", "2001-01-01", "Köln", "😀",
	"\x1b[2J", "a\nb", "a\tb", "\x00", "\x7f", "\u0085", "\u009b", "\u202e", "\u2028", "\ufeff", "\uffff", strings.Repeat("long ", 60) + "\u202e",
}

func wantClean(t *testing.T, text string) {
	t.Helper()
	if strings.ContainsFunc(text, func(r rune) bool { return r != '\n' && isControl(r) }) {
		t.Errorf("a control character is in %q", text)
	}
}

func FuzzNamesSurviveBothForms(f *testing.F) {
	for _, name := range awkward {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		tables := &pb.Tables{Neighbors: []*pb.Neighbor{{Name: strings.ToValidUTF8(name, "?"), Port: new(uint32(0))}}}
		for _, write := range []func(proto.Message) (string, error){YAML, JSON} {
			text, err := write(tables)
			if err != nil {
				t.Fatal(err)
			}
			wantClean(t, text)
			if got, err := ReadTables("t", []byte(text)); err != nil || !proto.Equal(got, tables) {
				t.Errorf("%q reads back as %v, %v", text, got, err)
			}
		}
	})
}

// Neither end's packets tell of these while the session does not run.
func TestSessionShowsItsSettings(t *testing.T) {
	text := Session(&pb.BfdSessionStatus{Session: &pb.BfdSession{TxIntervalUs: 3300, RxIntervalUs: 50, Multiplier: 5, AdminDown: true}})
	if want := "tx 3.3ms, rx 50us, multiplier 5 shut down yes"; !strings.Contains(strings.Join(strings.Fields(text), " "), want) {
		t.Errorf("there is no %q in\n%s", want, text)
	}
}

func TestSessionsStayText(t *testing.T) {
	const nasty = "a\x1b[2J\u202e\nb"
	s := &pb.BfdSessionStatus{Session: &pb.BfdSession{Name: nasty, Neighbor: nasty}, Interface: nasty, Problem: nasty, Clients: []string{nasty}}
	event := Event(&pb.WatchResponse{Event: &pb.WatchResponse_BfdSession{BfdSession: s}})
	for _, text := range []string{Sessions([]*pb.BfdSessionStatus{s}), Session(s), event} {
		if !strings.Contains(text, Clean(nasty)) || strings.ContainsAny(text, "\x1b\u202e") || strings.Contains(text, "\nb") {
			t.Errorf("got %q", text)
		}
	}
}

func TestTextHasNoControlCharacters(t *testing.T) {
	for _, name := range awkward {
		neighbor, status := &pb.NeighborStatus{Name: name}, &pb.Status{Error: name}
		intent, err := Intent(&pb.GetIntentResponse{
			Intent: &pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{Router: name, FileName: name}}}, Tables: &pb.Tables{},
		})
		if _, errRead := ReadTables("t", []byte(intent)); err != nil || errRead != nil {
			t.Errorf("%q: %v, %v", intent, err, errRead)
		}
		wantClean(t, intent+Neighbors([]*pb.NeighborStatus{neighbor})+Device(status, &pb.GetCapabilitiesResponse{Device: name}))
		wantClean(t, Counters(&pb.ReadCountersResponse{Adjacencies: []*pb.AdjacencyCounters{{Name: name}}}))
		wantClean(t, Tables(&pb.ReadTablesResponse{
			Bifts:  []*pb.HardwareBift{{Rows: []*pb.Row{{Adjacency: name, WhileDown: []string{name}}}}},
			Labels: []*pb.Label{{Primary: &pb.LabelHop{Adjacency: name}}},
		}))
		wantClean(t, TLVs(&pb.GetBackupEgressTlvsResponse{Backup: name})+Tables(&pb.ReadTablesResponse{Bifts: []*pb.HardwareBift{{Rows: []*pb.Row{
			{Kind: pb.RowKind_ROW_KIND_TE, Adjacency: name}, {Kind: pb.RowKind_ROW_KIND_GRAFT, WhileUp: []string{name}},
		}}}}))
		for _, event := range []*pb.WatchResponse{
			{Event: &pb.WatchResponse_Status{Status: status}},
			{Event: &pb.WatchResponse_Neighbor{Neighbor: neighbor}},
			{Event: &pb.WatchResponse_NeighborDeleted{NeighborDeleted: name}},
		} {
			line := Event(event)
			if wantClean(t, line); strings.Count(line, "\n") != 1 {
				t.Errorf("%q is not one line", line)
			}
		}
	}
}

func TestBIFTKeepsABackupBelowItsPrimary(t *testing.T) {
	got := bift(&pb.HardwareBift{Key: &pb.BiftKey{Set: 1, Bsl: 64}, BiftId: 9, Rows: []*pb.Row{
		{BfrIds: []uint32{70}, EcmpBuckets: 0xffff},
		{BfrIds: []uint32{65}, WhileDown: []string{"A"}, EcmpBuckets: 0xff, Adjacency: "B", BiftId: 2, Backup: true, Bea: true},
		{BfrIds: []uint32{65, 66, 67, 69}, WhileUp: []string{"A"}, EcmpBuckets: 0xff, Adjacency: "A", BiftId: 1},
	}})
	const want = `BIFT of sub-domain 0, set 1, BSL 64, BIFT-id 9
BFR-IDS   ADJACENCY  BIFT-ID  WHILE   ECMP  ROLE      BEA
65-67,69  A          1        A up    0-7   primary   -
65        B          2        A down  0-7   backup    active
70        -          -        -       all   no route  -
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestReadTablesTakesAliasesAndBareNumbers(t *testing.T) {
	got, err := ReadTables("t", []byte("adjacencies:\n- {name: 7, push_labels: &stack [16, 17]}\n- {name: b, push_labels: *stack, host: True}\n"))
	want := &pb.Tables{Adjacencies: []*pb.Adjacency{
		{Name: "7", PushLabels: []uint32{16, 17}}, {Name: "b", PushLabels: []uint32{16, 17}, To: &pb.Adjacency_Host{Host: true}},
	}}
	if err != nil || !proto.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

// Python's json module writes a character beyond U+FFFF as two escapes, which are no YAML.
func TestReadTablesTakesAllOfJSON(t *testing.T) {
	got, err := ReadTables("t", []byte(`{"adjacencies": [{"name": "\ud83d\ude00", "host": true}, {"name": "true", "port": null}]}`))
	want := &pb.Tables{Adjacencies: []*pb.Adjacency{{Name: "😀", To: &pb.Adjacency_Host{Host: true}}, {Name: "true"}}}
	if err != nil || !proto.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestReadTablesRefuses(t *testing.T) {
	for text, want := range map[string]string{
		"":                                        "t: the file is empty",
		"# There is no intent yet.\n":             "t: the file is empty",
		"{}\n---\n{}\n":                           "t:2: a second YAML document",
		"- a\n":                                   "t: tables are a mapping",
		"tables:\n":                               "t: the tables are null",
		"ports: [\n":                              "t:2: invalid YAML",
		"ports:\n\t- number: 1\n":                 "t:2: invalid YAML: a tab indents this line",
		"ports:\u00a0[]\nbifts: []\n":             "t:1: invalid YAML: a no-break space",
		"```yaml\n{}\n```\n":                      "t:1: remove the Markdown fence",
		"neighbors:\n- name: K\xf6ln\n":           "t:2: this line is not UTF-8",
		"ports: &a [*a]\n":                        "nested too deeply",
		"ports: []\nports: []\n":                  `t:2: duplicate field "ports"`,
		"\n\nports:\n\n  - nmber: 1\n":            `t:5: unknown field "nmber"`,
		"ports:\n- number: -1\n":                  "t:2: invalid value",
		"ports:\n- number: 4294967296\n":          "t:2: invalid value",
		"adjacencies:\n- {port: 1, host: true}\n": "t:2:",
	} {
		if _, err := ReadTables("t", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", text, err, want)
		}
	}
}
