package router

import (
	"maps"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/flows"
)

// watchBacklog is how many changes a watcher may be behind. It is above the largest device's number of neighbours
// twice over, since one update can delete them all and add as many.
const watchBacklog = 1024

// sessionBacklog is how many more it may be behind for each of the device's BFD sessions, which can all flap at once.
const sessionBacklog = 4

// A hub holds the latest status, neighbours, BFD sessions and flows, and passes on their changes. It never waits for a
// watcher. Messages are not changed once it has them.
type hub struct {
	mu           sync.Mutex
	status       *pb.Status
	neighbors    map[string]*pb.NeighborStatus
	sessions     map[string]*pb.BfdSessionStatus
	watchers     map[chan *pb.WatchResponse]struct{}
	flows        *flows.Set
	flowWatchers map[chan flowBatch]struct{}
	observers    []func(*pb.Status)
}

func newHub() *hub {
	return &hub{
		status: &pb.Status{}, neighbors: map[string]*pb.NeighborStatus{}, sessions: map[string]*pb.BfdSessionStatus{},
		watchers: map[chan *pb.WatchResponse]struct{}{}, flowWatchers: map[chan flowBatch]struct{}{},
	}
}

func (h *hub) send(event *pb.WatchResponse) {
	event.Time = timestamppb.Now()
	broadcast(h.watchers, event)
}

// broadcast closes the channel of a watcher that is too far behind.
func broadcast[T any](watchers map[chan T]struct{}, event T) {
	for w := range watchers {
		select {
		case w <- event:
		default:
			close(w)
			delete(watchers, w)
		}
	}
}

func (h *hub) getStatus() *pb.Status {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.status
}

func (h *hub) observe(observe func(*pb.Status)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.observers = append(h.observers, observe)
	observe(h.status)
}

func (h *hub) changeStatus(change func(*pb.Status)) {
	h.mu.Lock()
	defer h.mu.Unlock()
	next := proto.CloneOf(h.status)
	if change(next); proto.Equal(next, h.status) {
		return
	}
	h.status = next
	for _, observe := range h.observers {
		observe(next)
	}
	h.send(&pb.WatchResponse{Event: &pb.WatchResponse_Status{Status: next}})
}

// setNeighbors takes the whole list. A neighbour with a new name is deleted under the old one.
func (h *hub) setNeighbors(list []*pb.NeighborStatus) {
	h.mu.Lock()
	defer h.mu.Unlock()
	old := h.neighbors
	h.neighbors = make(map[string]*pb.NeighborStatus, len(list))
	for _, n := range list {
		h.neighbors[n.Name] = n
	}
	for name := range old {
		if h.neighbors[name] == nil {
			h.send(&pb.WatchResponse{Event: &pb.WatchResponse_NeighborDeleted{NeighborDeleted: name}})
		}
	}
	for _, n := range list {
		if !proto.Equal(n, old[n.Name]) {
			h.send(&pb.WatchResponse{Event: &pb.WatchResponse_Neighbor{Neighbor: n}})
		}
	}
}

func (h *hub) changeSessions(changed []*pb.BfdSessionStatus, deleted []string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, name := range deleted {
		delete(h.sessions, name)
		h.send(&pb.WatchResponse{Event: &pb.WatchResponse_BfdSessionDeleted{BfdSessionDeleted: name}})
	}
	for _, s := range changed {
		h.sessions[s.Session.Name] = s
		h.send(&pb.WatchResponse{Event: &pb.WatchResponse_BfdSession{BfdSession: s}})
	}
}

// watch returns a snapshot that ends in the marker, and every change after it.
func (h *hub) watch(backlog int) (snapshot []*pb.WatchResponse, changes <-chan *pb.WatchResponse, stop func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	now := timestamppb.Now()
	snapshot = []*pb.WatchResponse{{Time: now, Event: &pb.WatchResponse_Status{Status: h.status}}}
	for _, name := range slices.Sorted(maps.Keys(h.neighbors)) {
		snapshot = append(snapshot, &pb.WatchResponse{Time: now, Event: &pb.WatchResponse_Neighbor{Neighbor: h.neighbors[name]}})
	}
	for _, name := range slices.Sorted(maps.Keys(h.sessions)) {
		snapshot = append(snapshot, &pb.WatchResponse{Time: now, Event: &pb.WatchResponse_BfdSession{BfdSession: h.sessions[name]}})
	}
	snapshot = append(snapshot, &pb.WatchResponse{Time: now, Event: &pb.WatchResponse_Synced{Synced: true}})

	changes, stop = subscribe(h, h.watchers, backlog)
	return snapshot, changes, stop
}

// subscribe needs the hub's lock.
func subscribe[T any](h *hub, watchers map[chan T]struct{}, backlog int) (changes <-chan T, stop func()) {
	w := make(chan T, backlog)
	watchers[w] = struct{}{}
	return w, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(watchers, w)
	}
}

// flowsInBatch lets the largest write, which deletes all that an owner has and adds as much, fit into half a backlog.
const flowsInBatch = 256

// A flowBatch is some of one write's changes. Each watcher makes its own messages of them, so that the write does not.
type flowBatch struct {
	time     *timestamppb.Timestamp
	revision uint64
	diffs    []flows.Diff
}

func (h *hub) getFlows() *flows.Set {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.flows
}

func (h *hub) setFlows(set *flows.Set) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for diffs := range slices.Chunk(set.Since(h.flows), flowsInBatch) {
		broadcast(h.flowWatchers, flowBatch{timestamppb.Now(), set.Revision, diffs})
	}
	h.flows = set
}

// watchFlows returns the flows, and every change after them.
func (h *hub) watchFlows() (set *flows.Set, changes <-chan flowBatch, stop func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	changes, stop = subscribe(h, h.flowWatchers, watchBacklog)
	return h.flows, changes, stop
}
