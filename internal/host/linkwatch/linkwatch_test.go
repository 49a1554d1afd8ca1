package linkwatch

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// eventsOnly keeps the periodic read from hiding a fault in the handling of events.
const eventsOnly = time.Hour

type change struct {
	port int
	up   bool
}

// A follower holds the watcher up in each report, until the test asks for the next.
type follower struct {
	t       *testing.T
	changes chan change
	resume  chan struct{}
	held    bool
}

func follow(t *testing.T, run func(context.Context, func(int, bool)) error) *follower {
	f := &follower{t: t, changes: make(chan change), resume: make(chan struct{})}
	ctx, ended := t.Context(), make(chan error)
	go func() {
		ended <- run(ctx, func(port int, up bool) {
			select {
			case f.changes <- change{port, up}:
			case <-ctx.Done():
			}
			select {
			case <-f.resume:
			case <-ctx.Done():
			}
		})
	}()
	t.Cleanup(func() {
		if err := <-ended; err != nil {
			t.Error(err)
		}
	})
	return f
}

func followEvents(t *testing.T, netdevs map[int]string) *follower {
	return follow(t, func(ctx context.Context, changed func(int, bool)) error {
		return Follow(ctx, netdevs, eventsOnly, changed)
	})
}

func (f *follower) expect(port int, states ...bool) {
	f.t.Helper()
	for _, up := range states {
		if f.held {
			f.resume <- struct{}{}
		}
		select {
		case got := <-f.changes:
			if f.held = true; got != (change{port, up}) {
				f.t.Fatalf("got %+v, want %+v", got, change{port, up})
			}
		case <-time.After(testkit.Patience):
			f.t.Fatalf("no report of %+v", change{port, up})
		}
	}
}

// cable makes a netdev that is up, and has a carrier while name+"-far" is up.
func cable(t *testing.T, name string) {
	t.Helper()
	if err := netlink.LinkAdd(&netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: name}, PeerName: name + "-far"}); err != nil {
		t.Fatal(err)
	}
	nstest.Set(t, name+"-far", netlink.LinkSetUp)
	nstest.Set(t, name, netlink.LinkSetUp)
}

func TestStatesAndChanges(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	cable(t, "a")
	cable(t, "b")
	nstest.Set(t, "b-far", netlink.LinkSetDown)
	f := followEvents(t, map[int]string{0: "a", 3: "b"})
	f.expect(0, true)
	// This comes after the first read, and before the first wait for an event.
	nstest.Set(t, "a-far", netlink.LinkSetDown)
	f.expect(3, false)
	f.expect(0, false)

	nstest.Set(t, "b-far", netlink.LinkSetUp)
	f.expect(3, true)
	nstest.Set(t, "b", netlink.LinkSetDown)
	f.expect(3, false)
}

func TestShortFlap(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	cable(t, "a")
	f := followEvents(t, map[int]string{0: "a"})
	f.expect(0, true)
	for _, name := range []string{"a-far", "a", "a-far"} {
		nstest.Set(t, name, netlink.LinkSetDown)
		nstest.Set(t, name, netlink.LinkSetUp)
		f.expect(0, false, true)
	}
}

func TestOverrun(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	for _, name := range []string{"a", "b", "noise"} {
		cable(t, name)
	}
	f := followEvents(t, map[int]string{0: "a", 1: "b"})
	f.expect(0, true)
	f.expect(1, true)

	witness, err := Subscribe(t.Context(), netns.None())
	if err != nil {
		t.Fatal(err)
	}
	defer witness.Close()
	for i := range 3000 {
		nstest.Set(t, "noise", func(l netlink.Link) error { return netlink.LinkSetMTU(l, 1300+i%2) })
	}
	if _, err := witness.Next(); !errors.Is(err, ErrOverrun) {
		t.Fatalf("the noise overran nothing: %v", err)
	}
	nstest.Set(t, "a-far", netlink.LinkSetDown)
	nstest.Set(t, "a-far", netlink.LinkSetUp)
	nstest.Set(t, "b", netlink.LinkSetDown)
	f.expect(0, false, true)
	f.expect(1, false)

	nstest.Set(t, "b", netlink.LinkSetUp)
	f.expect(1, true)
}

func TestDeletedRenamedAndBridged(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	cable(t, "a")
	cable(t, "b")
	f := followEvents(t, map[int]string{0: "a", 1: "b"})
	f.expect(0, true)
	f.expect(1, true)
	nstest.Set(t, "a", netlink.LinkDel)
	f.expect(0, false)
	cable(t, "a")
	f.expect(0, true)

	nstest.Set(t, "a", netlink.LinkSetDown)
	nstest.Set(t, "a", func(l netlink.Link) error { return netlink.LinkSetName(l, "renamed") })
	nstest.Set(t, "renamed", netlink.LinkSetUp)
	f.expect(0, false, true)

	// Leaving a bridge looks like a deletion, and must cause no report before the next.
	bridge := &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "bridge"}}
	if err := netlink.LinkAdd(bridge); err != nil {
		t.Fatal(err)
	}
	nstest.Set(t, "renamed", func(l netlink.Link) error { return netlink.LinkSetMaster(l, bridge) })
	nstest.Set(t, "renamed", netlink.LinkSetNoMaster)
	nstest.Set(t, "b", netlink.LinkSetDown)
	f.expect(1, false)
}

func TestEthtool(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	cable(t, "a")
	cable(t, "cut")
	nstest.Set(t, "cut-far", netlink.LinkSetDown)
	// The driver of an ifb has no link state.
	if err := netlink.LinkAdd(&netlink.Ifb{LinkAttrs: netlink.LinkAttrs{Name: "stateless"}}); err != nil {
		nstest.Unable(t, "this test needs the kernel's ifb driver: %v", err)
	}
	nstest.Set(t, "stateless", netlink.LinkSetUp)
	e, err := openEthtool()
	if err != nil {
		t.Fatal(err)
	}
	defer e.conn.Close()
	for name, down := range map[string]bool{"a": false, "cut": true, "stateless": false} {
		nstest.Set(t, name, func(l netlink.Link) error {
			if got := e.saysDown(l.Attrs().Index); got != down {
				t.Errorf("%s is down: %v", name, got)
			}
			return nil
		})
	}
}

func TestLossThatOnlyEthtoolShows(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	var lost atomic.Bool
	f := follow(t, func(ctx context.Context, changed func(int, bool)) error {
		w := &watcher{changed: changed, interval: time.Millisecond, saysDown: func(int) bool { return lost.Load() }}
		return w.follow(ctx, map[int]string{0: "lo"})
	})
	for _, up := range []bool{true, false, true} {
		lost.Store(!up)
		f.expect(0, up)
	}
}

func TestWrongName(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	for _, name := range []string{"absent", "", "longer-than-any-interface"} {
		err := Follow(t.Context(), map[int]string{0: "lo", 1: name}, DefaultInterval, func(port int, _ bool) { t.Errorf("port %d was reported", port) })
		if err == nil || !strings.Contains(err.Error(), `no netdev "`+name+`" for port 1`) {
			t.Errorf("%q: %v", name, err)
		}
	}
}
