package lab

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/topology"
)

const (
	settlePeriod = 250 * time.Millisecond

	// A little more than the interval of a session that is not Up (RFC 5880 section 6.8.3).
	slowBFD = 1200 * time.Millisecond
)

// Wait returns the status once the lab has settled. If ctx ends first, the error says what has not.
func (l *Lab) Wait(ctx context.Context) (*Status, error) {
	last, since := &Status{}, time.Now()
	for {
		s, err := l.Status(ctx)
		switch {
		case ctx.Err() != nil && len(last.Unsettled) > 0:
			return nil, fmt.Errorf("%w:\n    %s", context.Cause(ctx), strings.Join(last.Unsettled, "\n    "))
		case err != nil:
			return nil, err
		case s.lost != "":
			return nil, errors.New(s.lost)
		}
		if last.Paused = s.Paused; !reflect.DeepEqual(s, last) {
			last, since = s, time.Now()
		}
		if s.Settled && time.Since(since) >= s.doubt {
			return s, nil
		}
		select {
		case <-ctx.Done():
		case <-time.After(settlePeriod):
		}
	}
}

// A judge compares what the daemons say with what the lab knows to be cut.
type judge struct {
	*layout
	cuts       cuts
	intact     []bool
	allDaemons bool // run; a session needs both of its own to come Up
}

func isUp(s *pb.BfdSessionStatus) bool { return s.Local.GetState() == pb.BfdState_BFD_STATE_UP }

// protection returns what is still to change in a router's sessions and neighbours. While anything is cut, it cannot
// tell what a session that watches no link should be, which Wait makes up for by waiting for them to stay as they are.
func (j judge) protection(router int, r *report) (reasons []string) {
	for _, s := range r.sessions {
		link := j.linkOf(router, r, s.Session)
		switch {
		case link != none && !j.intact[link]:
			if isUp(s) {
				reasons = append(reasons, fmt.Sprintf("BFD session %q has not seen the cut", s.Session.Name))
			}
		case !j.allDaemons || link == none && j.cuts.any():
		case !isUp(s) && !s.Session.AdminDown:
			reasons = append(reasons, strings.TrimSpace(fmt.Sprintf("BFD session %q is not Up %s", s.Session.Name, s.Problem)))
		case isUp(s) && s.IntervalUs > max(s.Session.TxIntervalUs, s.Remote.GetRequiredRxUs()):
			reasons = append(reasons, fmt.Sprintf("BFD session %q has not reached its interval", s.Session.Name))
		}
	}
	for _, n := range r.neighbors {
		switch {
		case n.State == pb.NeighborState_NEIGHBOR_STATE_WAITING:
			reasons = append(reasons, fmt.Sprintf("neighbour %q waits to restore", n.Name))
		case n.State == pb.NeighborState_NEIGHBOR_STATE_DOWN && j.allDaemons && !j.cuts.any():
			reasons = append(reasons, fmt.Sprintf("neighbour %q is down", n.Name))
		}
	}
	return reasons
}

// linkOf returns the link that a session watches, which the key of its neighbour names, or none.
func (j judge) linkOf(router int, r *report, s *pb.BfdSession) int {
	n := slices.IndexFunc(r.neighbors, func(n *pb.NeighborStatus) bool { return n.Name == s.Neighbor })
	if n < 0 || s.Multihop || r.neighbors[n].Key.GetKind() != pb.NeighborKind_NEIGHBOR_KIND_LINK {
		return none
	}
	key := r.neighbors[n].Key
	return slices.IndexFunc(j.net.Links, func(l topology.Link) bool {
		near, far := l.Ends(router)
		return near.Node == router && near.Port == int(key.Port) && j.net.Nodes[far.Node].Name == key.Node
	})
}

// routing returns why a router's tables are not yet those of the links that work. It cannot know those beyond a partition.
func (j judge) routing(router int, o *pb.OspfStatus) string {
	reached := j.reach(router, j.intact)
	if len(reached) == 1 {
		return ""
	}
	if !o.Converged || !o.Learnt {
		return strings.TrimSuffix("OSPF has not converged: "+o.Reason, ": ")
	}
	missing := map[string]int{}
	count := func(a, b, n int) {
		if reached[a] || reached[b] {
			missing[j.net.Nodes[min(a, b)].Name+":"+j.net.Nodes[max(a, b)].Name] += n
		}
	}
	for i, link := range j.net.Links {
		if j.intact[i] {
			count(link.A.Node, link.B.Node, 1)
		}
	}
	for _, link := range o.Links {
		a, errA := j.net.Find(link.A)
		b, errB := j.net.Find(link.B)
		if errA == nil && errB == nil {
			count(a, b, -1)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(missing)) {
		switch {
		case missing[name] > 0:
			return fmt.Sprintf("OSPF lacks %q", name)
		case missing[name] < 0:
			return fmt.Sprintf("OSPF still has %q", name)
		}
	}
	return ""
}
