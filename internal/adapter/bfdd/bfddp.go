// Package bfdd is the data plane of FRRouting's bfdd: it connects to `bfdd --dplaneaddr`, runs the sessions that
// bfdd asks for, and tells it their states and counters.
package bfdd

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/biernic/biernic/internal/router/sessions"
)

// clientName stands for bfdd among the service's clients.
const clientName = "bfdd"

// A Service runs BFD sessions, as a sessions.Service does.
type Service interface {
	Check(client string, requests []sessions.Request) error
	Restore(client string, requests []sessions.Request)
	Sessions() []sessions.Session
	Read(names ...string) ([]sessions.Session, error)
	Changed() <-chan struct{}
}

// Options are a Plane's settings.
type Options struct {
	Network, Address string        // where bfdd listens
	Dir              string        // the state folder, which the caller has locked
	Hold             time.Duration // how long a session outlives the connection that asked for it
	Log              *slog.Logger
}

// A Plane joins one bfdd to one Service.
type Plane struct {
	opts    Options
	service Service

	edited, applied signal

	// What the file and the service hold. Only Attach, and then the keeper, use these.
	saved, given []request

	// mu is never held while the disk, a socket or the service is used.
	mu      sync.Mutex
	entries map[uint32]*entry // by bfdd's id
}

// A signal wakes one goroutine, and is not lost while that is busy.
type signal chan struct{}

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// Open reads the requests that the last process stored.
func Open(opts Options) (*Plane, error) {
	opts.Log = cmp.Or(opts.Log, slog.New(slog.DiscardHandler))
	requests, err := load(opts.Dir)
	if err != nil {
		return nil, err
	}
	p := &Plane{opts: opts, edited: make(signal, 1), applied: make(signal, 1), saved: requests, entries: map[uint32]*entry{}}
	for _, r := range requests {
		p.entries[r.ID] = &entry{request: r}
	}
	return p, nil
}

// Attach gives the stored requests to the service. It must come before the service gets the device, which ends
// every session that nobody wants.
func (p *Plane) Attach(service Service) {
	p.service = service
	p.give(p.saved)
}

// Run serves bfdd until ctx ends. The sessions then go on as they are.
func (p *Plane) Run(ctx context.Context) {
	p.orphan()
	var all sync.WaitGroup
	all.Go(func() { p.keep(ctx) })
	all.Go(func() { p.report(ctx) })
	p.connect(ctx)
	all.Wait()
}
