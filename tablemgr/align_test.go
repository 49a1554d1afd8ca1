package tablemgr

import (
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
)

func TestAlign(t *testing.T) {
	// A letter is a row of that adjacency, and a dot an unused row.
	rows := func(text string) (rows []driver.Row) {
		for _, c := range text {
			if rows = append(rows, driver.Row{}); c != '.' {
				rows[len(rows)-1] = driver.Row{Buckets: 1, Adjacency: int(c - 'a')}
			}
		}
		return rows
	}
	for _, c := range []struct{ earlier, compiled, want string }{
		{"abbc", "bbc", ".bbc"},
		{".bbc", "abbc", "abbc"},
		{"abbc", "aabbc", ".bbcaa"},
		{"c..a", "accc", "ccca"},
		{".a.b.c.d", "abcdee", "abcdee"},
		{"", "ab", "ab"},
	} {
		got := &driver.Image{Tables: []driver.Table{{Rows: rows(c.compiled)}}}
		Align(got, &driver.Image{Tables: []driver.Table{{Rows: rows(c.earlier)}}}, driver.Sizes{Rows: 8})
		if !reflect.DeepEqual(got.Tables[0].Rows, rows(c.want)) {
			t.Errorf("%s after %s: got %v, want %s", c.compiled, c.earlier, got.Tables[0].Rows, c.want)
		}
	}
}

func TestAlignKeepsRowsAndIsStable(t *testing.T) {
	sizes, earlier := driver.DefaultSizes(), &driver.Image{}
	for seed := range uint64(200) {
		aligned, again := image(seed), image(seed)
		Align(aligned, earlier, sizes)
		kept := slices.DeleteFunc(slices.Clone(aligned.Tables[0].Rows), func(r driver.Row) bool { return !used(r) })
		slices.SortStableFunc(kept, func(a, b driver.Row) int { return a.Adjacency - b.Adjacency })
		if err := aligned.Check(sizes); err != nil || !reflect.DeepEqual(kept, again.Tables[0].Rows) {
			t.Fatalf("seed %d: the rows changed, or %v", seed, err)
		}
		if Align(again, aligned, sizes); !reflect.DeepEqual(again, aligned) {
			t.Fatalf("seed %d: aligning to an equal image moves rows", seed)
		}
		earlier = aligned
	}
}
