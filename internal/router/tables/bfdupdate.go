package tables

import (
	"errors"
	"fmt"
	"slices"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// ErrDerived marks a change that the next Apply of the topology would undo.
var ErrDerived = errors.New("follows from the topology")

// OnlySessions reports whether there are updates, and all are to BFD sessions.
func OnlySessions(updates []*pb.Update) bool {
	for _, u := range updates {
		switch u.GetChange().(type) {
		case *pb.Update_SetBfdSession, *pb.Update_AddBfdSession, *pb.Update_ChangeBfdSession, *pb.Update_DeleteBfdSession:
		default:
			return false
		}
	}
	return len(updates) > 0
}

// UpdateSessions is Update for updates to BFD sessions alone, which suit any intent, or none.
func UpdateSessions(intent *pb.Intent, old *pb.Tables, updates []*pb.Update) (*pb.Tables, error) {
	t, err := Update(old, updates)
	if err != nil {
		return nil, err
	}
	topology := intent.GetTopology()
	if topology == nil {
		return t, CheckLatches(t)
	}
	before := map[string]*pb.BfdSession{}
	for _, s := range old.GetBfdSessions() {
		before[s.Name] = s
	}
	for _, s := range t.BfdSessions {
		was := before[s.Name]
		delete(before, s.Name)
		switch {
		case was.GetDerived():
			if s.Derived = true; !proto.Equal(fixedPart(s), fixedPart(was)) {
				return nil, fmt.Errorf("BFD session %q %w; only its intervals, multiplier, passive, admin_down and shares_fate can change", s.Name, ErrDerived)
			}
			fillTimers(s, topology.Policy.GetBfd())
		case s.Derived:
			return nil, fmt.Errorf("BFD session %q says that it is derived, and the topology has none of that name", s.Name)
		case s.Neighbor != was.GetNeighbor():
			if err := checkNeighbor(s, t); err != nil {
				return nil, err
			}
		}
	}
	for _, s := range old.GetBfdSessions() {
		if before[s.Name].GetDerived() {
			return nil, fmt.Errorf("BFD session %q %w, and cannot be deleted; shut it down instead", s.Name, ErrDerived)
		}
	}
	return t, nil
}

// fixedPart returns what of a derived session is the topology's alone to decide.
func fixedPart(s *pb.BfdSession) *pb.BfdSession {
	s = proto.CloneOf(s)
	s.TxIntervalUs, s.RxIntervalUs, s.Multiplier, s.Passive, s.AdminDown, s.SharesFate = 0, 0, 0, false, false, false
	s.Authentication, s.Echo, s.Demand = "", false, false // Requests refuses these by name
	return s
}

func addSession(sessions list[*pb.BfdSession, string], s *pb.BfdSession) error {
	if sessions.index(s.GetName()) >= 0 {
		return fmt.Errorf("there is already a BFD session %q", s.GetName())
	}
	return sessions.set(s)
}

func changeSession(sessions list[*pb.BfdSession, string], c *pb.ChangeBfdSession) error {
	i, err := sessions.find(c.GetSession().GetName())
	if err != nil {
		return err
	}
	paths := c.Fields.GetPaths()
	if len(paths) == 0 || slices.Contains(paths, "name") {
		return errors.New("name the fields of the BFD session to change; its name cannot")
	}
	from, to := c.Session.ProtoReflect(), (*sessions.items)[i].ProtoReflect()
	for _, path := range paths {
		switch field := to.Descriptor().Fields().ByName(protoreflect.Name(path)); {
		case field == nil:
			return fmt.Errorf("a BFD session has no field %q", path)
		case from.Has(field):
			to.Set(field, from.Get(field))
		default:
			to.Clear(field)
		}
	}
	return nil
}
