// Package sessions shares a device's BFD engine among clients: it merges what they want (RFC 5882 section 2),
// finds the next hops, polls the device, and publishes the sessions.
package sessions

import (
	"cmp"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/host/nexthop"
)

// Intent is the client that stands for the stored intent. A session that it shares has its name, path and latch.
const Intent = "intent"

// A Request is one client's wish for a session. What Config lacks of the local address, the port and the MACs comes
// from the kernel: from the interface or port that is named, or else from the route to the peer.
type Request struct {
	Name      string // unique among the client's
	Config    bfd.Config
	Interface string // a netdev of the NIC, or a VLAN over one
	Ifindex   int    // if Interface is empty
	HasPort   bool   // Config.Port and Config.VLAN are given
	Origin
}

// An Origin is what the intent knows of a session beyond its Config. It is only passed on.
type Origin struct {
	Neighbor string // whose down bit it latches
	Derived  bool   // from the topology
}

// A Session serves all requests with one bfd.Key. Its maps and slices are shared, and must not be changed.
type Session struct {
	Name      string              // its first request's, with "CLIENT/" in front if another session has that
	Interface string              // empty if it has none, or did not need to ask for it
	Requests  map[string][]string // the names of those that it serves, by client
	Problem   string              // why it cannot run, or cannot learn its way out
	Running   bool                // the device holds it; otherwise Status has only the Config, and says Down
	HasPort   bool                // Config.Port and Config.VLAN are known
	Origin
	bfd.Status
}

// Options are a Service's settings. All may be zero.
type Options struct {
	Netdevs    map[int]string // by port
	MemoryFile string         // keeps the sessions' ports and addresses for the next process
	Log        *slog.Logger
	Now        func() time.Time
	Poll       time.Duration // how often Run polls the device; 0 for 10 ms
	// Verify is asked before sessions are made in a device that holds none, as after a reset, which may have brought
	// another build. While it returns an error, the device is left alone.
	Verify func(attached driver.Sizes) error
	// Publish is told of each change, in order. It must not wait, or call the Service.
	Publish func(changed []Session, deleted []string)
}

// A Service owns one device's bfd.Manager. Locks are taken in the order of the fields.
type Service struct {
	opts     Options
	resolver nexthop.Resolver

	// planMu is held while the kernel is asked, which polling must not wait for.
	planMu     sync.Mutex
	requests   map[string][]Request
	sizes      driver.Sizes
	memory     *memory
	conflicted bool              // the plan in force has a conflict
	refused    map[string]string // why the plan in force refuses some sessions, by name

	// mu is held while the device is used.
	mu       sync.Mutex
	device   *driver.Device
	manager  *bfd.Manager // nil before Attach; changes under both locks
	planned  []Session
	configs  []bfd.Config
	pending  bool // the manager is yet to be given them
	statuses map[bfd.Key]bfd.Status
	fault    error // of the last poll

	snapshot atomic.Pointer[snapshot]
}

var errDetached = errors.New("the device is not attached yet")

// New returns a Service for a device of these sizes. It takes requests at once, and runs them from Attach on.
func New(sizes driver.Sizes, opts Options) *Service {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	s := &Service{
		opts: opts, resolver: nexthop.Resolver{Netdevs: opts.Netdevs}, requests: map[string][]Request{}, sizes: sizes,
		memory: loadMemory(opts.MemoryFile, opts.Log), statuses: map[bfd.Key]bfd.Status{}, fault: errDetached,
	}
	s.snapshot.Store(&snapshot{changed: make(chan struct{})})
	return s
}

// Attach adopts the device's sessions that are wanted, starts the rest, and retires those that nobody wants.
func (s *Service) Attach(device *driver.Device) {
	s.planMu.Lock()
	defer s.planMu.Unlock()
	s.sizes = device.Sizes()
	s.enact(s.plan(s.requests, true), device)
}

// Set replaces a client's requests, or changes nothing if Check refuses them. Trouble with the device or the next hop
// is no error: it shows as a session's Problem, and Run keeps trying.
func (s *Service) Set(client string, requests []Request) error {
	s.planMu.Lock()
	defer s.planMu.Unlock()
	if err := s.check(client, requests); err != nil {
		return err
	}
	s.replace(client, requests)
	return nil
}

// Restore is Set for requests that were accepted once. Those that no longer suit the device get a Problem.
func (s *Service) Restore(client string, requests []Request) {
	s.planMu.Lock()
	defer s.planMu.Unlock()
	s.replace(client, requests)
}

func (s *Service) replace(client string, requests []Request) {
	s.requests = s.with(client, requests)
	s.enact(s.plan(s.requests, true), nil)
}

// Check returns the error that Set would. With too many sessions, it is a driver.ErrTooLarge.
func (s *Service) Check(client string, requests []Request) error {
	s.planMu.Lock()
	defer s.planMu.Unlock()
	return s.check(client, requests)
}

// with returns all requests, a client's being replaced.
func (s *Service) with(client string, requests []Request) map[string][]Request {
	all := maps.Clone(s.requests)
	all[client] = slices.Clone(requests)
	for i := range requests {
		all[client][i].Config.Labels = slices.Clone(requests[i].Config.Labels)
	}
	return all
}
