package tables

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/netplan"
)

// CheckBFDPolicy refuses timers that no session can have.
func CheckBFDPolicy(p *pb.BfdPolicy) error {
	if interval := time.Duration(p.IntervalUs) * time.Microsecond; interval < bfd.MinInterval || interval > bfd.MaxInterval {
		return fmt.Errorf("the policy's BFD interval is %v, and must be from %v to %v", interval, bfd.MinInterval, bfd.MaxInterval)
	}
	if p.Multiplier > math.MaxUint8 {
		return fmt.Errorf("the policy's BFD multiplier is %d, and must be 1 to 255", p.Multiplier)
	}
	return nil
}

// sessions names each after the neighbour that it watches. One that watches none is "answer to B", or
// "answer to B via C", by its first hop, if there are several.
func (n *namer) sessions(planned []netplan.Session, p *pb.BfdPolicy) (sessions []*pb.BfdSession) {
	taken := map[string]bool{}
	for _, name := range n.neighbors {
		taken[name] = true
	}
	answers := map[int]int{}
	for i := range planned {
		if !planned[i].Config.Latch {
			answers[planned[i].Peer]++
		}
	}
	for i := range planned {
		s := DescribeSession("", &planned[i].Config)
		if c := &planned[i].Config; c.Latch {
			s.Name, s.Neighbor = n.neighbors[c.DownBit], n.neighbors[c.DownBit]
		} else {
			if s.Name = "answer to " + n.network.Nodes[planned[i].Peer].Name; answers[planned[i].Peer] > 1 {
				s.Name += " via " + n.links[planned[i].Link]
			}
			s.Name = unique(s.Name, taken)
		}
		s.Derived = true
		fillTimers(s, p)
		sessions = append(sessions, s)
	}
	return sessions
}

// warningsWithoutBFD say what egress protection lacks at this router, since only sessions set second bits.
func (n *namer) warningsWithoutBFD() (warnings []string) {
	var unwatched []string
	for bit, w := range n.Watches {
		if w.Kind != netplan.Way && n.network.Nodes[w.Nbr].BackupEgress != nil {
			unwatched = append(unwatched, n.neighbors[bit])
		}
	}
	if unwatched != nil {
		warnings = append(warnings, fmt.Sprintf("without BFD a dead egress looks like a dead link, and its backup egress "+
			"takes over only on a switchover of %q; give a BFD interval", unwatched))
	}
	if self := &n.network.Nodes[n.Node]; self.BackupEgress != nil {
		warnings = append(warnings, fmt.Sprintf("without BFD %q answers none of the sessions by which others learn of its death, "+
			"so %q does not take over; give a BFD interval", self.Name, n.network.Nodes[self.BackupEgress.Node].Name))
	}
	return warnings
}

// fillTimers gives a derived session the policy's values where it has none.
func fillTimers(s *pb.BfdSession, p *pb.BfdPolicy) {
	s.TxIntervalUs, s.RxIntervalUs = cmp.Or(s.TxIntervalUs, p.GetIntervalUs()), cmp.Or(s.RxIntervalUs, p.GetIntervalUs())
	s.Multiplier = cmp.Or(s.Multiplier, p.GetMultiplier(), DefaultMultiplier)
}

// KeepSessions adds to the tables of a topology what a client had made of the BFD sessions before: those that it added,
// and its changes to the derived ones that remain. Both follow a neighbour to its new name. It changes t.
func KeepSessions(t *pb.Tables, old *pb.Intent, oldTables *pb.Tables, e Edits) (warnings []string) {
	sessions := keyed("BFD session", &t.BfdSessions, (*pb.BfdSession).GetName)
	policy := old.GetTopology().GetPolicy().GetBfd()
	names := e.newNames(oldTables, t)
	for _, was := range oldTables.GetBfdSessions() {
		if name := names[was.Neighbor]; name != "" && name != was.Neighbor {
			was = proto.CloneOf(was)
			if was.Neighbor = name; was.Derived {
				was.Name = name
			}
		}
		switch i := sessions.index(was.Name); {
		case was.Derived && i >= 0:
			keepChanges(t.BfdSessions[i], was, policy)
		case was.Derived:
		case i >= 0:
			t.BfdSessions[i] = was
			warnings = append(warnings, fmt.Sprintf("BFD session %q was added earlier, and takes the place of the topology's of that name", was.Name))
		default:
			t.BfdSessions = append(t.BfdSessions, was)
		}
		// Reconvergence may drop a tunnelled neighbour, and must not be refused for that.
		if !was.Derived && checkNeighbor(was, t) != nil {
			warnings = append(warnings, fmt.Sprintf("BFD session %q latches nothing while there is no neighbour %q", was.Name, was.Neighbor))
		}
	}
	return warnings
}

// LostSessions warns of the sessions that were added beside a topology, or without an intent, and that new tables lack.
func LostSessions(t *pb.Tables, old *pb.Intent, oldTables *pb.Tables) (warnings []string) {
	stays := map[string]bool{}
	for _, s := range t.BfdSessions {
		stays[s.GetName()] = true
	}
	for _, was := range oldTables.GetBfdSessions() {
		if old.GetTables() == nil && !was.Derived && !stays[was.Name] {
			warnings = append(warnings, fmt.Sprintf("BFD session %q is not in the tables, and so is deleted", was.Name))
		}
	}
	return warnings
}

// keepChanges gives s what differs in was from the policy that made it, which is nil if the intent was no topology.
func keepChanges(s, was *pb.BfdSession, policy *pb.BfdPolicy) {
	if s.Passive, s.AdminDown, s.SharesFate = was.Passive, was.AdminDown, was.SharesFate; policy == nil {
		return
	}
	var made pb.BfdSession
	fillTimers(&made, policy)
	if was.TxIntervalUs != made.TxIntervalUs {
		s.TxIntervalUs = was.TxIntervalUs
	}
	if was.RxIntervalUs != made.RxIntervalUs {
		s.RxIntervalUs = was.RxIntervalUs
	}
	if was.Multiplier != made.Multiplier {
		s.Multiplier = was.Multiplier
	}
}
