package router

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/tables"
)

// BFD returns the service that runs the device's BFD sessions. Requests that are set before Start keep the sessions
// that the device already runs for them.
func (r *Router) BFD() *sessions.Service { return r.bfd }

func (r *Router) checkBFD(named *pb.Tables, slots tables.Slots) ([]sessions.Request, error) {
	requests, err := tables.Requests(named.BfdSessions, slots)
	if err == nil {
		err = r.bfd.Check(sessions.Intent, requests)
	}
	return requests, err
}

// changeSessions makes updates that are all to BFD sessions, and so leaves the device's tables alone.
func (r *Router) changeSessions(ctx context.Context, call Call, updates []*pb.Update) (*pb.Outcome, error) {
	outcome := &pb.Outcome{}
	return outcome, r.onDevice(ctx, call, func(unfit error) (err error) {
		v, next := *r.nic.view.Load(), *r.State()
		config := *next.Config
		var requests []sessions.Request
		if err := r.owner.aside(func() error {
			if config.Tables, err = tables.UpdateSessions(config.Intent, config.Tables, updates); err != nil {
				return cmp.Or(r.checkOwner(updates), err)
			}
			if requests, err = r.checkBFD(config.Tables, v.slots()); config.Intent.GetTables() != nil {
				config.Intent = &pb.Intent{Form: &pb.Intent_Tables{Tables: config.Tables}}
				next.Parsed = intent.Restore(config.Intent)
			}
			return err
		}); err != nil {
			return InputError(err)
		}
		if outcome.Generation = config.Generation; v.compiled != nil {
			outcome.RowsUsed = uint32(v.compiled.RowsUsed())
		}
		if call.DryRun {
			return nil
		}

		config.Generation++
		if err := r.transact(call, func(s *State) { s.Config, s.Parsed = &config, next.Parsed }, func() error {
			return InputError(r.bfd.Set(sessions.Intent, requests))
		}); err != nil {
			return err
		}
		v.generation, outcome.Generation = config.Generation, config.Generation
		r.nic.view.Store(&v)
		r.report(unfit)
		r.opts.Log.Info("BFD sessions accepted", "generation", config.Generation, "election_id", call.ElectionID)
		return nil
	})
}

// checkOwner explains why a session that ListBfdSessions shows is unknown to an update.
func (r *Router) checkOwner(updates []*pb.Update) error {
	clients := map[string][]string{}
	for _, s := range r.bfd.Sessions() {
		if len(s.Requests[sessions.Intent]) == 0 {
			clients[s.Name] = slices.Sorted(maps.Keys(s.Requests))
		}
	}
	for _, u := range updates {
		if name := cmp.Or(u.GetDeleteBfdSession(), u.GetChangeBfdSession().GetSession().GetName()); clients[name] != nil {
			return fault.Invalid.Errorf("BFD session %q belongs to %s; change it there", name, strings.Join(clients[name], " and "))
		}
	}
	return nil
}

// Sessions reads the BFD sessions of these names from the device, or without any, all.
func (r *Router) Sessions(names ...string) ([]*pb.BfdSessionStatus, error) {
	list, err := r.bfd.Read(names...)
	if errors.Is(err, sessions.ErrNotFound) {
		err = fault.NotFound.Mark(err)
	}
	return describeSessions(list), fault.Unavailable.Mark(err)
}

func describeSessions(sessions []sessions.Session) []*pb.BfdSessionStatus {
	list := make([]*pb.BfdSessionStatus, len(sessions))
	for i := range sessions {
		s := &sessions[i]
		list[i] = &pb.BfdSessionStatus{
			Session: tables.DescribeSession(s.Name, &s.Config), Clients: slices.Sorted(maps.Keys(s.Requests)),
			Problem: s.Problem, Running: s.Running, HasPath: s.HasPath, Failed: s.Failed,
			Local: describeEnd(&s.Local), Remote: describeEnd(&s.Remote),
			IntervalUs: micros(s.Interval), DetectionUs: micros(s.Detection),
			Failures: s.Failures, RxPackets: s.RxPackets, TxPackets: s.TxPackets,
			Ups: s.Ups, Since: stamp(s.Since), LastFailure: stamp(s.LastFailure),
		}
		list[i].Interface = strings.ToValidUTF8(s.Interface, "?") // the kernel takes any bytes, and protobuf does not
		list[i].Session.Neighbor, list[i].Session.Derived = s.Neighbor, s.Derived
		if !s.HasPort {
			list[i].Session.WayOut = nil
		}
	}
	return list
}

func describeEnd(p *bfd.Packet) *pb.BfdEnd {
	return &pb.BfdEnd{
		State: pb.BfdState_BFD_STATE_ADMIN_DOWN + pb.BfdState(p.State), Diagnostic: uint32(p.Diag), DiagnosticText: p.Diag.String(),
		Discriminator: p.MyDiscriminator, DesiredTxUs: micros(p.DesiredTx), RequiredRxUs: micros(p.RequiredRx),
		Multiplier: uint32(p.Multiplier), Independent: p.Independent, Demand: p.Demand,
	}
}

func micros(d time.Duration) uint32 { return uint32(d.Microseconds()) }

func stamp(t time.Time) *timestamppb.Timestamp {
	if t.IsZero() {
		return nil
	}
	return timestamppb.New(t)
}
