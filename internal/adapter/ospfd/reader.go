package ospfd

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/biernic/biernic/internal/router/intent"
)

// rereadPeriod bounds the harm of a change that leaves the summary as it was.
const rereadPeriod = 5 * time.Second

var (
	errChanging = errors.New("the database changed while it was read")
	errAlone    = errors.New("ospfd has no full adjacency with a router of the file")
)

// A reader keeps a view of ospfd's database up to date.
type reader struct {
	vty
	summary   summary
	view      *view
	connected bool
	fresh     bool // the last call of read made the view

	readAt, viewAt, changedAt time.Time
	halfSince                 map[string]time.Time
}

// expire makes the next read a full one.
func (r *reader) expire() { r.viewAt = time.Time{} }

// read returns an error unless the view can be used.
func (r *reader) read(ctx context.Context, u *intent.Underlay, area string, now time.Time) (err error) {
	self := &u.Network.Nodes[u.Node]
	r.fresh = false
	s, err := r.vty.summary(ctx, area)
	if err == nil && s.router != self.Address {
		err = fmt.Errorf("ospfd's router id is %v, but the address of %q is %v", s.router, self.Name, self.Address)
	}
	if err == nil && (s != r.summary || now.Sub(r.viewAt) >= rereadPeriod) {
		err = r.refresh(ctx, s, u, now)
	}
	if r.connected = r.conn != nil; r.connected {
		r.readAt = now
	}
	if err != nil {
		r.expire()
		return err
	}
	if !slices.ContainsFunc(r.view.links, func(l link) bool { return l.a.router == s.router || l.b.router == s.router }) {
		return errAlone
	}
	return nil
}

func (r *reader) refresh(ctx context.Context, s summary, u *intent.Underlay, now time.Time) error {
	db, err := r.database(ctx, s)
	if err != nil {
		return err
	}
	if db == nil {
		return errChanging
	}
	names := map[netip.Addr]string{}
	for i := range u.Network.Nodes {
		names[u.Network.Nodes[i].Address] = u.Network.Nodes[i].Name
	}
	v, err := db.view(s.router, names)
	if err != nil {
		return err
	}
	if r.view == nil || !v.equal(r.view) {
		r.changedAt = now
	}
	since := map[string]time.Time{}
	for _, half := range v.halves {
		if since[half] = r.halfSince[half]; since[half].IsZero() {
			since[half] = now
		}
	}
	r.summary, r.view, r.viewAt, r.halfSince, r.fresh = s, v, now, since, true
	return nil
}

// newestHalf returns the last link to have become advertised by one end only, if there is any.
func (r *reader) newestHalf() (half string, since time.Time) {
	for _, h := range r.view.halves {
		if r.halfSince[h].After(since) {
			half, since = h, r.halfSince[h]
		}
	}
	return half, since
}
