package driver

import (
	"fmt"
	"strconv"
	"strings"
)

// Sizes are the parameters of a build of the core.
type Sizes struct {
	Ports       int // network ports
	BSL         int // the longest BitString
	Tables      int
	Rows        int // in each table
	DownBits    int
	Adjacencies int
	Labels      int
	BFDSessions int // 0 for a build without the BFD engine
	RepairBits  int // the longest BitString, up to BSL, that BIER-TE fast reroute repairs; 0 for a build without it
}

// parameters lists the bounds that the core also checks at elaboration.
var parameters = []struct {
	key, unit   string
	field       func(*Sizes) *int
	least, most int
	anyNumber   bool // else a power of two
	optional    bool // 0 leaves the part out
}{
	{"ports", "ports", func(s *Sizes) *int { return &s.Ports }, 1, 16, true, false},
	{"bsl", "bits of BitString", func(s *Sizes) *int { return &s.BSL }, 64, 1024, false, false},
	{"tables", "tables", func(s *Sizes) *int { return &s.Tables }, 2, 64, false, false},
	{"rows", "rows in one table", func(s *Sizes) *int { return &s.Rows }, 8, 512, false, false},
	{"down-bits", "down bits", func(s *Sizes) *int { return &s.DownBits }, 32, 256, false, false},
	{"adjacencies", "adjacencies", func(s *Sizes) *int { return &s.Adjacencies }, 8, 1024, false, false},
	{"labels", "labels", func(s *Sizes) *int { return &s.Labels }, 8, 4096, false, false},
	{"bfd-sessions", "BFD sessions", func(s *Sizes) *int { return &s.BFDSessions }, 32, 4096, false, true},
	{"repair-bits", "bits of BIER-TE fast reroute", func(s *Sizes) *int { return &s.RepairBits }, 64, 256, false, true},
}

// DefaultSizes returns the sizes of a build that sets no parameter.
func DefaultSizes() Sizes {
	return Sizes{Ports: 4, BSL: 256, Tables: 16, Rows: 64, DownBits: 32, Adjacencies: 256, Labels: 512, BFDSessions: 256, RepairBits: 256}
}

// ParseSizes reads a list such as "ports=2,rows=32". What it leaves out, or the word "default", is as in DefaultSizes.
func ParseSizes(list string) (Sizes, error) {
	s := DefaultSizes()
	if list == "default" {
		return s, nil
	}
	fields := map[string]*int{}
	for _, p := range parameters {
		fields[p.key] = p.field(&s)
	}
	for item := range strings.SplitSeq(list, ",") {
		key, value, _ := strings.Cut(strings.TrimSpace(item), "=")
		n, err := strconv.Atoi(value)
		if fields[key] == nil || err != nil {
			return s, fmt.Errorf("%q is no size; write some of %s, or default", item, DefaultSizes())
		}
		*fields[key] = n
	}
	return s, s.Check()
}

// String returns the sizes as ParseSizes reads them.
func (s Sizes) String() string {
	var items []string
	for _, p := range parameters {
		items = append(items, fmt.Sprintf("%s=%d", p.key, *p.field(&s)))
	}
	return strings.Join(items, ",")
}

// Check reports whether the core can be built with these sizes.
func (s Sizes) Check() error {
	for _, p := range parameters {
		n, kind := *p.field(&s), "a power of two"
		if p.anyNumber {
			kind = "a number"
		}
		if p.optional {
			if n == 0 {
				continue
			}
			kind = "0 or " + kind
		}
		if n < p.least || n > p.most || !p.anyNumber && n&(n-1) != 0 {
			return fmt.Errorf("%s is %d, and must be %s from %d to %d", p.key, n, kind, p.least, p.most)
		}
	}
	return nil
}

// Grow returns the smallest build that is no smaller than s and meets needs, as far as any build does.
func (s Sizes) Grow(needs Sizes) Sizes {
	for _, p := range parameters {
		n, need := p.field(&s), min(*p.field(&needs), p.most)
		if !p.optional || need > 0 {
			*n = max(*n, p.least)
		}
		for *n < need {
			if p.anyNumber {
				*n = need
			} else {
				*n *= 2
			}
		}
	}
	return s
}
