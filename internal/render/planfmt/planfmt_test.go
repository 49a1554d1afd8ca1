package planfmt

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func render(t *testing.T, net *topology.Network, opts Options, plans ...*frr.Plan) string {
	t.Helper()
	var out strings.Builder
	p := NewPrinter(&out, net, opts)
	for _, plan := range plans {
		if err := p.Print(p.Format(plan)); err != nil {
			t.Fatal(err)
		}
	}
	if err := p.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func allPlans(net *topology.Network, opts frr.Options) (plans []*frr.Plan) {
	planner := frr.NewPlanner(net, opts)
	for n := range net.Nodes {
		if !net.Nodes[n].NoBIER {
			plans = append(plans, planner.Plan(n))
		}
	}
	return plans
}

func TestFigure3(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	plan := frr.NewPlanner(net, frr.Options{Strategy: frr.LFA, Protect: frr.ProtectLink}).Plan(0)
	got := render(t, net, Options{Failure: topology.Failure{Links: []int{0}}}, plan)
	const want = `B1's extended BIFT
+--------+---------+---------+---------+----------+-------+-----+------------------------------+
| BFR-id | F-BM    | BFR-NBR | BF-BM   | BBFR-NBR | BFA   | BEA | Comment: protects failure of |
+========+=========+=========+=========+==========+=======+=====+==============================+
| 2      | 0000110 | B2      | 1111110 | B6       | Plain |     | Link B1->B2                  |
+--------+---------+---------+---------+----------+-------+-----+------------------------------+
| 3      | 0000110 | B2      | 1111110 | B6       | Plain |     | Link B1->B2                  |
+--------+---------+---------+---------+----------+-------+-----+------------------------------+
| 4      | 1111000 | B6      | 1111110 | B2       | Plain | 1   | Link B1->B6                  |
+--------+---------+---------+---------+----------+-------+-----+------------------------------+
| 5      | 1111000 | B6      | 1111110 | B2       | Plain | 1   | Link B1->B6                  |
+--------+---------+---------+---------+----------+-------+-----+------------------------------+
| 6      | 1111000 | B6      | 1111110 | B2       | Plain | 1   | Link B1->B6                  |
+--------+---------+---------+---------+----------+-------+-----+------------------------------+
| 7      | 1111000 | B6      | 1111110 | B2       | Plain | 1   | Link B1->B6                  |
+--------+---------+---------+---------+----------+-------+-----+------------------------------+
`
	if got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestEveryLayoutIsWellFormed(t *testing.T) {
	for seed := range uint64(60) {
		net := nettest.Protect(t, nettest.Random(t, seed), seed, nettest.EitherMode)
		net.Nodes[0].Name = `"Zürich" 東京\`
		plans := allPlans(net, frr.Options{Strategy: frr.Strategy(seed % 5)})
		for _, layout := range Layouts {
			opts := Options{Layout: layout, Failure: topology.Failure{Links: []int{0}[:seed%2]}}
			rule := ""
			for line := range strings.Lines(render(t, net, opts, plans...)) {
				if line[0] == '+' {
					rule = line
				} else if line[0] == '|' && columns(line) != len(rule) {
					t.Fatalf("seed %d, %s: out of line:\n%s%s", seed, layout, rule, line)
				}
			}
			opts.JSON = true
			text := render(t, net, opts, plans...)
			nulls := strings.NewReplacer(`"backup":null`, "", `"failed_nbr":null`, "", `"nbr":null`, "").Replace(text)
			if !json.Valid([]byte(text)) || strings.Contains(nulls, "null") {
				t.Fatalf("seed %d, %s: %s", seed, layout, text)
			}
		}
	}
}

func TestWideMasks(t *testing.T) {
	table := newTable("T", "F-BM")
	table.add(table.mask([]int{66, 68}, 64, 4))
	table.add(table.mask([]int{1, 4, 5, 6, 40}, 64, 40))
	table.add(table.mask([]int{11, 13, 15, 17, 19, 21, 23, 25, 27}, 64, 40))
	var b bytes.Buffer
	table.draw(&b)
	for _, want := range []string{"| 1010 ", "| {1,4-6,40} |", "| mask 1 ", "\nmask 1: {11,13,15,17,19,21,23,25,27}\n"} {
		if !strings.Contains(b.String(), want) {
			t.Errorf("%q is missing from\n%s", want, &b)
		}
	}
}

func TestReadReturnsWhatWasPrinted(t *testing.T) {
	for seed := range uint64(60) {
		net := nettest.Protect(t, nettest.Random(t, seed), seed, nettest.EitherMode)
		plans := allPlans(net, frr.Options{Strategy: frr.Strategy(seed % 5)})
		text := render(t, net, Options{JSON: true, Failure: topology.Failure{Links: []int{0}}}, plans...)
		if seed%2 == 0 { // as PowerShell saves it
			text, _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
		}
		got, err := Read(strings.NewReader(text), net)
		if err != nil || len(got) != len(plans) {
			t.Fatalf("seed %d: %d plans, %v", seed, len(got), err)
		}
		for _, plan := range plans {
			for _, e := range plan.Entries {
				for i := range e.Paths {
					if e.Paths[i].FBM = nil; e.Paths[i].Backup != nil {
						e.Paths[i].Backup.FBM = nil
					}
				}
			}
			if len(plan.Entries)+len(got[plan.Router].Entries) > 0 && !reflect.DeepEqual(got[plan.Router], plan) {
				t.Fatalf("seed %d: got %+v, want %+v", seed, got[plan.Router], plan)
			}
		}
	}
}

func TestReadRefuses(t *testing.T) {
	net := nettest.Draw(t, "A-B B-p p-A")
	path := func(text string) string {
		return `{"routers": [{"name": "A", "entries": [{"bfr_id": 2, "paths": [` + "\n" + text + `]}]}]}`
	}
	for text, want := range map[string]string{
		"":                               "no routers found",
		"[]":                             "no routers found",
		"{}":                             "no routers found",
		`{"routers": [`:                  "ends too early",
		`{"routers": []} 1`:              "more follows",
		path(`{"nbr" "B"}`):              "line 2: invalid character",
		path(`{"link": "0"}`):            "line 2: link cannot be this string",
		path(`{"bakup": null}`):          `unknown field "bakup"`,
		path(`{"action": "fly"}`):        `"fly" is not one of plain`,
		path(`{"nbr": "B"}`):             `router "A", BFR-id 2: the link is missing`,
		path(`{"nbr": "Z", "link": 0}`):  `unknown node "Z"`,
		path(`{"nbr": "p", "link": 2}`):  `"p" is no BFR`,
		path(`{"nbr": "B", "link": 1}`):  `"A" has no link 1`,
		path(`{"nbr": "B", "link": -1}`): `"A" has no link -1`,
		path(`{"nbr": "B", "link": 2}`):  `lead to "p", but nbr is "B"`,
		path(`{"nbr": "B", "link": 2, "segments": [{}]}`):          "either a node or a link",
		path(`{"nbr": "B", "link": 2, "segments": [{"link": 0}]}`): `"p" has no link 0`,
		path(`{"nbr": "B", "link": 0, "backup": {}}`):              "what it protects",
		`{"routers": [{"name": "A"}, {"name": "A"}]}`:              "two plans",
		`{"routers": [{"name": "A", "backup_bift": []}]}`:          "only the extended layout",
		`{"routers": [{"name": "A", "entries": [{"bfr_id": 1}]}]}`: "no other router has it",
	} {
		if _, err := Read(strings.NewReader(text), net); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
