package tablemgr

import (
	"errors"
	"math/bits"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
)

const testDownBits = 4

func randomConfig(seed uint64) *Config {
	random := rand.New(rand.NewPCG(seed, 0))
	c := &Config{Spread: random.IntN(4), Adjacencies: make([]driver.Adjacency, 5), BIFTs: []BIFT{{BSL: 64, Label: 100}}}
	for _, bit := range random.Perm(64)[:random.IntN(65)] {
		e := Entry{Bit: bit + 1}
		for range 1 + random.IntN(5) {
			var path Path
			for _, watch := range random.Perm(testDownBits)[:1+random.IntN(3)] {
				path = append(path, Hop{Adjacency: random.IntN(5), Watch: watch})
			}
			e.Paths = append(e.Paths, path)
		}
		c.BIFTs[0].Entries = append(c.BIFTs[0].Entries, e)
	}
	return c
}

func TestEachBitHitsOneRow(t *testing.T) {
	for seed := range uint64(20) {
		c := randomConfig(seed)
		img, err := Compile(c)
		if err != nil {
			t.Fatal(err)
		}
		for state := range uint32(driver.Buckets << testDownBits) {
			bucket, down := state%driver.Buckets, driver.Bits{state / driver.Buckets}
			want, got := slices.Repeat([]int{len(c.Adjacencies)}, 64), slices.Repeat([]int{-1}, 64)
			for _, e := range c.BIFTs[0].Entries {
				rotated := bits.RotateLeft8(uint8(bucket*0x11), c.Spread) % driver.Buckets
				path := e.Paths[int(rotated)*len(e.Paths)/driver.Buckets]
				for len(path) > 1 && down.Has(path[0].Watch) {
					path = path[1:]
				}
				want[e.Bit-1] = path[0].Adjacency
			}
			for _, r := range img.Tables[0].Rows {
				if !r.Holds(down) || r.Buckets>>bucket&1 == 0 {
					continue
				}
				for bit := range r.Mask.All() {
					if got[bit] >= 0 {
						t.Fatalf("seed %d: bit %d hits two rows", seed, bit+1)
					}
					got[bit] = r.Adjacency
				}
			}
			if !slices.Equal(got, want) {
				t.Fatalf("seed %d, bucket %d, down %b:\ngot  %v\nwant %v", seed, bucket, down, got, want)
			}
		}
	}
}

func TestNarrowingKeepsBackups(t *testing.T) {
	c := &Config{Adjacencies: make([]driver.Adjacency, 17), BIFTs: []BIFT{{BSL: 64, Label: 100, Entries: []Entry{{Bit: 1}}}}}
	for i := range 16 {
		c.BIFTs[0].Entries[0].Paths = append(c.BIFTs[0].Entries[0].Paths, Path{{Adjacency: i, Watch: i}, {Adjacency: 16}})
	}
	sizes := driver.DefaultSizes()
	for rows, want := range map[int]int{64: 16, 32: 8, 8: 2} {
		sizes.Rows = rows
		img, ways, err := CompileFor(c, sizes)
		// A primary and a backup for each way, and the null next hop.
		if err != nil || ways != want || len(img.Tables[0].Rows) != 2*want+1 {
			t.Errorf("%d rows: %d ways, %v; want %d", rows, ways, err, want)
		}
	}
	for bit := 2; bit <= 8; bit++ {
		c.BIFTs[0].Entries = append(c.BIFTs[0].Entries, Entry{Bit: bit, Paths: []Path{{{Adjacency: bit}}}})
	}
	sizes.Rows = 8
	if _, _, err := CompileFor(c, sizes); !errors.Is(err, driver.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}

func TestCompileNamesTheCause(t *testing.T) {
	plain := []Path{{{}}}
	for want, entries := range map[string][]Entry{
		"bit 65 is not within":    {{Bit: 65, Paths: plain}},
		"bit 1 has two entries":   {{Bit: 1, Paths: plain}, {Bit: 1, Paths: plain}},
		"bit 1 has no path":       {{Bit: 1, Paths: nil}},
		"a path has no hop":       {{Bit: 1, Paths: []Path{{}}}},
		"no adjacency 1":          {{Bit: 1, Paths: []Path{{{Adjacency: 1}}}}},
		"two BIFT-ids, 0 and 5":   {{Bit: 1, Paths: plain}, {Bit: 2, Paths: []Path{{{BIFTID: 5}}}}},
		"no down bit -1":          {{Bit: 1, Paths: []Path{{{Watch: -1}, {}}}}},
		"the second is never tak": {{Bit: 1, Paths: []Path{{{}, {}, {}}}}},
	} {
		_, err := Compile(&Config{Adjacencies: make([]driver.Adjacency, 1), BIFTs: []BIFT{{BSL: 64, Entries: entries}}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
