package bfdd

import (
	"context"
	"errors"
	"io"
	"net"
	"time"

	"golang.org/x/sync/errgroup"
)

// The wait between attempts doubles from the first of these to the second. That is short, because a new bfdd that
// has no data plane for 750 ms starts to send packets of its own.
const (
	firstPause = 10 * time.Millisecond
	lastPause  = 500 * time.Millisecond
)

// maxConnections is enough for the sessions of the largest device.
const maxConnections = 128

// connect keeps a link to bfdd until ctx ends.
func (p *Plane) connect(ctx context.Context) {
	var logged string
	for pause := firstPause; ; pause = min(2*pause, lastPause) {
		start := time.Now()
		answered, err := p.link(ctx)
		if ctx.Err() != nil {
			return
		}
		p.orphan()
		if errors.Is(err, io.EOF) {
			err = errors.New("it closed the connection")
		}
		if answered || err.Error() != logged {
			logged = err.Error()
			p.opts.Log.Warn("no connection to bfdd; its sessions go on for the hold", "address", p.opts.Address, "hold", p.opts.Hold, "error", err)
		}
		if time.Since(start) > lastPause {
			pause = firstPause
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// link serves bfdd until one of its connections fails, and reports whether bfdd ever answered.
//
// bfdd drops the sessions that do not fit a connection's buffer, and offers them again only to the next data plane
// that connects. So whenever a buffer may have been full, we connect once more.
func (p *Plane) link(ctx context.Context) (answered bool, err error) {
	all, ctx := errgroup.WithContext(ctx)
	all.SetLimit(maxConnections)
	wanted := make(signal, 1)
	var first *connection
	open := func() {
		c := &connection{plane: p, another: wanted, spare: first != nil}
		if first == nil {
			first = c
		}
		if !all.TryGo(func() error {
			socket, err := new(net.Dialer).DialContext(ctx, p.opts.Network, p.opts.Address)
			if err != nil {
				return err
			}
			return c.serve(ctx, socket)
		}) {
			p.opts.Log.Warn("bfdd may have more sessions, and no further connection is opened for them", "connections", maxConnections)
		}
	}
	for open(); ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case <-wanted:
			open()
		}
	}
	err = all.Wait()
	return first.answered, err
}
