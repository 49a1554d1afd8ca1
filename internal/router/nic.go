package router

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/neighbors"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/tablemgr"
)

var errUnfit = errors.New("the stored intent does not suit this device")

// A nic makes the device hold the stored tables and BFD sessions, through resets, new bitstreams and strangers' writes.
// It is for the owner's jobs, but for its atomic fields.
type nic struct {
	bus     driver.Bus
	log     *slog.Logger
	owner   *owner
	hub     *hub
	tracker *neighbors.Tracker
	bfd     *sessions.Service

	manager  *tablemgr.Manager
	stale    bool           // the device must be opened and compared anew
	attached *driver.Device // the one that the BFD service has

	resized atomic.Bool // the BFD service has met a device of other sizes
	view    atomic.Pointer[view]
}

// A view is a device and what it is to hold.
type view struct {
	device     *driver.Device
	compiled   *tables.Compiled // nil without an intent that fits
	generation uint64
}

func (v *view) slots() tables.Slots {
	if v.compiled == nil {
		return tables.Slots{}
	}
	return v.compiled.Slots
}

// reconcile makes the device hold the stored tables. It does little unless something is wrong, or in an audit.
func (n *nic) reconcile(ctx context.Context, stored *store.Config, audit bool) error {
	if n.resized.Swap(false) {
		n.stale = true
	}
	if v := n.view.Load(); !n.stale {
		status, err := v.device.Status()
		if err != nil || v.compiled == nil || status.Loaded && !audit {
			return err
		}
		// A reset may have been a new bitstream, with other sizes.
		n.stale = !status.Loaded
	}
	err := n.owner.aside(func() error { return n.mend(ctx, stored) })
	n.stale = err != nil
	return err
}

func (n *nic) mend(ctx context.Context, stored *store.Config) error {
	if n.stale {
		if err := n.reopen(stored); err != nil {
			return err
		}
	}
	v := n.view.Load()
	if v.compiled == nil {
		return nil
	}
	status, err := v.device.Status()
	if err != nil {
		return err
	}
	if !status.Loaded {
		if err := n.load(ctx, v); err != nil {
			return err
		}
		n.log.Warn("the device was reset, and is loaded again")
		n.hub.changeStatus(func(s *pb.Status) { s.Reloads++ })
	}
	wrong, err := n.manager.Audit(v.compiled.Image)
	if err == nil && wrong > 0 {
		if err = n.load(ctx, v); err == nil {
			n.log.Warn("the device differed from the intent, and is mended", "words", wrong)
			n.hub.changeStatus(func(s *pb.Status) { s.Repairs++ })
		}
	}
	if err == nil && n.stale && status.Loaded && wrong == 0 {
		err = n.tracker.Configure(v.device, v.compiled, tables.Edits{}, func() error { return nil })
	}
	return err
}

func (n *nic) load(ctx context.Context, v *view) error {
	if err := n.manager.Stage(ctx, v.compiled.Image); err != nil {
		return err
	}
	return n.commit(v, tables.Edits{})
}

// commit switches to a view whose image is staged.
func (n *nic) commit(v *view, edits tables.Edits) error {
	err := n.tracker.Configure(v.device, v.compiled, edits, n.manager.Commit)
	if err == nil {
		n.view.Store(v)
	}
	return err
}

// reopen reads the device's sizes, and compiles the stored tables to lie as those in the device do.
func (n *nic) reopen(stored *store.Config) error {
	device, err := driver.Open(n.bus)
	if err != nil {
		return err
	}
	// A Device's locks guard its registers, so there must not be two in use at once.
	if old := n.view.Load().device; old.Sizes() == device.Sizes() {
		device = old
	}
	n.manager = tablemgr.NewManager(device)
	v := &view{device: device, generation: stored.Generation}
	defer n.view.Store(v)
	var unfit error
	if stored.Intent != nil {
		v.compiled, unfit = tables.Compile(stored.Tables, stored.Slots, device.Sizes())
	}
	// The tracker must know which sessions have failed before it first clears a down bit.
	if err := cmp.Or(n.restoreBFD(v, stored.Tables), unfit); err != nil {
		v.compiled = nil
		return fmt.Errorf("%w: %w", errUnfit, err)
	}
	if v.compiled == nil {
		return nil
	}
	status, err := device.Status()
	if err == nil && status.Loaded {
		var running *driver.Image
		if running, err = device.Read(status.Bank); err == nil {
			tablemgr.Align(v.compiled.Image, running, device.Sizes())
		}
	}
	return err
}

// restoreBFD runs the stored sessions on a view's device.
func (n *nic) restoreBFD(v *view, named *pb.Tables) error {
	requests, err := tables.Requests(named.GetBfdSessions(), v.slots())
	if err != nil {
		return err
	}
	if n.bfd.Restore(sessions.Intent, requests); n.attached != v.device {
		n.bfd.Attach(v.device)
		n.attached = v.device
	}
	return nil
}

// checkSizes keeps BFD from writing to a device that came back from a reset as another build, until it is reopened.
func (n *nic) checkSizes(attached driver.Sizes) error {
	device, err := driver.Open(n.bus)
	if err == nil && device.Sizes() != attached {
		n.resized.Store(true)
		err = errors.New("the device has other sizes now")
	}
	return err
}
