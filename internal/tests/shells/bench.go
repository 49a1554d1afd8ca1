// Package shells simulates the wrappers for OpenNIC and Corundum through their own ports. The harness plays the
// shell, and fails a wrapper that breaks AXI's rules.
package shells

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os/exec"
	"strconv"
	"strings"
	"testing"
)

// A Clock is that of the register bus, in picoseconds. The streams' has a period of 4,000 and a phase of 0.
type Clock struct{ Period, Phase int }

// A Stream is one of a wrapper's inputs, or the output that leads back to the same place.
type Stream int

// Wire returns the stream of a port's MAC.
func (d Design) Wire(port int) Stream { return Stream(port) }

// Host returns the stream of a port's netdev.
func (d Design) Host(port int) Stream { return Stream(d.Ports + port) }

// Completions returns the output on which Corundum takes a port's transmit tags, each as the User of a Frame.
func (d Design) Completions(port int) Stream { return Stream(2*d.Ports + port) }

// A Frame enters or leaves a wrapper.
type Frame struct {
	Data  []byte
	Cycle int    // of the streams' clock: the earliest at which it starts to enter, or when it had left
	User  uint64 // the shell's side signals on the last beat

	FirstUser uint64 // and on the first, as it left
	Gaps      int    // cycles within it in which the wrapper had no beat to give
}

// A Bench is a running wrapper, and a driver.Bus. It is not safe for concurrent use.
// Any failure of the harness fails the test.
type Bench struct {
	Design
	Cycle   int // of the streams' clock, as of the latest Read32, Drain or Run
	Refused int // writes that were answered with an error

	t      testing.TB
	cmd    *exec.Cmd
	in     io.WriteCloser
	out    *bufio.Reader
	stderr strings.Builder

	commands bytes.Buffer
	frames   map[Stream][]Frame
	values   []uint32
}

// Start builds a design unless it is cached, resets it from a random state, and runs it until the test ends.
func Start(t testing.TB, d Design, bus Clock, seed int) *Bench {
	t.Helper()
	b := &Bench{Design: d, t: t, frames: map[Stream][]Frame{}}
	root, err := moduleRoot()
	b.must(err)
	path, err := d.recipe(root).Get(t.Context(), func(text string) { t.Log(text) })
	b.must(err)

	b.cmd = exec.CommandContext(t.Context(), path, strconv.Itoa(seed), strconv.Itoa(bus.Period), strconv.Itoa(bus.Phase))
	b.cmd.Stderr = &b.stderr
	b.in, err = b.cmd.StdinPipe()
	b.must(err)
	out, err := b.cmd.StdoutPipe()
	b.must(err)
	b.out = bufio.NewReader(out)
	b.must(b.cmd.Start())
	t.Cleanup(func() { _ = b.cmd.Wait() }) // the context has killed it
	b.Run(0)
	return b
}

// Send queues a frame at an input.
func (b *Bench) Send(s Stream, f Frame) { b.command("send %d %d %d %x", s, f.Cycle, f.User, f.Data) }

// Take returns the frames that have left by an output since the last call.
func (b *Bench) Take(s Stream) []Frame {
	frames := b.frames[s]
	delete(b.frames, s)
	return frames
}

// PauseInput sets how often, in percent, an input is idle although it has a beat.
func (b *Bench) PauseInput(s Stream, percent int) { b.command("pause-input %d %d", s, percent) }

// PauseOutput sets how often, in percent, an output is not ready.
func (b *Bench) PauseOutput(s Stream, percent int) { b.command("pause-output %d %d", s, percent) }

// PauseBus sets how often, in percent, each of the bus's five channels waits.
func (b *Bench) PauseBus(percent int) { b.command("pause-bus %d", percent) }

// PostWrite queues a write of the bytes in strobe. Writes keep their order, but reads may pass them.
func (b *Bench) PostWrite(address, value, strobe uint32) {
	b.command("write %d %d %d", address, value, strobe)
}

// PostRead queues a read, whose value Drain returns.
func (b *Bench) PostRead(address uint32) { b.command("read %d", address) }

// Drain runs until all accesses are answered, and returns the values read since the last call.
func (b *Bench) Drain() []uint32 {
	b.t.Helper()
	b.command("drain")
	b.sync()
	values := b.values
	b.values = nil
	return values
}

// Write32 posts a write.
func (b *Bench) Write32(address, value uint32) error {
	b.PostWrite(address, value, 0b1111)
	return nil
}

// Read32 reads after all earlier accesses, as on PCI.
func (b *Bench) Read32(address uint32) (uint32, error) {
	b.t.Helper()
	b.command("drain")
	b.PostRead(address)
	values := b.Drain()
	return values[len(values)-1], nil
}

// Run runs for some cycles of the streams' clock.
func (b *Bench) Run(cycles int) {
	b.t.Helper()
	b.command("run %d", cycles)
	b.sync()
}

// ResetCore resets OpenNIC's plugin and not its bus.
func (b *Bench) ResetCore() { b.command("reset-core") }

func (b *Bench) command(format string, args ...any) { fmt.Fprintf(&b.commands, format+"\n", args...) }

func (b *Bench) sync() {
	b.t.Helper()
	b.command("sync")
	// The harness prints while it reads, so writing all first could fill both pipes.
	written := make(chan error, 1)
	go func() {
		_, err := b.commands.WriteTo(b.in)
		written <- err
	}()
	for {
		line, err := b.out.ReadString('\n')
		if err != nil {
			b.t.Fatalf("the harness of %v ended (%v): %s", b.Design, b.cmd.Wait(), &b.stderr)
		}
		if b.note(strings.TrimSpace(line)) {
			b.must(<-written)
			return
		}
	}
}

// note records a line of the harness's output, and reports whether it was the last.
func (b *Bench) note(line string) (done bool) {
	var err error
	switch kind, rest, _ := strings.Cut(line, " "); kind {
	case "frame":
		var s Stream
		var f Frame
		_, err = fmt.Sscanf(rest, "%d %d %d %d %d %x", &s, &f.Cycle, &f.Gaps, &f.FirstUser, &f.User, &f.Data)
		b.frames[s] = append(b.frames[s], f)
	case "value":
		var value uint32
		_, err = fmt.Sscan(rest, &value)
		b.values = append(b.values, value)
	case "refused":
		b.Refused++
	case "done":
		b.Cycle, err = strconv.Atoi(rest)
		done = true
	default:
		err = fmt.Errorf("the harness printed %q", line)
	}
	b.must(err)
	return done
}

func (b *Bench) must(err error) {
	b.t.Helper()
	if err != nil {
		b.t.Fatal(err)
	}
}
