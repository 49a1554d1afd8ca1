package gnmi

import (
	"cmp"
	"maps"
	"slices"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	minInterval = 100 * time.Millisecond
	maxInterval = 100 * 365 * 24 * time.Hour // stands for any longer one, which could overflow a Duration

	// Counters announce no change, so they are looked at this often.
	onChangeInterval      = time.Second
	targetDefinedInterval = 10 * time.Second
)

// A subscription follows some of a pattern's leaves by one rule.
type subscription struct {
	*pattern
	skipCounters, skipStates bool

	onChange  bool
	repeats   bool // a sample has the leaves that have not changed too
	sample    ticker
	heartbeat ticker

	sent map[identity][]any // by a leaf's place among its record's
}

// A ticker with no period never ticks.
type ticker struct {
	period time.Duration
	next   time.Time
}

// tick reports whether the time has come. The ticks that a slow subscriber has missed are not made up for.
func (t *ticker) tick(now time.Time) bool {
	if t.period == 0 || now.Before(t.next) {
		return false
	}
	if t.next = t.next.Add(t.period); !t.next.After(now) {
		t.next = now.Add(t.period)
	}
	return true
}

func interval(field string, nanoseconds uint64) (time.Duration, error) {
	d := time.Duration(min(nanoseconds, uint64(maxInterval)))
	if d != 0 && d < minInterval {
		return 0, status.Errorf(codes.InvalidArgument, "%s is %v, and must be at least %v", field, d, minInterval)
	}
	return d, nil
}

// streamed returns what serves one entry of a STREAM request (section 3.5.1.5.2).
func streamed(p *pattern, request *pb.Subscription) ([]*subscription, error) {
	sample, err := interval("sample_interval", request.GetSampleInterval())
	heartbeat, heartbeatErr := interval("heartbeat_interval", request.GetHeartbeatInterval())
	if err := cmp.Or(err, heartbeatErr); err != nil {
		return nil, err
	}
	s := subscription{pattern: p, repeats: !request.GetSuppressRedundant(), heartbeat: ticker{period: heartbeat}}
	switch request.GetMode() {
	case pb.SubscriptionMode_SAMPLE:
		s.sample.period = cmp.Or(sample, minInterval)
		return []*subscription{&s}, nil
	case pb.SubscriptionMode_ON_CHANGE:
		s.repeats, s.sample.period = false, onChangeInterval
	case pb.SubscriptionMode_TARGET_DEFINED:
		s.sample.period = cmp.Or(sample, targetDefinedInterval)
	default:
		return nil, status.Errorf(codes.InvalidArgument, "there is no subscription mode %v", request.GetMode())
	}
	states := &subscription{pattern: p, skipCounters: true, onChange: true, heartbeat: s.heartbeat}
	if s.skipStates = true; !p.counters {
		return []*subscription{states}, nil
	}
	return []*subscription{states, &s}, nil
}

func (s *subscription) readsCounters() bool { return s.counters && !s.skipCounters }

// news returns a notification for each record whose leaves differ from those last sent, or with all, for every one.
// It takes them as sent.
func (s *subscription) news(records []*record, all bool, request *pb.SubscriptionList) (news []*pb.Notification) {
	now, before := time.Now().UnixNano(), s.sent
	s.sent = make(map[identity][]any, len(before))
	notification := func(id identity, entry []string) *pb.Notification {
		n := &pb.Notification{Timestamp: now, Prefix: id.path(entry)}
		n.Prefix.Origin, n.Prefix.Target = origin, request.Prefix.GetTarget()
		return n
	}
	for _, r := range records {
		leaves, old, values := r.leaves(), before[r.identity], s.values(r)
		if delete(before, r.identity); values == nil {
			continue
		}
		var n *pb.Notification
		for i, l := range leaves {
			same := old == nil && values[i] == nil || old != nil && old[i] == values[i]
			if same && (!all || values[i] == nil) {
				continue
			}
			if n == nil {
				n = notification(r.identity, l.names[:l.depth])
				news = append(news, n)
			}
			if values[i] == nil {
				n.Delete = append(n.Delete, r.path(l.names[l.depth:]))
			} else {
				n.Update = append(n.Update, &pb.Update{Path: r.path(l.names[l.depth:]), Val: typed(values[i], request.Encoding)})
			}
		}
		s.sent[r.identity] = values
	}

	// What is left is gone. A peer goes before its interface.
	for _, id := range slices.SortedFunc(maps.Keys(before), func(a, b identity) int {
		return cmp.Or(cmp.Compare(a.iface, b.iface), cmp.Compare(b.peer, a.peer))
	}) {
		if n := notification(id, nil); s.deletes(n, id, before[id]) {
			news = append(news, n)
		}
	}
	return news
}

// values returns a record's leaves, with nil for those that are not followed, or nil if none is.
func (s *subscription) values(r *record) (values []any) {
	for i, l := range r.leaves() {
		if l.counter && s.skipCounters || !l.counter && s.skipStates || s.depth(r.identity, l) < 0 {
			continue
		}
		if values == nil {
			values = make([]any, len(r.leaves()))
		}
		values[i] = l.value(r)
	}
	return values
}

// deletes names a record that is gone: as a whole if the pattern covers it, and otherwise leaf by leaf.
func (s *subscription) deletes(n *pb.Notification, id identity, values []any) bool {
	for i, l := range (&record{identity: id}).leaves() {
		switch {
		case values[i] == nil:
		case s.depth(id, l) > l.depth:
			n.Delete = append(n.Delete, id.path(l.names))
		case !s.skipStates: // otherwise the subscription to the states does it
			n.Delete = []*pb.Path{id.path(l.names[:l.depth])}
		}
	}
	return len(n.Delete) > 0
}
