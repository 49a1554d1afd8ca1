package edge

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/cilium/ebpf"

	"github.com/biernic/biernic/internal/nstest"
)

// costVariable asks for the benchmark. It is a test, since only those can enter a namespace.
const costVariable = "BIERNIC_EDGE_COST"

const (
	costData    = 200
	costRounds  = 5
	costPackets = 10000 // in a round, so that each flow has one
)

var stages = []string{"nothing (tc)", "steer", "impose", "nothing (XDP)", "strip", "deliver"}

// A costRig is an edge whose flows each have a BitString and a delivery of their own.
type costRig struct {
	*Edge
	flows  int
	frames [][]byte    // by stage; one for all flows, or they would fill the caches themselves
	times  [][]float64 // by stage and round
}

func newCostRig(t *testing.T, flows int) *costRig {
	port := fmt.Sprint("port", flows)
	addVeth(t, port, 1500)
	e, err := Open(Options{Netdevs: map[int]string{0: port}, Interface: fmt.Sprint("bier", flows)})
	must(t, err)
	t.Cleanup(func() { e.Close() })
	c := Config{BFIRID: ownID, Tables: baseConfig().Tables}
	for i := range flows {
		c.Flows = append(c.Flows, Flow{nth(i), 64, []Header{{label, []int{1 + i%100, 101 + i/100}}}})
		c.Deliveries = append(c.Deliveries, Delivery{Match: Match{Own, nth(i)}, Local: true})
	}
	must(t, e.Apply(c))
	packet := packetOf(nth(0), string(make([]byte, costData)))
	leaving, arriving := plain(packet), copyFor(label, ownBit, packet)
	_, steered := run(t, e.objects.Steer, leaving)
	_, stripped := run(t, e.objects.Strip, arriving)
	return &costRig{e, flows, [][]byte{leaving, leaving, steered, arriving, arriving, stripped}, make([][]float64, len(stages))}
}

// frame returns a stage's frame with the addresses of a flow. No program reads the checksums.
func (r *costRig) frame(stage, flow int) []byte {
	frame, c := r.frames[stage], nth(flow%r.flows)
	addresses := frame[len(frame)-costData-16:]
	*(*[4]byte)(addresses), *(*[4]byte)(addresses[4:]) = c.Source.As4(), c.Group.As4()
	return frame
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
	verdicts := []uint32{0, tcRedirect, tcStolen, xdpPass, xdpPass, tcRedirect}
	random, times := rand.New(rand.NewPCG(1, 2)), make([][costPackets]float64, len(stages))
	for range costRounds {
		order := random.Perm(costPackets)
		for _, path := range [][]int{{0, 1, 2}, {3, 4, 5}} {
			for _, r := range rigs {
				programs := []*ebpf.Program{idleTC, r.objects.Steer, r.objects.Impose, idleXDP, r.objects.Strip, r.objects.Deliver}
				for i := range 2 * costPackets { // the first half warms the caches, as steady traffic would
					for _, stage := range path {
						verdict, took, err := programs[stage].Benchmark(r.frame(stage, order[i%costPackets]), 1, nil)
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
		c, err := r.Counters()
		must(t, err)
		want := uint64(2 * costRounds * costPackets / len(c.Flows))
		for ch, flow := range c.Flows {
			if delivered := c.Deliveries[Match{Own, ch}].Packets; flow.Packets != want || delivered != want {
				t.Fatalf("%s sent %d and delivered %d, want %d", ch, flow.Packets, delivered, want)
			}
		}
	}

	fmt.Printf("%-16s %10s %14s %6s\n", "ns a packet", "10 flows", "10,000 flows", "ratio")
	row := func(name string, of ...int) {
		few, many, ratios := make([]float64, costRounds), make([]float64, costRounds), make([]float64, costRounds)
		for round := range costRounds {
			for _, stage := range of {
				few[round] += rigs[0].times[stage][round]
				many[round] += rigs[1].times[stage][round]
			}
			ratios[round] = many[round] / few[round]
		}
		fmt.Printf("%-16s %10.0f %14.0f %6.2f\n", name, median(few), median(many), median(ratios))
	}
	for stage, name := range stages {
		row(name, stage)
	}
	row("leaving", 1, 2)
	row("arriving", 4, 5)
}
