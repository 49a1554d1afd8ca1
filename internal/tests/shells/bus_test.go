package shells

import (
	"fmt"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
)

func TestReadsOverlapWrites(t *testing.T) {
	eachDesign(t, checkOverlap)
}

func TestOpenNICCrossesBetweenAnyClocks(t *testing.T) {
	for _, bus := range []Clock{{8000, 1}, {8000, 3999}, {7993, 1234}, {4000, 2000}, {1700, 0}, {31013, 77}} {
		t.Run(fmt.Sprint(bus), func(t *testing.T) {
			r := newRig(t, openNIC1, bus)
			checkOverlap(t, r)
			r.replicate(r.Wire(0), 200, 0, false, 1, 2, 3)
			r.settle()
		})
	}
}

// checkOverlap counts up in two registers in turn while it reads them and a constant.
func checkOverlap(t *testing.T, r *rig) {
	const rounds, protosBase = 60, 0xbeef0000
	for _, pause := range []int{0, 50, 90} {
		r.PauseBus(pause)
		r.PostWrite(regStall, 0, 0b1111)
		r.PostWrite(regProtos, protosBase, 0b1111)
		r.Drain()
		for i := range uint32(rounds) {
			r.PostWrite(regStall, i+1, 0b1111)
			r.PostWrite(regProtos, protosBase+i+1, 0b1111)
			r.PostRead(regStall)
			r.PostRead(regProtos)
			r.PostRead(regMagic)
		}
		var stalls, protos []uint32
		for round := range slices.Chunk(r.Drain(), 3) {
			stalls, protos = append(stalls, round[0]), append(protos, round[1]-protosBase)
			if round[2] != magic {
				t.Fatalf("the magic number read as %#x", round[2])
			}
		}
		for address, seen := range map[uint32][]uint32{regStall: stalls, regProtos: protos} {
			// If either kind of access starved the other, the reads would see few values.
			if !slices.IsSorted(seen) || slices.Max(seen) > rounds || len(slices.Compact(slices.Clone(seen))) < rounds/4 {
				t.Errorf("with pauses of %d%%, register %#x read as %v", pause, address, seen)
			}
			if last, _ := r.Read32(address); last&0xffff != rounds {
				t.Errorf("with pauses of %d%%, register %#x ended as %#x", pause, address, last)
			}
		}
	}
	if r.Refused != 0 {
		t.Errorf("%d writes were refused", r.Refused)
	}
}

// The reset meets the accesses in each of their stages.
func TestOpenNICAnswersAcrossAResetOfTheCore(t *testing.T) {
	r := newRig(t, openNIC1, Clock{7993, 0})
	r.PauseBus(0)
	for delay := range 70 {
		for range 3 {
			r.PostWrite(regStall, 1000, 0b1111)
			r.PostRead(regMagic)
		}
		r.Run(delay)
		r.ResetCore()
		if got := r.Drain(); !slices.Equal(got, []uint32{magic, magic, magic}) {
			t.Fatalf("with a reset after %d cycles, the reads gave %x", delay, got)
		}
	}
	if status, err := r.device.Status(); err != nil || status.Loaded {
		t.Fatalf("after a reset the status is %+v, %v", status, err)
	}
	r.load()
	r.replicate(r.Wire(0), 200, 0, false, 1, 2, 3)
	r.settle()
}

func TestCorundumRefusesPartsOfWordsAndTheRestOfItsBAR(t *testing.T) {
	r := newRig(t, corundum2, usualClock(corundum2))
	const kept = 0x12345678
	r.PostWrite(regProtos, kept, 0b1111)
	for strobe := range uint32(0b1111) {
		r.PostWrite(regProtos, 0, strobe)
	}
	r.PostWrite(driver.WindowSize+regProtos, 0, 0b1111)
	r.PostWrite(regStall, 1, 0b1111)
	if got, _ := r.Read32(regProtos); got != kept || r.Refused != 16 {
		t.Errorf("the register holds %#x, and %d writes were refused", got, r.Refused)
	}
	if got, _ := r.Read32(8*driver.WindowSize + regMagic); got != 0 {
		t.Errorf("a read beyond the window gave %#x", got)
	}
}
