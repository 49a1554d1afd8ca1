package simdev

import (
	"encoding/binary"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
)

// portsOf sends one BIER frame, and returns the ports by which its copies left.
func (r *rig) portsOf() (ports []int) {
	r.Inject(cosim.Arrival{Bytes: bierFrame(100, 0)})
	for _, frame := range r.departures() {
		// The kernel has things of its own to say on a host TAP.
		if binary.BigEndian.Uint16(frame.Bytes[12:]) == typeBIER {
			ports = append(ports, frame.Port)
		}
	}
	slices.Sort(ports)
	return ports
}

func (r *rig) expectPorts(when string, want ...int) {
	r.t.Helper()
	if got := r.portsOf(); !slices.Equal(got, want) {
		r.t.Errorf("%s, copies left by ports %v, want %v", when, got, want)
	}
}

func TestForwardsAndRepairsWithoutAClient(t *testing.T) {
	r := newRig(t, Options{})
	c, _ := r.load()
	c.Close()
	r.expectPorts("without a client", 1, 2)
	r.SetLink(1, false)
	r.expectPorts("after the loss of a link", 2, 3)

	_, nic := r.open()
	if down, err := nic.Down(); err != nil || !down.Has(0) {
		t.Errorf("the next client reads the down vector %v, %v", down, err)
	}
}

func TestPostedWriteNeedsNoRead(t *testing.T) {
	r := newRig(t, Options{})
	_, nic := r.load()
	for range 20 {
		before := r.Writes()
		testkit.Check(t, nic.SetDown(driver.Bits{1}))
		if n := r.Writes() - before; n != 1 {
			t.Errorf("a switchover took %d writes", n)
		}
		r.Flush()
		r.expectPorts("after the write", 2, 3)
		testkit.Check(t, nic.ClearDown(driver.Bits{1}))
		r.Flush()
		r.expectPorts("after the revert", 1, 2)
	}
}

func TestUpdatesUnderTraffic(t *testing.T) {
	r := newRig(t, Options{})
	_, nic := r.open()
	manager := tablemgr.NewManager(nic)
	apply := func(first, second int) {
		testkit.Check(t, manager.Apply(t.Context(), imageOf(
			driver.Row{Mask: driver.Bits{1}, Adjacency: first}, driver.Row{Mask: driver.Bits{2}, Adjacency: second})))
	}
	apply(0, 1)

	var sent atomic.Int64
	var stop atomic.Bool
	var traffic sync.WaitGroup
	traffic.Go(func() {
		for ; !stop.Load() && r.Err() == nil; sent.Add(1) {
			r.Inject(cosim.Arrival{Bytes: bierFrame(200, int(sent.Load()))})
		}
	})
	const rounds = 5
	for range rounds {
		for _, first := range []int{2, 0} {
			apply(first, first+1)
			// More than can be queued, so that some have met these tables.
			for mark := sent.Load(); sent.Load() < mark+100 && r.Err() == nil; {
				_, err := nic.Status()
				testkit.Check(t, err)
			}
		}
	}
	stop.Store(true)
	traffic.Wait()

	ports := make([]int, sent.Load())
	for _, frame := range r.departures() {
		ports[serialOf(frame.Bytes)] += 1 << (4 * frame.Port)
	}
	if i := slices.IndexFunc(ports, func(p int) bool { return p != 0x0011 && p != 0x1100 }); i >= 0 {
		t.Errorf("frame %d has the copies %04x, a digit for each port", i, ports[i])
	}
	if runs := len(slices.Compact(ports)); runs < 2*rounds {
		t.Errorf("the frames met only %d sets of tables", runs)
	}
}

func TestFloodOverflowsNoQueue(t *testing.T) {
	r := newRig(t, Options{})
	const each = 25
	var senders sync.WaitGroup
	for port := range 4 {
		senders.Go(func() {
			for i := range each {
				r.Inject(cosim.Arrival{Port: port, Bytes: plainFrame([]int{9216, 60, 8100}[i%3], i)})
			}
		})
	}
	senders.Wait()
	var next [4]int
	for _, frame := range r.departures() {
		if frame.Port != driver.HostPort || serialOf(frame.Bytes) != next[frame.From] {
			t.Fatalf("frame %d from port %d left by port %d", serialOf(frame.Bytes), frame.From, frame.Port)
		}
		next[frame.From]++
	}
	if next != [4]int{each, each, each, each} {
		t.Errorf("the host got %v frames", next)
	}
}

func TestIdleTimePassesWithoutCycles(t *testing.T) {
	r := newRig(t, Options{})
	const pause = 100 * time.Millisecond
	for range 2 {
		r.Inject(cosim.Arrival{Bytes: plainFrame(60, 0)})
		r.Flush()
		time.Sleep(pause)
	}
	frames := r.departures()
	if len(frames) != 2 || frames[1].FirstBeat-frames[0].FirstBeat < cosim.FromDuration(pause)-2*maxLag {
		t.Errorf("frames that were %v apart left as %+v", pause, frames)
	}
}

func TestHaltAndReset(t *testing.T) {
	r := newRig(t, Options{})
	_, nic := r.load()
	r.Halt()
	if _, err := nic.Status(); !errors.Is(err, driver.ErrGone) {
		t.Errorf("a halted core gives %v", err)
	}
	r.expectPorts("while halted")
	r.Reset()
	if status, err := nic.Status(); err != nil || status.Loaded {
		t.Errorf("after a reset: %+v, %v", status, err)
	}
	testkit.Check(t, tablemgr.NewManager(nic).Apply(t.Context(), protectedImage()))
	r.expectPorts("after a reload", 1, 2)
}

func TestMisuseEndsTheDevice(t *testing.T) {
	testkit.NeedsModel(t)
	d, err := New(t.Context(), Options{})
	testkit.Check(t, err)
	defer d.Close()
	d.SetLink(4, false)
	testkit.Refused(t, d.Err(), "no port 4")
	d.Flush()
}

func TestBadOptions(t *testing.T) {
	type names = map[int]string
	for want, opts := range map[string]Options{
		"ports is 0":                          {Sizes: driver.Sizes{BSL: 64}},
		"has ports 0 to 3":                    {WireTAPs: names{4: "a"}},
		"is for port -1":                      {HostTAPs: names{-1: "a"}},
		`"tap%d" is no name for an interface`: {WireTAPs: names{0: "tap%d"}},
		`"" is no name for an interface`:      {WireTAPs: names{0: ""}},
		"1 to 15":                             {HostTAPs: names{0: "sixteen-letters-"}},
		"two TAPs are named a":                {WireTAPs: names{0: "a"}, HostTAPs: names{1: "a"}},
	} {
		testkit.Refused(t, Check(opts.Sizes, opts.WireTAPs, opts.HostTAPs), want)
	}
}

func BenchmarkFrames(b *testing.B) {
	d, err := New(b.Context(), Options{})
	if err != nil {
		b.Fatal(err)
	}
	defer d.Close()
	frame := plainFrame(512, 0)
	for b.Loop() {
		for range 100 {
			d.Inject(cosim.Arrival{Bytes: frame})
		}
		d.Flush()
	}
	b.ReportMetric(float64(100*b.N)/b.Elapsed().Seconds(), "frames/s")
}
