package simdev

import (
	"encoding/binary"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/tablemgr"
)

const (
	typeBIER  = 0xab37
	typeOther = 0x88b5 // for local experiments
	biftID    = 7
)

// A rig is a device that is served within the test.
type rig struct {
	*Device
	t      *testing.T
	socket string

	mu       sync.Mutex
	frames   []cosim.Departure
	messages []string
}

func newRig(t *testing.T, opts Options) *rig {
	t.Helper()
	testkit.NeedsModel(t)
	r := &rig{t: t, socket: filepath.Join(t.TempDir(), "nic.sock")}
	opts.OnFrame = func(frame cosim.Departure) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.frames = append(r.frames, frame)
	}
	opts.Log = func(message string) {
		r.mu.Lock()
		defer r.mu.Unlock()
		r.messages = append(r.messages, message)
	}
	l, err := listen(t.Context(), r.socket)
	testkit.Check(t, err)
	r.Device, err = New(t.Context(), opts)
	testkit.Check(t, err)
	served := make(chan error)
	go func() { served <- r.Serve(t.Context(), l) }()
	t.Cleanup(func() {
		if err := <-served; err != nil {
			t.Error(err)
		}
		r.Close()
	})
	return r
}

func (r *rig) open() (*Client, *driver.Device) {
	r.t.Helper()
	c, err := Dial(r.socket)
	testkit.Check(r.t, err)
	r.t.Cleanup(func() { c.Close() })
	nic, err := driver.Open(c)
	testkit.Check(r.t, err)
	return c, nic
}

// load attaches, and applies protectedImage.
func (r *rig) load() (*Client, *driver.Device) {
	r.t.Helper()
	c, nic := r.open()
	testkit.Check(r.t, tablemgr.NewManager(nic).Apply(r.t.Context(), protectedImage()))
	return c, nic
}

// departures returns all frames that have left since the last call.
func (r *rig) departures() []cosim.Departure {
	r.Flush()
	r.mu.Lock()
	defer r.mu.Unlock()
	frames := r.frames
	r.frames = nil
	return frames
}

func (r *rig) logged(text string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Contains(strings.Join(r.messages, "\n"), text)
}

// protectedImage sends bit 1 by port 1, or by port 3 once port 1 has failed, and bit 2 by port 2.
func protectedImage() *driver.Image {
	img := imageOf(
		driver.Row{Mask: driver.Bits{1}, Care: driver.Bits{1}, Adjacency: 1},
		driver.Row{Mask: driver.Bits{2}, Adjacency: 2},
		driver.Row{Mask: driver.Bits{1}, Care: driver.Bits{1}, Value: driver.Bits{1}, Adjacency: 3, Backup: true},
	)
	img.Ports[1].Watches = driver.Bits{1}
	return img
}

// imageOf makes one table, and an adjacency with the number of each port.
func imageOf(rows ...driver.Row) *driver.Image {
	for i := range rows {
		rows[i].Buckets, rows[i].BIFTID = 0xffff, biftID
	}
	img := &driver.Image{Ports: make([]driver.Port, 4), Tables: []driver.Table{{BSL: 64, BIFTID: biftID, Rows: rows}}}
	for port := range img.Ports {
		img.Adjacencies = append(img.Adjacencies, driver.Adjacency{Port: port, Dst: [6]byte{2, 5: 9}, Src: [6]byte{2, 5: 8}, NonMPLS: true})
	}
	return img
}

// plainFrame ends with its serial number.
func plainFrame(length, serial int) []byte {
	frame := make([]byte, length)
	copy(frame, []byte{2, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 2, typeOther >> 8, typeOther & 0xff})
	binary.BigEndian.PutUint32(frame[length-4:], uint32(serial))
	return frame
}

const lowBits = 14 + 12 + 7 // where a frame has bits 1 to 8 of its BitString

// bierFrame has bits 1 and 2 set.
func bierFrame(length, serial int) []byte {
	const bottomOfStack, ttl, bsl64, protoIPv4, bfirID = 1 << 8, 64, 1 << 20, 4 << 16, 9
	frame := plainFrame(length, serial)
	binary.BigEndian.PutUint16(frame[12:], typeBIER)
	for i, word := range []uint32{biftID<<12 | bottomOfStack | ttl, bsl64, protoIPv4 | bfirID} {
		binary.BigEndian.PutUint32(frame[14+4*i:], word)
	}
	frame[lowBits] = 3
	return frame
}

func serialOf(frame []byte) int { return int(binary.BigEndian.Uint32(frame[len(frame)-4:])) }
