package testbench

import (
	"flag"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

var (
	seed   = flag.Uint64("seed", 1, "decides the tables, the frames, the back-pressure and the core's state before reset")
	rounds = flag.Int("rounds", 1, "makes the random tests this many times as long")
	build  = flag.String("build", "", "skips the tests of all builds but this: tiny, default or wide")
)

// Each further build would cost a compilation.
var (
	standard = driver.DefaultSizes()
	tiny     = driver.Sizes{Ports: 1, BSL: 64, Tables: 2, Rows: 8, DownBits: 32, Adjacencies: 8, Labels: 8, BFDSessions: 32, RepairBits: 64}
	wide     = driver.Sizes{Ports: 3, BSL: 1024, Tables: 4, Rows: 16, DownBits: 64, Adjacencies: 32, Labels: 32, RepairBits: 128}

	builds = map[string]driver.Sizes{"default": standard, "tiny": tiny, "wide": wide}
)

const (
	host       = driver.HostPort
	beatBytes  = 64
	queueBeats = 512

	switchoverTarget = 8 * cosim.Cycle
)

func beats(length int) int { return (length + beatBytes - 1) / beatBytes }

func forEachBuild(t *testing.T, test func(*testing.T, driver.Sizes)) {
	t.Parallel()
	for name, sizes := range builds {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, sizes)
		})
	}
}

// A rig is one simulated core, with the state that it should be in and the counts that it should hold.
type rig struct {
	testing.TB
	sizes   driver.Sizes
	random  source
	sim     *cosim.Sim
	router  *cosim.Router
	device  *driver.Device
	manager *tablemgr.Manager

	keepGaps bool                     // random frames may have a gap in tkeep, at the price of an exact RX_BYTES
	unwanted func(cosim.Arrival) bool // if set, picks the random frames to leave out of a burst

	state  forwarder.State
	tally  scoreboard.Tally
	serial uint32
}

func newRig(tb testing.TB, sizes driver.Sizes) *rig {
	tb.Helper()
	return newRigWith(tb, sizes, cosim.Options{Seed: *seed})
}

func newRigWith(tb testing.TB, sizes driver.Sizes, opts cosim.Options) *rig {
	tb.Helper()
	testkit.NeedsModel(tb)
	if *build != "" {
		if only, known := builds[*build]; !known {
			tb.Fatalf("there is no build %q", *build)
		} else if sizes != only {
			tb.Skip("not for this -build")
		}
		tb.Log("on the build", *build) // internal/tools/mutate looks for this
	}
	name := fnv.New64()
	name.Write([]byte(tb.Name()))
	r := &rig{
		TB: tb, sizes: sizes, random: source{rand.New(rand.NewPCG(*seed, name.Sum64()))},
		state: forwarder.State{Ports: sizes.Ports, Protos: forwarder.DefaultProtos}, tally: scoreboard.Tally{},
	}
	var err error
	opts.Log = func(s string) { tb.Log(s) }
	r.sim, err = cosim.Start(tb.Context(), opts)
	r.must(err)
	tb.Cleanup(func() {
		r.sim.Close()
		if tb.Failed() {
			replay := "-run"
			if _, ok := tb.(*testing.B); ok {
				replay = "-run '^$' -benchtime 1x -bench"
			}
			tb.Logf("to replay: go test ./testbench %s '^%s$' -seed %d -rounds %d", replay, tb.Name(), *seed, *rounds)
		}
	})
	r.router, err = r.sim.AddRouter(sizes)
	r.must(err)
	r.device, err = driver.Open(r.router)
	r.must(err)
	if got := r.device.Sizes(); got != sizes {
		tb.Fatalf("the core reports %v, but was built with %v", got, sizes)
	}
	r.manager = tablemgr.NewManager(r.device)
	r.setPorts(cosim.PortMode{Paced: true})
	return r
}

func (r *rig) must(err error) {
	r.Helper()
	testkit.Check(r, err)
}

// ports lists the network ports and then the host's.
func (r *rig) ports() []int {
	var all []int
	for p := range r.sizes.Ports {
		all = append(all, p)
	}
	return append(all, host)
}

func (r *rig) setPort(port int, mode cosim.PortMode) {
	mode.Capture = cosim.Whole
	r.router.SetPort(port, mode)
}

func (r *rig) setPorts(mode cosim.PortMode) {
	for _, p := range r.ports() {
		r.setPort(p, mode)
	}
}

func (r *rig) compile(c *tablemgr.Config) *driver.Image {
	r.Helper()
	img, err := tablemgr.Compile(c)
	r.must(err)
	return img
}

func (r *rig) load(c *tablemgr.Config) {
	r.Helper()
	r.must(r.manager.Apply(r.Context(), r.compile(c)))
	r.state.Config = c
}

func bitsOf(members ...int) driver.Bits {
	var b driver.Bits
	for _, n := range members {
		b.Add(n)
	}
	return b
}

func members(b driver.Bits) []int { return slices.Collect(b.All()) }

// setDown makes the down vector exactly these bits.
func (r *rig) setDown(down ...int) {
	r.Helper()
	r.must(r.device.ClearDown(r.state.Down))
	r.state.Down = bitsOf(down...)
	r.must(r.device.SetDown(r.state.Down))
	r.wantDown(down...)
}

func (r *rig) wantDown(want ...int) {
	r.Helper()
	got, err := r.device.Down()
	r.must(err)
	if !slices.Equal(members(got), members(bitsOf(want...))) {
		r.Fatalf("the down vector is %v, want %v", members(got), want)
	}
}

func (r *rig) status() driver.Status {
	r.Helper()
	s, err := r.device.Status()
	r.must(err)
	return s
}

func (r *rig) lastWrite() cosim.Time {
	r.Helper()
	t, err := r.router.LastWrite()
	r.must(err)
	return t
}

func (r *rig) runFor(d cosim.Time) {
	r.Helper()
	r.must(r.sim.RunUntil(r.sim.Now() + d))
}

// board starts a burst in the present state, which is to change to the later ones.
func (r *rig) board(later ...forwarder.State) *scoreboard.Board {
	states := []*forwarder.Forwarder{forwarder.New(r.state)}
	for _, s := range later {
		states = append(states, forwarder.New(s))
	}
	return scoreboard.New(states...)
}

// offer injects a frame, unless the board could not tell it from another.
func (r *rig) offer(b *scoreboard.Board, in cosim.Arrival) bool {
	in.At = max(in.At, r.sim.Now())
	if !b.Expect(in) {
		return false
	}
	r.router.Inject(in)
	return true
}

func (r *rig) send(b *scoreboard.Board, in cosim.Arrival) {
	r.Helper()
	if !r.offer(b, in) {
		r.Fatalf("two frames of one burst have the same copy: %x", in.Bytes)
	}
}

func (r *rig) drain() {
	r.Helper()
	idle, err := r.sim.RunUntilIdle(r.sim.Now() + 2000*cosim.Microsecond)
	r.must(err)
	if !idle {
		r.Fatal("the core does not fall idle")
	}
}

// finish runs until the burst is through, and checks every frame that left.
func (r *rig) finish(b *scoreboard.Board) []cosim.Departure {
	r.Helper()
	r.drain()
	departures := r.sim.Departures()
	r.must(b.Check(departures, r.tally))
	return departures
}

// exchange sends frames as one burst, and returns what became of each.
func (r *rig) exchange(in ...cosim.Arrival) []*scoreboard.Packet {
	r.Helper()
	b := r.board()
	for _, a := range in {
		r.send(b, a)
	}
	r.finish(b)
	return b.Packets
}

func (r *rig) count(port int, c driver.Counter) uint64 {
	r.Helper()
	counts, err := r.device.Counters(port)
	r.must(err)
	return counts[c]
}

func (r *rig) countersOf(ports ...int) map[scoreboard.Key]uint64 {
	r.Helper()
	read := map[scoreboard.Key]uint64{}
	for _, p := range ports {
		counts, err := r.device.Counters(p)
		r.must(err)
		for c, n := range counts {
			read[scoreboard.Count(p, c)] = n
		}
	}
	return read
}

func (r *rig) allCounters() map[scoreboard.Key]uint64 {
	r.Helper()
	read := map[scoreboard.Key]uint64{}
	for _, p := range r.ports() {
		for a := range r.sizes.Adjacencies {
			n, err := r.device.Copies(p, a)
			r.must(err)
			read[scoreboard.Copies(p, a)] = n
		}
	}
	maps.Copy(read, r.countersOf(r.ports()...))
	return read
}

// checkPortCounters leaves out the adjacencies' counters, which take far longer to read.
func (r *rig) checkPortCounters() {
	r.Helper()
	r.must(r.tally.Settle(r.countersOf(r.ports()...)))
}

func (r *rig) checkCounters() {
	r.Helper()
	r.must(r.tally.Settle(r.allCounters()))
}
