package router

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/tables"
)

// BFD returns the service that runs the device's BFD sessions. Requests that are set before Start keep the sessions
// that the device already runs for them.
func (d *Daemon) BFD() *sessions.Service { return d.bfd }

// checkSizes keeps BFD from writing to a device that came back from a reset as another build, until it is reopened.
func (d *Daemon) checkSizes(attached driver.Sizes) error {
	device, err := driver.Open(d.bus)
	if err == nil && device.Sizes() != attached {
		d.resized.Store(true)
		err = errors.New("the device has other sizes now")
	}
	return err
}

// restoreBFD runs the stored sessions on a view's device. It needs tablesMu.
func (d *Daemon) restoreBFD(v *view, named *pb.Tables) error {
	requests, err := tables.Requests(named.GetBfdSessions(), v.slots())
	if err != nil {
		return err
	}
	if d.bfd.Restore(sessions.Intent, requests); d.attached != v.device {
		d.bfd.Attach(v.device)
		d.attached = v.device
	}
	return nil
}

func (d *Daemon) checkBFD(named *pb.Tables, slots tables.Slots) ([]sessions.Request, error) {
	requests, err := tables.Requests(named.BfdSessions, slots)
	if err == nil {
		err = d.bfd.Check(sessions.Intent, requests)
	}
	return requests, inputError(err)
}

// changeSessions makes updates that are all to BFD sessions, and so leaves the device's tables alone.
func (d *Daemon) changeSessions(ctx context.Context, req *pb.WriteRequest) (*pb.Outcome, error) {
	d.tablesMu.Lock()
	defer d.tablesMu.Unlock()
	if err := d.checkElection(req.ElectionId); err != nil {
		return nil, err
	}
	unfit := d.reconcile(ctx, false)
	if unfit != nil && !errors.Is(unfit, errUnfit) {
		return nil, d.deviceError(ctx, unfit)
	}
	v, old := *d.view.Load(), d.state()
	named, err := tables.UpdateSessions(old.Intent, old.Tables, req.Updates)
	if err != nil {
		return nil, cmp.Or(d.checkOwner(req.Updates), inputError(err))
	}
	requests, err := d.checkBFD(named, v.slots())
	if err != nil {
		return nil, err
	}
	outcome := &pb.Outcome{Generation: old.Generation}
	if v.compiled != nil {
		outcome.RowsUsed = uint32(v.compiled.RowsUsed())
	}
	if req.DryRun {
		return outcome, nil
	}

	d.saveMu.Lock()
	defer d.saveMu.Unlock()
	state := d.saved
	if state.Generation, state.ElectionID, state.Tables = old.Generation+1, req.ElectionId, named; state.Intent.GetTables() != nil {
		state.Intent = &pb.Intent{Form: &pb.Intent_Tables{Tables: named}}
	}
	if err := d.accept(&state, requests); err != nil {
		return nil, err
	}
	v.generation, outcome.Generation = state.Generation, state.Generation
	d.view.Store(&v)
	d.report(unfit)
	d.opts.Log.Info("BFD sessions accepted", "generation", state.Generation, "election_id", req.ElectionId)
	return outcome, nil
}

// checkOwner explains why a session that ListBfdSessions shows is unknown to an update.
func (d *Daemon) checkOwner(updates []*pb.Update) error {
	clients := map[string][]string{}
	for _, s := range d.bfd.Sessions() {
		if len(s.Requests[sessions.Intent]) == 0 {
			clients[s.Name] = slices.Sorted(maps.Keys(s.Requests))
		}
	}
	for _, u := range updates {
		if name := cmp.Or(u.GetDeleteBfdSession(), u.GetChangeBfdSession().GetSession().GetName()); clients[name] != nil {
			return status.Errorf(codes.InvalidArgument, "BFD session %q belongs to %s; change it there", name, strings.Join(clients[name], " and "))
		}
	}
	return nil
}

// ListBfdSessions reads the sessions from the device.
func (d *Daemon) ListBfdSessions(_ context.Context, req *pb.ListBfdSessionsRequest) (*pb.ListBfdSessionsResponse, error) {
	list, err := d.bfd.Read(req.GetNames()...)
	if errors.Is(err, sessions.ErrNotFound) {
		return nil, withCode(codes.NotFound, err)
	}
	return &pb.ListBfdSessionsResponse{Sessions: describeSessions(list)}, unavailable(err)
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
