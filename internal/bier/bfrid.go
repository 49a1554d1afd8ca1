package bier

// A BFRID numbers a BFR within its sub-domain, from 1. A BSL splits it into a set and a bit (RFC 8279 section 3).
type BFRID int

// At returns the BFR-id that a bit of a set stands for.
func At(set, bit, bsl int) BFRID { return BFRID(set*bsl + bit) }

// Set returns the set identifier, which counts from 0.
func (id BFRID) Set(bsl int) int { return int(id-1) / bsl }

// Bit returns the position in its set's BitString, which counts from 1.
func (id BFRID) Bit(bsl int) int { return int(id-1)%bsl + 1 }
