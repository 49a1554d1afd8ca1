package router

import (
	"maps"
	"slices"
	"sync"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// watchBacklog is how many changes a watcher may be behind. It is above the largest device's number of neighbours
// twice over, since one update can delete them all and add as many.
const watchBacklog = 1024

// sessionBacklog is how many more it may be behind for each of the device's BFD sessions, which can all flap at once.
const sessionBacklog = 4

// A hub holds the latest status, neighbours and BFD sessions, and passes on their changes. It never waits for a watcher.
// Messages are not changed once it has them.
type hub struct {
	mu        sync.Mutex
	status    *pb.Status
	neighbors map[string]*pb.NeighborStatus
	sessions  map[string]*pb.BfdSessionStatus
	watchers  map[chan *pb.WatchResponse]struct{}
	observers []func(*pb.Status)
}

func newHub() *hub {
	return &hub{
		status: &pb.Status{}, neighbors: map[string]*pb.NeighborStatus{}, sessions: map[string]*pb.BfdSessionStatus{},
		watchers: map[chan *pb.WatchResponse]struct{}{},
	}
}

// send closes the channel of a watcher that is too far behind.
func (h *hub) send(event *pb.WatchResponse) {
	event.Time = timestamppb.Now()
	for w := range h.watchers {
		select {
		case w <- event:
		default:
			close(w)
			delete(h.watchers, w)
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

	w := make(chan *pb.WatchResponse, backlog)
	h.watchers[w] = struct{}{}
	return snapshot, w, func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		delete(h.watchers, w)
	}
}
