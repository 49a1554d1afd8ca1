package edge

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"
	"unsafe"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/nstest"
)

// costVariable asks for the benchmark. It is a test, since only those can enter a namespace.
const costVariable = "BIERNIC_EDGE_COST"

const (
	proxied, proxiedBit = 9, 5

	costData    = 200
	costRounds  = 11
	costPackets = 10000 // in a round, so that each flow has one
)

var stages = []string{"nothing-tc", "steer", "impose", "nothing-XDP", "strip", "deliver", "one-read", "deliver-by-flow"}

// A costRig is an edge whose flows each have a BitString of their own. What arrives for the router itself takes the
// default delivery, and what arrives for the egress that it stands in for has one for each flow.
type costRig struct {
	*Edge
	flows   int
	oneRead *ebpf.Program
	frames  [][]byte    // by stage; one for all flows, or they would fill the caches themselves
	times   [][]float64 // by stage and round
}

func newCostRig(t *testing.T, flows int) *costRig {
	port := fmt.Sprint("port", flows)
	addVeth(t, port, 1500)
	e, err := Open(Options{Netdevs: map[int]string{0: port}, Interface: fmt.Sprint("bier", flows)})
	must(t, err)
	t.Cleanup(func() { e.Close() })
	c := Config{BFIRID: ownID, Tables: []Table{{BIFT: label, OwnBit: ownBit, Proxied: map[int]uint16{proxiedBit: proxied}}}}
	for i := range flows {
		c.Flows = append(c.Flows, Flow{nth(i), 64, []Header{{label, []int{1 + i%100, 101 + i/100}}}})
		c.Deliveries = append(c.Deliveries, Delivery{Match: Match{proxied, nth(i)}, Local: true})
	}
	must(t, e.Apply(c))
	packet := packetOf(nth(0), string(make([]byte, costData)))
	leaving, arriving := plain(packet), copyFor(label, ownBit, packet)
	_, steered := run(t, e.objects.Steer, leaving)
	_, stripped := run(t, e.objects.Strip, arriving)
	_, forProxy := run(t, e.objects.Strip, copyFor(label, proxiedBit, packet))
	frames := [][]byte{leaving, leaving, steered, arriving, arriving, stripped, leaving, forProxy}
	return &costRig{e, flows, oneRead(t, flows), frames, make([][]float64, len(stages))}
}

// oneRead loads the least that a program with anything for each flow can do: it returns a word of that flow's cache
// line in an array. What that costs more among many flows is the machine's doing.
func oneRead(t *testing.T, flows int) *ebpf.Program {
	table, err := newMapping(uint32(flows))
	must(t, err)
	defer table.Close()
	for i := range uint32(flows) {
		native.PutUint32(table.cells(i, 1), tcStolen)
	}
	const data, dataEnd, groupLow = 76, 80, 14 + 18 // in struct __sk_buff, and in the frame
	program, err := ebpf.NewProgram(&ebpf.ProgramSpec{Type: ebpf.SchedCLS, Instructions: asm.Instructions{
		asm.Mov.Imm(asm.R0, 0),
		asm.LoadMem(asm.R2, asm.R1, data, asm.Word), asm.LoadMem(asm.R3, asm.R1, dataEnd, asm.Word),
		asm.Add.Imm(asm.R2, groupLow+2), asm.JGT.Reg(asm.R2, asm.R3, "end"),
		asm.LoadMem(asm.R2, asm.R2, -2, asm.Half), asm.HostTo(asm.BE, asm.R2, asm.Half), asm.StoreMem(asm.RFP, -4, asm.R2, asm.Word),
		asm.LoadMapPtr(asm.R1, table.FD()), asm.Mov.Reg(asm.R2, asm.RFP), asm.Add.Imm(asm.R2, -4), asm.FnMapLookupElem.Call(),
		asm.JEq.Imm(asm.R0, 0, "end"), asm.LoadMem(asm.R0, asm.R0, 0, asm.Word),
		asm.Return().WithSymbol("end"),
	}})
	must(t, err)
	t.Cleanup(func() { program.Close() })
	return program
}

// frame returns a stage's frame with the addresses of a flow. No program reads the checksums.
func (r *costRig) frame(stage, flow int) []byte {
	frame, c := r.frames[stage], nth(flow%r.flows)
	addresses := frame[len(frame)-costData-16:]
	*(*[4]byte)(addresses), *(*[4]byte)(addresses[4:]) = c.Source.As4(), c.Group.As4()
	return frame
}

// timeRun is Program.Benchmark without its garbage, which would push the tables out of the caches.
func timeRun(program *ebpf.Program, frame []byte) (verdict, nanoseconds uint32, err error) {
	attr := struct {
		fd, verdict, sizeIn, sizeOut uint32
		in, out                      *byte
		repeat, duration             uint32
	}{fd: uint32(program.FD()), sizeIn: uint32(len(frame)), in: &frame[0], repeat: 1}
	if _, _, errno := unix.RawSyscall(unix.SYS_BPF, unix.BPF_PROG_TEST_RUN, uintptr(unsafe.Pointer(&attr)), unsafe.Sizeof(attr)); errno != 0 {
		return 0, 0, errno
	}
	return attr.verdict, attr.duration, nil
}

// meanOfFastest leaves out the slowest hundredth, which were interrupted.
func meanOfFastest(times []float64) (mean float64) {
	slices.Sort(times)
	times = times[:len(times)*99/100]
	for _, t := range times {
		mean += t / float64(len(times))
	}
	return mean
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

// Each run has a fresh packet, as a repeat would see the one that the first run has rewritten. So each time includes
// the kernel's reading of its clock, which is all that the program that does nothing shows.
func TestCostOfAPacket(t *testing.T) {
	if os.Getenv(costVariable) == "" {
		t.Skip("this is a benchmark; run make bench-edge")
	}
	if !nstest.Enter(t) {
		return
	}
	runtime.LockOSThread()
	rigs := []*costRig{newCostRig(t, 10), newCostRig(t, 10000)}
	idleTC, idleXDP := idle(t, ebpf.SchedCLS, 0), idle(t, ebpf.XDP, xdpPass)
	verdicts := []uint32{0, tcRedirect, tcStolen, xdpPass, xdpPass, tcRedirect, tcStolen, tcRedirect}
	random, times := rand.New(rand.NewPCG(1, 2)), make([][costPackets]float64, len(stages))
	for range costRounds {
		order := random.Perm(costPackets)
		for _, path := range [][]int{{0, 3}, {1, 2}, {4, 5}, {6}, {7}} {
			for _, r := range rigs {
				programs := []*ebpf.Program{idleTC, r.objects.Steer, r.objects.Impose, idleXDP, r.objects.Strip, r.objects.Deliver, r.oneRead, r.objects.Deliver}
				for i := range 2 * costPackets { // the first half warms the caches, as steady traffic would
					for _, stage := range path {
						verdict, took, err := timeRun(programs[stage], r.frame(stage, order[i%costPackets]))
						if err != nil || verdict != verdicts[stage] {
							t.Fatalf("%s returned %d: %v", stages[stage], verdict, err)
						}
						times[stage][i%costPackets] = float64(took)
					}
				}
				for _, stage := range path {
					r.times[stage] = append(r.times[stage], meanOfFastest(times[stage][:]))
				}
			}
		}
	}
	for _, r := range rigs {
		c, err := r.Counters(nil)
		must(t, err)
		want := uint64(2 * costRounds * costPackets / len(c.Flows))
		if got := c.Deliveries[Match{}].Packets; got != 2*costRounds*costPackets {
			t.Fatalf("the default delivery took %d packets", got)
		}
		for ch, flow := range c.Flows {
			if delivered := c.Deliveries[Match{proxied, ch}].Packets; flow.Packets != want || delivered != want {
				t.Fatalf("%s sent %d and delivered %d, want %d", ch, flow.Packets, delivered, want)
			}
		}
	}

	row := func(name string, of ...int) {
		few, many, ratios := make([]float64, costRounds), make([]float64, costRounds), make([]float64, costRounds)
		for round := range costRounds {
			for _, stage := range of {
				few[round] += rigs[0].times[stage][round]
				many[round] += rigs[1].times[stage][round]
			}
			ratios[round] = many[round] / few[round]
		}
		fmt.Printf("BenchmarkEdge/%-16s 1 %5.0f ns/10-flows %5.0f ns/10000-flows %5.2f ratio\n", name, median(few), median(many), median(ratios))
	}
	for stage, name := range stages {
		row(name, stage)
	}
	row("leaving", 1, 2)
	row("arriving", 4, 5)
	row("arriving-by-flow", 4, 7)
}
