package underlay

import (
	"net/netip"
	"slices"
	"time"
)

// quietTime is how long the database must stay as it is. Routers disagree on a change that comes just as it ends, and
// a router that returns regains its adjacencies up to a hello apart, so returnTime outlasts a hello of one second.
const quietTime, returnTime = 250 * time.Millisecond, 1500 * time.Millisecond

// A history is the last snapshot, and since when its parts have been as they are.
type history struct {
	*Snapshot
	changedAt time.Time
	halfSince map[string]time.Time
}

func (h *history) add(s *Snapshot, now time.Time) {
	if h.Snapshot == nil || !s.Equal(h.Learnt) || !slices.Equal(s.Halves, h.Halves) {
		h.changedAt = now
	}
	since := map[string]time.Time{}
	for _, half := range s.Halves {
		if since[half] = h.halfSince[half]; since[half].IsZero() {
			since[half] = now
		}
	}
	h.Snapshot, h.halfSince = s, since
}

// newestHalf returns the last link to have become advertised by one end only, if there is any.
func (h *history) newestHalf() (half string, since time.Time) {
	for _, other := range h.Halves {
		if h.halfSince[other].After(since) {
			half, since = other, h.halfSince[other]
		}
	}
	return half, since
}

// wait says why the target is not to be begun before a time.
func (f *Follower) wait() (reason string, until time.Time) {
	limit := f.differsSince.Add(f.opts.Hold)
	consider := func(why string, t time.Time) {
		if t.After(until) {
			reason, until = why, t
		}
	}
	consider("the links have just changed", f.seen.changedAt.Add(quietTime))
	// The neighbours of a dead router give up on it one by one. To take each for a failed link would send traffic
	// to the others, and while backups carry it there is no hurry.
	if half, since := f.seen.newestHalf(); half != "" && f.view.Protected {
		consider("waiting for the "+half, since.Add(f.opts.Hold))
	}
	if f.view.Protected && f.view.partlyBack(f.target.Links) {
		consider("a router has just come back", f.seen.changedAt.Add(returnTime))
	}
	if f.recovering && f.target.usable < f.view.degree() {
		consider(f.names.Speaker+" has not yet regained all of its adjacencies", limit)
	}
	if until.After(limit) {
		until = limit
	}
	consider("other routers are still committing the last update", f.busyUntil)
	return reason, until
}

// partlyBack reports whether a router that is dead in the view has exactly one of the links.
func (v *View) partlyBack(links []Link) bool {
	count := map[netip.Addr]int{}
	for i := range links {
		count[links[i].A.Router]++
		count[links[i].B.Router]++
	}
	return slices.ContainsFunc(v.Without.Nodes, func(n int) bool { return v.file.Lives(n) && count[v.Network.Nodes[n].Address] == 1 })
}
