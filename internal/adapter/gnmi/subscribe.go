package gnmi

import (
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

var errStopping = status.Error(codes.Unavailable, "the daemon is stopping")

// A subscriber is one call of Subscribe.
type subscriber struct {
	*Server
	stream        pb.GNMI_SubscribeServer
	request       *pb.SubscriptionList
	subscriptions []*subscription

	requests chan *pb.SubscribeRequest
	ended    chan error // why there are no more requests
}

// Subscribe serves ONCE, POLL and STREAM subscriptions.
func (s *Server) Subscribe(stream pb.GNMI_SubscribeServer) error {
	u := &subscriber{Server: s, stream: stream, requests: make(chan *pb.SubscribeRequest), ended: make(chan error, 1)}
	go u.receive()
	first, err := u.next()
	if err != nil {
		return err
	}
	if err := u.accept(first); err != nil {
		return err
	}
	changed := s.source.Changed()
	if err := u.snapshot(u.request.UpdatesOnly); err != nil {
		return err
	}
	switch u.request.Mode {
	case pb.SubscriptionList_POLL:
		return u.answerPolls()
	case pb.SubscriptionList_STREAM:
		return u.follow(changed)
	}
	return nil
}

// receive ends with the call at the latest.
func (u *subscriber) receive() {
	for {
		request, err := u.stream.Recv()
		if err != nil {
			u.ended <- err
			return
		}
		select {
		case u.requests <- request:
		case <-u.stream.Context().Done():
			u.ended <- status.FromContextError(u.stream.Context().Err()).Err()
			return
		}
	}
}

// next returns nil once the client has sent its last request.
func (u *subscriber) next() (*pb.SubscribeRequest, error) {
	select {
	case request := <-u.requests:
		return request, nil
	case <-u.stopped:
		return nil, errStopping
	case err := <-u.ended:
		if errors.Is(err, io.EOF) {
			return nil, nil
		}
		return nil, err
	}
}

func (u *subscriber) accept(first *pb.SubscribeRequest) error {
	u.request = first.GetSubscribe()
	if len(u.request.GetSubscription()) == 0 {
		return status.Error(codes.InvalidArgument, "the first request must subscribe to at least one path")
	}
	if _, known := pb.SubscriptionList_Mode_name[int32(u.request.Mode)]; !known {
		return status.Errorf(codes.InvalidArgument, "there is no mode %v", u.request.Mode)
	}
	if err := checkRequest(len(u.request.Subscription), u.request.Encoding, u.request.UseModels, first.Extension); err != nil {
		return err
	}
	for _, entry := range u.request.Subscription {
		p, err := compile(u.request.Prefix, entry.GetPath())
		if err != nil {
			return err
		}
		subscriptions := []*subscription{{pattern: p}}
		if u.request.Mode == pb.SubscriptionList_STREAM {
			if subscriptions, err = streamed(p, entry); err != nil {
				return err
			}
		}
		u.subscriptions = append(u.subscriptions, subscriptions...)
	}
	return nil
}

// snapshot sends all leaves, unless it is quiet, and then the sync response.
func (u *subscriber) snapshot(quiet bool) error {
	records, err := u.records(slices.ContainsFunc(u.subscriptions, (*subscription).readsCounters))
	if err != nil {
		return err
	}
	for _, s := range u.subscriptions {
		if news := s.news(records, true, u.request); !quiet {
			if err := u.send(news); err != nil {
				return err
			}
		}
	}
	return u.stream.Send(&pb.SubscribeResponse{Response: &pb.SubscribeResponse_SyncResponse{SyncResponse: true}})
}

func (u *subscriber) send(news []*pb.Notification) error {
	for _, n := range news {
		if err := u.stream.Send(&pb.SubscribeResponse{Response: &pb.SubscribeResponse_Update{Update: n}}); err != nil {
			return err
		}
	}
	return nil
}

func (u *subscriber) answerPolls() error {
	for {
		request, err := u.next()
		if request == nil {
			return err
		}
		if request.GetPoll() == nil {
			return status.Error(codes.InvalidArgument, "a POLL subscription takes only polls; make another call to subscribe to more")
		}
		// With updates_only, a poll too gets only the sync response (section 3.5.1.2).
		if err := u.snapshot(u.request.UpdatesOnly); err != nil {
			return err
		}
	}
}

func (u *subscriber) follow(changed <-chan struct{}) error {
	var tickers []*ticker
	start := time.Now()
	for _, s := range u.subscriptions {
		for _, t := range []*ticker{&s.sample, &s.heartbeat} {
			if t.next = start.Add(t.period); t.period > 0 {
				tickers = append(tickers, t)
			}
		}
	}
	for {
		var due <-chan time.Time
		if len(tickers) > 0 {
			due = time.After(time.Until(slices.MinFunc(tickers, func(a, b *ticker) int { return a.next.Compare(b.next) }).next))
		}
		select {
		case <-u.stopped:
			return errStopping
		case <-u.stream.Context().Done():
			return status.FromContextError(u.stream.Context().Err()).Err()
		case <-u.requests:
			return status.Error(codes.InvalidArgument, "a STREAM subscription takes no further request; make another call")
		case <-changed:
		case <-due:
		}
		changed = u.source.Changed()
		if err := u.advance(time.Now()); err != nil {
			return err
		}
	}
}

// advance serves the subscriptions whose time has come, and those that follow each change.
func (u *subscriber) advance(now time.Time) error {
	// Those without counters go first, so that a change of state does not wait for the device.
	for _, counters := range []bool{false, true} {
		read := sync.OnceValues(func() ([]*record, error) { return u.records(counters) })
		for _, s := range u.subscriptions {
			if s.readsCounters() != counters {
				continue
			}
			sample, heartbeat := s.sample.tick(now), s.heartbeat.tick(now)
			if !sample && !heartbeat && !s.onChange {
				continue
			}
			records, err := read()
			if err == nil {
				err = u.send(s.news(records, heartbeat || sample && s.repeats, u.request))
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}
