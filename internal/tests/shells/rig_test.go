package shells

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
)

var (
	openNIC1  = Design{OpenNIC, 1}
	openNIC2  = Design{OpenNIC, 2}
	corundum2 = Design{Corundum, 2}
)

// From docs/reference/registers.md.
const (
	regMagic  = 0x00
	regStall  = 0x54
	regProtos = 0x58
	magic     = 0x42494552
)

// The router under test has bit 1, a neighbour with bit 2 on its first port, and one with bit 3 on its last.
// The second backs up the first, through a tunnel.
const (
	ownLabel, leftLabel, rightLabel, tunnelLabel = 100, 200, 300, 16002
	leftDown                                     = 5
)

var (
	ownMAC   = [6]byte{2, 0, 0, 0, 0, 1}
	leftMAC  = [6]byte{2, 0, 0, 0, 0, 2}
	rightMAC = [6]byte{2, 0, 0, 0, 0, 3}
)

// A rig is a wrapper with tables loaded, and the frames that are due from it.
type rig struct {
	*Bench
	t      *testing.T
	device *driver.Device
	random *rand.Rand

	due  map[flow][][]byte
	tags map[int][]uint64 // of Corundum's frames from the host, by port
}

// Frames keep their order within a flow.
type flow struct{ from, to Stream }

func eachDesign(t *testing.T, test func(*testing.T, *rig)) {
	for _, d := range []Design{openNIC1, openNIC2, corundum2} {
		t.Run(d.String(), func(t *testing.T) { test(t, newRig(t, d, usualClock(d))) })
	}
}

func usualClock(d Design) Clock {
	if d.Shell == OpenNIC {
		return Clock{Period: 8000}
	}
	return Clock{Period: 4000}
}

func newRig(t *testing.T, d Design, bus Clock) *rig {
	t.Helper()
	testkit.NeedsModel(t)
	seed := bus.Period + bus.Phase + len(t.Name())
	r := &rig{
		Bench: Start(t, d, bus, seed), t: t, random: rand.New(rand.NewPCG(uint64(seed), 0)),
		due: map[flow][][]byte{}, tags: map[int][]uint64{},
	}
	r.PauseBus(60)
	var err error
	r.device, err = driver.Open(r)
	r.must(err)
	r.load()
	return r
}

func (r *rig) load() {
	const host, left, right, tunnel = 0, 1, 2, 3
	image, err := tablemgr.Compile(&tablemgr.Config{
		Adjacencies: []driver.Adjacency{
			host:   {Port: driver.HostPort, Dst: ownMAC, Src: ownMAC},
			left:   {Port: 0, Dst: leftMAC, Src: ownMAC},
			right:  {Port: r.Ports - 1, Dst: rightMAC, Src: ownMAC},
			tunnel: {Port: r.Ports - 1, Dst: rightMAC, Src: ownMAC, Push: []uint32{tunnelLabel}},
		},
		BIFTs: []tablemgr.BIFT{{BSL: 256, Label: ownLabel, Entries: []tablemgr.Entry{
			{Bit: 1, Paths: []tablemgr.Path{{{Adjacency: host, BIFTID: ownLabel}}}},
			{Bit: 2, Paths: []tablemgr.Path{{{Adjacency: left, BIFTID: leftLabel, Watch: leftDown}, {Adjacency: tunnel, BIFTID: leftLabel}}}},
			{Bit: 3, Paths: []tablemgr.Path{{{Adjacency: right, BIFTID: rightLabel}}}},
		}}},
	})
	r.must(err)
	r.must(tablemgr.NewManager(r.device).Apply(r.t.Context(), image))
}

func (r *rig) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.random.Uint32())
	}
	return b
}

// ipv4 returns a frame that the core has no business with.
func (r *rig) ipv4(length int) []byte {
	return slices.Concat(leftMAC[:], r.bytes(6), []byte{0x08, 0x00}, r.bytes(length-14))
}

// send gives a frame the side signals that Corundum would: a tag from the host, and a timestamp from a wire.
func (r *rig) send(from Stream, f Frame) {
	if r.Shell == Corundum {
		tag := 1<<15 | r.random.Uint64N(1<<15)
		f.User |= tag << 1
		if port := int(from) - r.Ports; port >= 0 {
			r.tags[port] = append(r.tags[port], tag)
		}
	}
	r.Send(from, f)
}

func (r *rig) expect(from, to Stream, data []byte) {
	r.due[flow{from, to}] = append(r.due[flow{from, to}], data)
}

// pass sends a frame that must come out untouched at the other side of its port.
func (r *rig) pass(from Stream, length, cycle int) {
	data := r.ipv4(length)
	r.send(from, Frame{Data: data, Cycle: cycle})
	r.expect(from, (from+Stream(r.Ports))%Stream(2*r.Ports), data)
}

const bierHeaders = 58

// replicate sends a BIER packet, whose copies must be those for the given state of the first neighbour.
func (r *rig) replicate(from Stream, length, cycle int, leftIsDown bool, bits ...int) {
	payload := r.bytes(length - bierHeaders)
	r.send(from, Frame{Data: Packet{ownMAC, leftMAC, []uint32{ownLabel}, 64, bits, payload}.Bytes(), Cycle: cycle})
	for _, bit := range bits {
		to, want := r.Wire(r.Ports-1), Packet{rightMAC, ownMAC, []uint32{rightLabel}, 63, []int{bit}, payload}
		switch {
		case bit == 1:
			to, want.Dst, want.Labels, want.TTL = r.Host(0), ownMAC, []uint32{ownLabel}, 64
			if int(from) < r.Ports {
				to = r.Host(int(from))
			}
		case bit == 2 && leftIsDown:
			want.Labels = []uint32{tunnelLabel, leftLabel}
		case bit == 2:
			to, want.Dst, want.Labels = r.Wire(0), leftMAC, []uint32{leftLabel}
		}
		r.expect(from, to, want.Bytes())
	}
}

// settle runs until frames stop coming, and checks that exactly those came that were due. It returns them.
func (r *rig) settle() (all []Frame) {
	r.t.Helper()
	for before := -1; len(all) > before; {
		before = len(all)
		r.Run(2000)
		for to := range Stream(2 * r.Ports) {
			for _, f := range r.Take(to) {
				r.checkSignals(to, f)
				r.tickOff(to, f)
				all = append(all, f)
			}
		}
	}
	for flow, frames := range r.due {
		if len(frames) > 0 {
			r.t.Fatalf("%d frames from stream %d did not leave by stream %d", len(frames), flow.from, flow.to)
		}
	}
	for port := range r.Ports {
		var got []uint64
		for _, f := range r.Take(r.Completions(port)) {
			got = append(got, f.User)
		}
		if !slices.Equal(got, r.tags[port]) {
			r.t.Fatalf("port %d completed the tags %x, want %x", port, got, r.tags[port])
		}
	}
	clear(r.tags)
	return all
}

func (r *rig) tickOff(to Stream, f Frame) {
	r.t.Helper()
	for from := range Stream(2 * r.Ports) {
		// The copies of one packet may leave in any order.
		due := r.due[flow{from, to}]
		for i := 0; i < len(due) && bytes.Equal(due[i][len(due[i])-2:], due[0][len(due[0])-2:]); i++ {
			if bytes.Equal(due[i], f.Data) {
				r.due[flow{from, to}] = slices.Delete(due, i, i+1)
				return
			}
		}
	}
	r.t.Fatalf("a frame of %d bytes left by stream %d, and is not the next of any flow:\n%x", len(f.Data), to, f.Data)
}

// checkSignals checks what the shell reads beside the data.
func (r *rig) checkSignals(to Stream, f Frame) {
	r.t.Helper()
	var first, last uint64 // Corundum wants no error, and no tag that it could take for its own
	if r.Shell == OpenNIC {
		port, size := int(to)%r.Ports, uint64(len(f.Data))
		function, cmac := uint64(1)<<port, uint64(1)<<(6+port)
		if to == r.Wire(port) {
			first, last = cmac<<32|function<<16|min(size, 64), cmac<<32|function<<16|size
		} else {
			first, last = function<<32|cmac<<16|size, function<<32|cmac<<16|size
		}
	}
	if f.FirstUser != first || f.User != last {
		r.t.Fatalf("a frame of %d bytes on stream %d has tuser %#x to %#x, want %#x to %#x",
			len(f.Data), to, f.FirstUser, f.User, first, last)
	}
	// Corundum starts a long frame on the wire before it has all of it.
	if f.Gaps > 0 {
		r.t.Fatalf("a frame of %d bytes on stream %d paused for %d cycles", len(f.Data), to, f.Gaps)
	}
}

func (r *rig) counter(port int, name string) uint64 {
	counters, err := r.device.Counters(port)
	r.must(err)
	for counter, value := range counters {
		if counter.String() == name {
			return value
		}
	}
	r.t.Fatalf("there is no counter %s", name)
	return 0
}
