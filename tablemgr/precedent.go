package tablemgr

import "slices"

// Most bits of a BIFT have the same paths as some other, so precedents spare the compiler from working them out again.
// There are few, so that looking through them costs less than that.
type precedents struct {
	all   [32]precedent
	added int
}

type precedent struct {
	paths  []Path // none for a bit that has no entry
	bit    int
	served [][]uint16 // each has the buckets, by bit, of one choice
}

// plainPaths reports whether an entry, which may be nil, has rows that follow from its paths alone.
func plainPaths(e *Entry) ([]Path, bool) {
	if e == nil {
		return nil, true
	}
	return e.Paths, e.Takeover == nil && !e.hasHop(func(h Hop) bool { return h.SwitchTo != 0 })
}

func (p *precedents) add(e *Entry, bit int, served [][]uint16) {
	if paths, plain := plainPaths(e); plain {
		p.all[p.added%len(p.all)] = precedent{paths, bit, served}
		p.added++
	}
}

// follow serves a bit as its precedent is served, and reports whether it has one.
func (p *precedents) follow(e *Entry, bit int) bool {
	paths, plain := plainPaths(e)
	if !plain {
		return false
	}
	for i := range min(p.added, len(p.all)) {
		if was := &p.all[i]; slices.EqualFunc(was.paths, paths, slices.Equal) {
			for _, buckets := range was.served {
				buckets[bit-1] = buckets[was.bit-1]
			}
			return true
		}
	}
	return false
}
