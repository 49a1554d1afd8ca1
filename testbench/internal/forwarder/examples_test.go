package forwarder

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

// A figure is a BIFT as the documents print it. Each BFER has its equal-cost paths, split by "|", and each path
// its hops. A hop's name stands for one adjacency, and for the down bit that disables it.
type figure struct {
	tablemgr.BIFT
	names []string
}

func newFigure(rows map[int]string) *figure {
	f := &figure{BIFT: tablemgr.BIFT{BSL: 64}}
	for bit, row := range rows {
		e := tablemgr.Entry{Bit: bit}
		for hops := range strings.SplitSeq(row, "|") {
			var path tablemgr.Path
			for name := range strings.FieldsSeq(hops) {
				path = append(path, tablemgr.Hop{Adjacency: f.number(name), Watch: f.number(name)})
			}
			e.Paths = append(e.Paths, path)
		}
		f.Entries = append(f.Entries, e)
	}
	return f
}

func (f *figure) number(name string) int {
	if !slices.Contains(f.names, name) {
		f.names = append(f.names, name)
	}
	return slices.Index(f.names, name)
}

func (f *figure) table(bucket int, down string) bift {
	var bits driver.Bits
	for name := range strings.FieldsSeq(down) {
		bits.Add(f.number(name))
	}
	return newBIFT(&f.BIFT, bucket, bits)
}

func binary7(s frames.BitString) string { return fmt.Sprintf("%07b", s[len(s)-1]) }

var (
	rfcB     = map[int]string{1: "C", 2: "C", 3: "E", 4: "A"}   // RFC 8279 figure 3
	rfcBECMP = map[int]string{1: "C", 2: "C|E", 3: "E", 4: "A"} // RFC 8279 figure 6

	// B1 of draft-ietf-bier-frr-05 figure 2. Tunnels are t and explicit paths x, before their far end.
	lfaLink    = map[int]string{2: "B2 B6", 3: "B2 B6", 4: "B6 B2", 5: "B6 B2", 6: "B6 B2", 7: "B6 B2"}
	tunnelLink = map[int]string{2: "B2 tB2", 3: "B2 tB2", 4: "B6 tB6", 5: "B6 tB6", 6: "B6 tB6", 7: "B6 tB6"}
	tunnelNode = map[int]string{2: "B2 tB2", 3: "B2 tB3", 4: "B6 tB5", 5: "B6 tB5", 6: "B6 tB6", 7: "B6 tB7"}
	tiLFANode  = map[int]string{2: "B2 B6", 3: "B2 tB4", 4: "B6 tB3", 5: "B6 xB4", 6: "B6 B2", 7: "B6 B2"}
)

func TestMasksOfTheDraft(t *testing.T) {
	for name, c := range map[string]struct {
		rows map[int]string
		bfbm string // of BFERs 2 to 7
	}{
		"LFA, link":    {lfaLink, "1111110 1111110 1111110 1111110 1111110 1111110"},
		"tunnel, link": {tunnelLink, "0000110 0000110 1111000 1111000 1111000 1111000"},
		"tunnel, node": {tunnelNode, "0000010 0000100 0011000 0011000 0100000 1000000"},
		"TI-LFA, node": {tiLFANode, "1111010 0000100 0001000 0010000 1100110 1100110"},
	} {
		var fbm, bfbm []string
		for k := 2; k <= 7; k++ {
			primary := strings.Fields(c.rows[k])[0]
			e := newFigure(c.rows).table(0, primary)[k]
			fbm, bfbm = append(fbm, binary7(e.primary.mask)), append(bfbm, binary7(e.backup.mask))
		}
		if got := strings.Join(fbm, " "); got != "0000110 0000110 1111000 1111000 1111000 1111000" {
			t.Errorf("%s: the F-BMs are %s", name, got)
		}
		if got := strings.Join(bfbm, " "); got != c.bfbm {
			t.Errorf("%s: the BF-BMs are %s, want %s", name, got, c.bfbm)
		}
	}
}

func TestCopiesOfTheExamples(t *testing.T) {
	for _, c := range []struct {
		name   string
		rows   map[int]string
		bucket int
		down   string
		bits   []int
		want   string
	}{
		{"RFC 8279 section 6.6.1", rfcB, 0, "", []int{1}, "C:0000001"},
		{"RFC 8279 section 6.6.2", rfcB, 0, "", []int{1, 3}, "C:0000001 E:0000100"},
		{"one copy for two BFERs", rfcB, 0, "", []int{1, 2}, "C:0000011"},
		{"unused BFR-ids", rfcB, 0, "", []int{4, 5, 7}, "A:0001000 null:1010000"},
		{"first equal-cost path", rfcBECMP, 7, "", []int{1, 2}, "C:0000011"},
		{"RFC 8279 section 6.7.2: F alone", rfcBECMP, 8, "", []int{2}, "E:0000010"},
		{"RFC 8279 section 6.7.2: D does not move F", rfcBECMP, 8, "", []int{1, 2}, "C:0000001 E:0000010"},
		{"draft section 4.1, no failure", lfaLink, 0, "", []int{2, 6}, "B2:0000010 B6:0100000"},
		{"draft section 4.1, no redundant copy", lfaLink, 0, "B6", []int{2, 6}, "B2:0100010"},
		{"tunnel, link", tunnelLink, 0, "B6", []int{2, 5, 7}, "tB6:1010000 B2:0000010"},
		{"tunnel, node", tunnelNode, 0, "B6", []int{2, 5, 7}, "tB5:0010000 tB7:1000000 B2:0000010"},
		{"the last hop is taken even if down", lfaLink, 0, "B2 B6", []int{2, 6}, "B6:0000010 B2:0100000"},
		{"two failures, one backup", map[int]string{1: "A C", 2: "B C"}, 0, "A B", []int{1, 2}, "C:0000011"},
		{"second backup", map[int]string{1: "A B C", 2: "B A"}, 0, "A B", []int{1, 2}, "C:0000001 A:0000010"},
	} {
		f := newFigure(c.rows)
		var got []string
		for _, r := range f.table(c.bucket, c.down).forward(frames.NewBitString(64, c.bits...)) {
			name := "null"
			if r.neighbour != NoAdjacency {
				name = f.names[r.neighbour]
			}
			got = append(got, name+":"+binary7(r.bits))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: the copies are %v, want %s", c.name, got, c.want)
		}
	}
}
