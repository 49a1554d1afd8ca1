// Package software runs a BIER forwarder in C that is made to be fast, as a yardstick for the RTL.
//
// Every choice favours it: it does no I/O, its rings stay in the cache, and it has no backups, ECMP or counters.
package software

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/testbench/internal/frames"
)

//go:embed c/forward.c
var source string

// These are fixed in c/forward.c.
const (
	ports = 4
	bsl   = 256
	line  = 64
)

const roundTime = 10 * time.Millisecond

// A Mode is how copies are made.
type Mode uint32

// The modes.
const (
	FullCopy   Mode = iota // each copy has a buffer of its own
	HeaderOnly             // a copy is a new header, and a pointer to the payload that was received
)

func (m Mode) String() string { return [...]string{"full-copy", "header-only"}[m] }

// A Forwarder is the compiled program.
type Forwarder struct{ path string }

// Build compiles the forwarder for this machine's CPU, into a folder.
func Build(ctx context.Context, dir string) (*Forwarder, error) {
	f := &Forwarder{filepath.Join(dir, "forward")}
	cmd := exec.CommandContext(ctx, "gcc", "-O3", "-march=native", "-Wall", "-Wextra", "-Werror", "-o", f.path, "-x", "c", "-")
	cmd.Stdin = strings.NewReader(source)
	if output, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("compiling the software forwarder: %w\n%s", err, output)
	}
	return f, nil
}

// These are laid out as the program reads and writes them.
type (
	job struct {
		Mode                                               Mode
		Rounds, RoundNs, Label, Neighbours, Frames, Stride uint32
		MACs                                               [ports][8]byte
		NeighbourOf                                        [bsl]uint8
	}
	neighbour struct {
		Keep, Put [line]byte
		Port      uint32
	}
	frameHead struct{ Port, Length uint32 }
)

// Run returns the copies of some frames. It then forwards them again and again, for so many rounds at each of its
// batch sizes, and returns the copies a second of the best round.
func (f *Forwarder) Run(ctx context.Context, c *tablemgr.Config, in []cosim.Arrival, mode Mode, rounds int) ([]cosim.Departure, float64, error) {
	j := job{Mode: mode, Rounds: uint32(rounds), RoundNs: uint32(roundTime), Frames: uint32(len(in))}
	neighbours, err := j.setTable(c)
	if err != nil {
		return nil, 0, err
	}
	for _, a := range in {
		if len(a.Bytes) < line || a.Port < 0 || a.Port >= ports {
			return nil, 0, fmt.Errorf("the software forwarder takes no frame of %d bytes on port %d", len(a.Bytes), a.Port)
		}
		j.Stride = max(j.Stride, uint32(len(a.Bytes)+line-1)/line*line)
	}
	var input, complaint bytes.Buffer
	write := func(v any) { err = errors.Join(err, binary.Write(&input, binary.LittleEndian, v)) }
	write(j)
	write(neighbours)
	for _, a := range in {
		write(frameHead{uint32(a.Port), uint32(len(a.Bytes))})
		write(slices.Concat(a.Bytes, make([]byte, int(j.Stride)-len(a.Bytes))))
	}
	if err != nil {
		return nil, 0, err
	}
	cmd := exec.CommandContext(ctx, f.path)
	cmd.Stdin, cmd.Stderr = &input, &complaint
	output, err := cmd.Output()
	if err != nil {
		return nil, 0, fmt.Errorf("the software forwarder: %w: %s", err, &complaint)
	}
	return readCopies(bytes.NewBuffer(output))
}

// setTable takes one BIFT, in which every bit has one plain hop. It returns a neighbour for each adjacency.
func (j *job) setTable(c *tablemgr.Config) ([]neighbour, error) {
	if len(c.BIFTs) != 1 || c.BIFTs[0].BSL != bsl || len(c.BIFTs[0].Entries) != bsl || len(c.Ports) != ports || len(c.Adjacencies) > bsl {
		return nil, fmt.Errorf("the software forwarder needs %d ports, and one BIFT with all of %d bits", ports, bsl)
	}
	j.Label, j.Neighbours = c.BIFTs[0].Label, uint32(len(c.Adjacencies))
	for i, p := range c.Ports {
		copy(j.MACs[i][:], p.MAC[:])
	}
	// A copy keeps all but the Ethernet header, the label, Rsv and the bits of other neighbours.
	keep := frames.Entry{TC: 7, S: 1, TTL: 255}.Append(frames.Ethernet([6]byte{}, [6]byte{}, 0))
	keep = frames.Header{Nibble: 15, Version: 15, BSL: 15, Entropy: 1<<20 - 1, OAM: 3, DSCP: 63, Proto: 63, BFIR: 1<<16 - 1}.Append(keep)
	start := len(keep)
	keep = slices.Concat(keep, frames.NewBitString(bsl), bytes.Repeat([]byte{255}, line))
	neighbours := slices.Repeat([]neighbour{{Keep: [line]byte(keep)}}, len(c.Adjacencies))
	for _, e := range c.BIFTs[0].Entries {
		hop := e.Paths[0][0]
		a, n := c.Adjacencies[hop.Adjacency], &neighbours[hop.Adjacency]
		if len(slices.Concat(e.Paths...)) > 1 || e.Takeover != nil || hop.SwitchTo != 0 ||
			a.Port < 0 || a.Port >= ports || a.VLAN != 0 || a.NonMPLS || len(a.Push) > 0 {
			return nil, fmt.Errorf("bit %d has more than one plain hop to a wire, which is all that the software forwarder knows", e.Bit)
		}
		n.Port = uint32(a.Port)
		copy(n.Put[:], frames.Entry{Label: hop.BIFTID}.Append(frames.Ethernet(a.Dst, a.Src, frames.TypeMPLS)))
		frames.BitString(n.Keep[start:][:bsl/8]).Set(e.Bit)
		j.NeighbourOf[(e.Bit-1)^(bsl-8)] = uint8(hop.Adjacency) // the bytes are in the opposite order
	}
	return neighbours, nil
}

func readCopies(output *bytes.Buffer) (copies []cosim.Departure, rate float64, err error) {
	for {
		var h frameHead
		if err := binary.Read(output, binary.LittleEndian, &h); err != nil {
			return nil, 0, fmt.Errorf("the software forwarder's output: %w", err)
		}
		if h.Length == 0 {
			err = binary.Read(output, binary.LittleEndian, &rate)
			return copies, rate, err
		}
		copies = append(copies, cosim.Departure{Port: int(h.Port), Length: int(h.Length), Bytes: output.Next(int(h.Length))})
	}
}
