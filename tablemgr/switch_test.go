package tablemgr

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
)

// roomy has rows for any table of these tests.
var roomy = driver.Sizes{Ports: 4, BSL: 256, Tables: 2, Rows: 512, DownBits: 32, Adjacencies: 8, Labels: 8, RepairBits: 256}

func randomPaths(random *rand.Rand, hop func() Hop) (paths []Path) {
	for range 1 + random.IntN(3) {
		var path Path
		for _, watch := range random.Perm(testDownBits)[:1+random.IntN(3)] {
			path = append(path, hop())
			path[len(path)-1].Watch = watch
		}
		paths = append(paths, path)
	}
	return paths
}

// taken returns the hop of a packet in a Config with no spread.
func taken(paths []Path, bucket int, down driver.Bits) Hop {
	path := paths[bucket*len(paths)/driver.Buckets]
	for len(path) > 1 && down.Has(path[0].Watch) {
		path = path[1:]
	}
	return path[0]
}

// forEachState calls back with the rows that hold, for each bucket and down vector.
func forEachState(rows []driver.Row, do func(bucket int, down driver.Bits, holding []driver.Row)) {
	for state := range driver.Buckets << testDownBits {
		bucket, down := state%driver.Buckets, driver.Bits{uint32(state / driver.Buckets)}
		do(bucket, down, slices.DeleteFunc(slices.Clone(rows), func(r driver.Row) bool { return r.Buckets>>bucket&1 == 0 || !r.Holds(down) }))
	}
}

// switchingConfig has entries for bits 1 to 4, which may switch to one another or to bit 5.
func switchingConfig(seed uint64) *Config {
	random := rand.New(rand.NewPCG(seed, 1))
	c := &Config{Adjacencies: make([]driver.Adjacency, 4), BIFTs: []BIFT{{BSL: 64, Label: 100}}}
	for bit := 1; bit <= 4; bit++ {
		hop := func() Hop {
			if to := 1 + random.IntN(12); to <= 5 && to != bit {
				return Hop{SwitchTo: to, Adjacency: -1}
			}
			return Hop{Adjacency: random.IntN(4)}
		}
		e := Entry{Bit: bit, Paths: randomPaths(random, hop)}
		if random.IntN(2) == 0 {
			e.Takeover = &Takeover{Hop: hop(), Watches: []int{random.IntN(testDownBits), random.IntN(testDownBits)}}
		}
		c.BIFTs[0].Entries = append(c.BIFTs[0].Entries, e)
	}
	return c
}

func TestSwitchedBitsHitOneRow(t *testing.T) {
	type fate struct{ adjacency, bit int }
	for seed := range uint64(60) {
		c := switchingConfig(seed)
		img, _, err := CompileFor(c, roomy)
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		forEachState(img.Tables[0].Rows, func(bucket int, down driver.Bits, holding []driver.Row) {
			hop := func(bit int) Hop {
				if bit > 4 {
					return Hop{Adjacency: nullAdjacency(img)}
				}
				e := c.BIFTs[0].Entries[bit-1]
				if e.Takeover != nil && down.Has(e.Takeover.Watches[0]) && down.Has(e.Takeover.Watches[1]) {
					return e.Takeover.Hop
				}
				return taken(e.Paths, bucket, down)
			}
			for bit := 1; bit <= 5; bit++ {
				want := fate{hop(bit).Adjacency, bit}
				if to := hop(bit).SwitchTo; to == 5 || to != 0 && hop(to).SwitchTo != 0 {
					want.adjacency = nullAdjacency(img)
				} else if to != 0 {
					want = fate{hop(to).Adjacency, to}
				}
				var got []fate
				for _, r := range holding {
					for member := range r.Mask.All() {
						if r.Kind == driver.SwitchRow && r.Bit == bit-1 || r.Kind == driver.ForwardRow && member == bit-1 {
							got = append(got, fate{r.Adjacency, member + 1})
						}
					}
				}
				if !slices.Equal(got, []fate{want}) {
					t.Fatalf("seed %d, bucket %d, down %b: bit %d goes %+v, want %+v", seed, bucket, down, bit, got, want)
				}
			}
		})
	}
}

func TestBadSwitchesNameTheCause(t *testing.T) {
	plain := []Path{{{}}}
	for _, c := range []struct {
		want  string
		entry Entry
	}{
		{"bit 1: it is switched to itself", Entry{Paths: []Path{{{}, {SwitchTo: 1}}}}},
		{"bit 1: it is switched to itself", Entry{Paths: plain, Takeover: &Takeover{[]int{0}, Hop{SwitchTo: 1}}}},
		{"bit 1: bit 65 is not within 1 to 64", Entry{Paths: []Path{{{SwitchTo: 65}}}}},
		{"bit 1: bit -1 is not within", Entry{Paths: []Path{{{SwitchTo: -1}}}}},
		{"its takeover watches no down bit", Entry{Paths: plain, Takeover: &Takeover{}}},
		{"there is no down bit -1", Entry{Paths: plain, Takeover: &Takeover{Watches: []int{0, -1}}}},
		{"there is no adjacency 1", Entry{Paths: plain, Takeover: &Takeover{[]int{0}, Hop{Adjacency: 1}}}},
		{"two BIFT-ids, 0 and 7", Entry{Paths: plain, Takeover: &Takeover{[]int{0}, Hop{BIFTID: 7}}}},
	} {
		c.entry.Bit = 1
		_, err := Compile(&Config{Adjacencies: make([]driver.Adjacency, 1), BIFTs: []BIFT{{BSL: 64, Entries: []Entry{c.entry}}}})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
