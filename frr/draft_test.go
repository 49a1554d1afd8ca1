package frr_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

func planOf(t *testing.T, net *topology.Network, router string, opts frr.Options) *frr.Plan {
	t.Helper()
	n, err := net.Find(router)
	if err != nil {
		t.Fatal(err)
	}
	return frr.NewPlanner(net, opts).Plan(n)
}

// cell writes a hop and its mask as the draft's figures do.
func cell(net *topology.Network, h frr.Hop, mask []int) string {
	bits := []byte("0000000")
	for _, id := range mask {
		bits[len(bits)-id] = '1'
	}
	return fmt.Sprintf("%s %v %s", net.Nodes[h.Nbr].Name, h.Action, bits)
}

func backupCells(net *topology.Network, plan *frr.Plan) (cells []string) {
	for _, e := range plan.Entries {
		for _, p := range e.Paths {
			cells = append(cells, cell(net, p.Backup.Hop, p.Backup.FBM)+" "+p.Backup.Protects.String())
		}
	}
	return cells
}

func expect(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n\t%s\nwant\n\t%s", strings.Join(got, "\n\t"), strings.Join(want, "\n\t"))
	}
}

func TestFigure4(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	var got []string
	for _, e := range planOf(t, net, "B1", frr.Options{Strategy: frr.NoBackup}).Entries {
		for _, p := range e.Paths {
			got = append(got, fmt.Sprint(e.BFRID, " ", cell(net, p.Hop, p.FBM), " ", p.Backup, " ", p.Reason))
		}
	}
	expect(t, got,
		"2 B2 plain 0000110 <nil> not-asked", "3 B2 plain 0000110 <nil> not-asked", "4 B6 plain 1111000 <nil> not-asked",
		"5 B6 plain 1111000 <nil> not-asked", "6 B6 plain 1111000 <nil> not-asked", "7 B6 plain 1111000 <nil> not-asked")
}

func TestBackupFigures(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	for _, c := range []struct {
		name string
		opts frr.Options
		want []string
	}{
		{"figures 3, 5 and 13", frr.Options{Strategy: frr.LFA, Protect: frr.ProtectLink}, []string{
			"B6 plain 1111110 link", "B6 plain 1111110 link", "B2 plain 1111110 link",
			"B2 plain 1111110 link", "B2 plain 1111110 link", "B2 plain 1111110 link"}},
		{"figure 7", frr.Options{Strategy: frr.TunnelBased, Protect: frr.ProtectLink}, []string{
			"B2 tunnel 0000110 link", "B2 tunnel 0000110 link", "B6 tunnel 1111000 link",
			"B6 tunnel 1111000 link", "B6 tunnel 1111000 link", "B6 tunnel 1111000 link"}},
		{"figure 8", frr.Options{Strategy: frr.TunnelBased}, []string{
			"B2 tunnel 0000010 link", "B3 tunnel 0000100 node", "B5 tunnel 0011000 node",
			"B5 tunnel 0011000 node", "B6 tunnel 0100000 link", "B7 tunnel 1000000 node"}},
		// The figure has 1100100 for BFERs 6 and 7, against section 3.4.
		{"figure 11", frr.Options{}, []string{
			"B6 plain 1111010 link", "B4 tunnel 0000100 node", "B3 tunnel 0001000 node",
			"B4 explicit 0010000 node", "B2 plain 1100110 link", "B2 plain 1100110 node"}},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, backupCells(net, planOf(t, net, "B1", c.opts)), c.want...) })
	}
}

func TestFigures6And14(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	var got []string
	for _, table := range planOf(t, net, "B1", frr.Options{Strategy: frr.LFA, Protect: frr.ProtectLink}).PerFailure() {
		got = append(got, "for "+net.Nodes[table.Nbr].Name)
		for _, r := range table.Rows {
			got = append(got, fmt.Sprint(r.BFRID, " ", cell(net, r.Hop, r.FBM), " ", r.Backup != nil))
		}
	}
	expect(t, got,
		"for B6", "2 B2 plain 1111110 false", "3 B2 plain 1111110 false", "4 B2 plain 1111110 true",
		"5 B2 plain 1111110 true", "6 B2 plain 1111110 true", "7 B2 plain 1111110 true",
		"for B2", "2 B6 plain 1111110 true", "3 B6 plain 1111110 true", "4 B6 plain 1111110 false",
		"5 B6 plain 1111110 false", "6 B6 plain 1111110 false", "7 B6 plain 1111110 false")
}

func TestExtendedPSpaceMakesFigures9And10Tunnels(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	for router, want := range map[string]string{
		"B7": "plain tunnel tunnel tunnel tunnel tunnel",
		"B5": "tunnel tunnel plain tunnel tunnel tunnel",
	} {
		var got []string
		for _, e := range planOf(t, net, router, frr.Options{Protect: frr.ProtectLink}).Entries {
			got = append(got, e.Paths[0].Backup.Action.String())
		}
		expect(t, got, strings.Fields(want)...)
	}
	if got := backupCells(net, planOf(t, net, "B5", frr.Options{Protect: frr.ProtectLink}))[2]; got != "B4 plain 0001100 link" {
		t.Errorf("B5's backup for BFER 3 is %s", got)
	}
}

func TestSection627(t *testing.T) {
	net := nettest.Example(t, "seven.yaml")
	got := backupCells(net, planOf(t, net, "B7", frr.Options{Protect: frr.ProtectLink, MinCopies: true}))
	expect(t, got[3:], "B1 tunnel 0111000 link", "B1 tunnel 0111000 link", "B1 tunnel 0111000 link")
}
