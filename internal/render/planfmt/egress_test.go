package planfmt

import (
	"strings"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

// tableCells returns the table with a title, each row on a line, without the rules and the padding.
func tableCells(text, title string) string {
	_, rest, _ := strings.Cut(text, title+"\n")
	rest, _, _ = strings.Cut(rest, "\n\n")
	var rows strings.Builder
	for line := range strings.Lines(rest) {
		if line[0] == '|' {
			row := strings.Split(strings.TrimSpace(line), "|")
			for i := range row {
				row[i] = strings.TrimSpace(row[i])
			}
			rows.WriteString("\n" + strings.Join(row[1:len(row)-1], "|"))
		}
	}
	return rows.String()
}

// The tables are the figures of draft-chen-bier-egress-protect-07. Only the F-BMs of the last are corrected.
func TestEgressFigures(t *testing.T) {
	const c, d, h = 2, 3, 7
	const normalAtH = `
BFR-id (SI:BitString)|F-BM|BFR-NBR
1 (0:00001)|10111|C
2 (0:00010)|10111|C
3 (0:00100)|10111|C
4 (0:01000)|01000|H
5 (0:10000)|10111|C`
	for _, figure := range []struct {
		router              int
		proxy               bool
		layout, title, want string
	}{
		{c, false, Integrated, "C's integrated BIFT", `
BFR-id (SI:BitString)|F-BM|BFR-NBR|BEA|SC|BE-BFER|BF-BM|BBFR-NBR
1 (0:00001)|00001|D|0|1|H(01000)|01001|H
2 (0:00010)|00110|F|0|0|E(00100)|00010|E(TI-LFA)
3 (0:00100)|00110|F|0|0|F(00010)|00110|F
4 (0:01000)|01000|H|0|1|D(00001)|01001|D
5 (0:10000)|10000|B|0||0|NULL|NULL`},
		{h, false, Integrated, "H's integrated BIFT", normalAtH},
		{h, true, Integrated, "H's integrated BIFT", `
BFR-id (SI:BitString)|F-BM|BFR-NBR|BEA|SC|BE-BFER|BF-BM|BBFR-NBR/P-FIB
1 (0:00001)|10111|C|0|0|H(01000)|00001|P-FIB-4D
2 (0:00010)|10111|C|0|0|||NULL
3 (0:00100)|10111|C|0|0|||NULL
4 (0:01000)|01000|H|0|0|||NULL
5 (0:10000)|10111|C|0||||NULL`},
		{c, false, PerEgress, "C's normal BIFT", `
BFR-id (SI:BitString)|F-BM|BFR-NBR
1 (0:00001)|00001|D
2 (0:00010)|00110|F
3 (0:00100)|00110|F
4 (0:01000)|01000|H
5 (0:10000)|10000|B`},
		{c, false, PerEgress, "C's backup BIFT for D", `
BFR-id (SI:BitString)|F-BM|BFR-NBR|SC|BE-BFER
1 (0:00001)|01001|H|1|H(01000)
2 (0:00010)|00110|F||
3 (0:00100)|00110|F||
4 (0:01000)|01001|H||
5 (0:10000)|10000|B||`},
		{h, false, PerEgress, "H's backup BIFT for D", normalAtH},
		{h, true, PerEgress, "H's backup BIFT for D", `
BFR-id (SI:BitString)|F-BM|BFR-NBR/P-FIB|SC|BE-BFER
1 (0:00001)|00001|P-FIB-4D|0|H(01000)
2 (0:00010)|10110|C||
3 (0:00100)|10110|C||
4 (0:01000)|01000|H||
5 (0:10000)|10110|C||`},
	} {
		net := nettest.Example(t, "egress-eight.yaml")
		net.Nodes[d].BackupEgress.Proxy, net.Nodes[h].BackupEgress.Proxy = figure.proxy, figure.proxy
		text := render(t, net, Options{Layout: figure.layout}, frr.NewPlanner(net, frr.Options{}).Plan(figure.router))
		if got := tableCells(text, figure.title); got != figure.want {
			t.Errorf("%s, proxy %v:%s\nwant%s", figure.title, figure.proxy, got, figure.want)
		}
	}
}

func TestOnlyADeadEgressSetsBEA(t *testing.T) {
	net := nettest.Example(t, "egress-eight.yaml")
	plan := frr.NewPlanner(net, frr.Options{}).Plan(2)
	for _, dead := range []bool{false, true} {
		f := topology.Failure{Links: []int{2}}
		if dead {
			f = topology.Failure{Nodes: []int{3}}
		}
		for opts, active := range map[*Options]string{
			{Layout: Integrated}:             "| D       | 1   | 1  | H(01000) |",
			{Layout: PerEgress}:              "C's backup BIFT for D (in use)",
			{Layout: PerEgress, JSON: true}:  `{"egress":"D","active":true,"rows":[`,
			{Layout: Integrated, JSON: true}: `"backup":{"backup_egress":"H","mode":"switch","nbr":"H","link":6,"action":"plain","segments":[],"fbm":[1,4],"active":true}`,
		} {
			opts.Failure = f
			if text := render(t, net, *opts, plan); strings.Contains(text, active) != dead {
				t.Errorf("with %+v, looking for %s in\n%s", f, active, text)
			}
		}
	}
}

func TestReadRefusesEgresses(t *testing.T) {
	net := nettest.Draw(t, "A-B B-C C-A")
	net.Nodes[1].BackupEgress = &topology.BackupEgress{Node: 2, Proxy: true}
	for text, want := range map[string]string{
		`"egress": {"node": "Z"}`:                                                `egress: unknown node "Z"`,
		`"egress": {"node": "C", "mode": "switch"}`:                              `does not give "B" the backup egress "C" in mode "switch"`,
		`"egress": {"node": "C", "mode": "proxy"}`:                               "a hop must be given",
		`"egress": {"node": "C", "mode": "proxy", "hop": {"nbr":"B", "link":0}}`: `ends at "B", not at "C"`,
		`"rescue": {"nbr": "B", "link": 1}`:                                      `rescue: "A" has no link 1`,
		`"rescue": {"nbr": "B", "link": 0}, "egress": {}`:                        "both an egress and a rescue",
	} {
		text = `{"routers": [{"name": "A", "entries": [{"bfr_id": 2, "paths": [{"nbr": "B", "link": 0, ` + text + `}]}]}]}`
		if _, err := Read(strings.NewReader(text), net); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
