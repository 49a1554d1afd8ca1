package verify

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/internal/tests/testkit"
	"github.com/biernic/biernic/topology"
)

func (b *bench) double(opts DoubleOptions) *DoubleReport {
	return testkit.Must(b.load().Double(b.t.Context(), opts))
}

// An oracle follows one bit along every path that the rows allow. It shares no code with the walks, and remembers nothing.
// It knows neither backup egresses nor BIER over Ethernet.
type oracle struct {
	*bench
	failure topology.Failure
	down    []driver.Bits
}

// Which of these any path comes to.
const (
	arrives = 1 << iota
	vanishes
	circles
)

func (o *oracle) bit(node, to int, path []int) (ends int) {
	if slices.Contains(path, node) {
		return circles
	}
	id := o.net.Nodes[to].BFRID - 1
	var taken []*driver.Row
	covered := uint16(0)
	for _, table := range o.images[node].Tables {
		for i := range table.Rows {
			if row := &table.Rows[i]; table.Label == o.net.Nodes[node].BIERLabel+uint32(id/o.net.BSL) && row.Mask.Has(id%o.net.BSL) && row.Holds(o.down[node]) {
				taken, covered = append(taken, row), covered|row.Buckets
			}
		}
	}
	if covered != 1<<driver.Buckets-1 {
		ends = vanishes
	}
	for _, row := range taken {
		if o.images[node].Adjacencies[row.Adjacency].Port == driver.HostPort {
			ends |= arrives
		} else if next, end := o.frame(node, row.Adjacency); end != 0 {
			ends |= end
		} else {
			ends |= o.bit(next, to, append(path, node))
		}
	}
	return ends
}

// frame returns the router whose BIFT a copy reaches, or else how it ends.
func (o *oracle) frame(node, adjacency int) (next, end int) {
	var labels []uint32
	for range 255 {
		a := o.images[node].Adjacencies[adjacency]
		link := slices.IndexFunc(o.net.Links, func(l topology.Link) bool {
			near, far := l.Ends(node)
			return near.Node == node && near.Port == a.Port && far.MAC == a.Dst && l.VLAN == a.VLAN
		})
		if link < 0 || o.failure.Breaks(o.net, link) {
			return 0, vanishes
		}
		_, far := o.net.Links[link].Ends(node)
		if node, labels = far.Node, slices.Concat(a.Push, labels); len(labels) > 0 && labels[0] == o.net.Nodes[node].Label {
			labels = labels[1:]
		}
		if len(labels) == 0 {
			return node, 0
		}
		entry := o.images[node].Labels[slices.IndexFunc(o.images[node].Labels, func(l driver.Label) bool { return l.In == labels[0] })]
		hop := entry.Primary
		if entry.Backup != nil && o.down[node].Has(entry.Watch) {
			hop = *entry.Backup
		}
		if adjacency, labels[0] = hop.Adjacency, hop.Out; hop.Pop {
			labels = labels[1:]
		}
	}
	return 0, circles
}

// pair adds two failures to a count.
func (b *bench) pair(k *DoubleKind, one, other topology.Failure) {
	o := oracle{bench: b, failure: one.Union(other)}
	island := make([]int, len(b.net.Nodes))
	for n, r := range b.routers {
		o.down, island[n] = append(o.down, r.Down(b.net, o.failure)), n
	}
	for range island {
		for i, l := range b.net.Links {
			if least := min(island[l.A.Node], island[l.B.Node]); !o.failure.Breaks(b.net, i) {
				island[l.A.Node], island[l.B.Node] = least, least
			}
		}
	}
	harmed := k.Lost + k.Looped
	for from, sender := range b.net.Nodes {
		for to, receiver := range b.net.Nodes {
			if from == to || sender.BFRID == 0 || receiver.BFRID == 0 || slices.Contains(o.failure.Nodes, from) {
				continue
			}
			switch ends := o.bit(from, to, nil); {
			case island[from] != island[to]:
				k.CutOff, k.Circling = k.CutOff+1, k.Circling+ends/circles
			case ends&circles != 0:
				k.Looped++
			case ends&vanishes != 0:
				k.Lost++
			default:
				k.Delivered++
			}
		}
	}
	if k.Pairs, k.Walked = k.Pairs+1, k.Walked+1; harmed == k.Lost+k.Looped {
		k.Survived++
	}
}

func (b *bench) everyPair() []DoubleKind {
	var singles []topology.Failure
	for i, l := range b.net.Links {
		if l.LAN == 0 {
			singles = append(singles, topology.Failure{Links: []int{i}})
		}
	}
	for i, lan := range b.net.LANs {
		singles = append(singles, b.net.Detach(i))
		for _, m := range lan.Members {
			singles = append(singles, b.net.Detach(i, m.Node))
		}
	}
	for n := range b.net.Nodes {
		singles = append(singles, topology.Failure{Nodes: []int{n}})
	}
	kinds := []DoubleKind{{Kind: "link+link"}, {Kind: "link+node"}, {Kind: "node+node"}}
	for i, one := range singles {
		for _, other := range singles[:i] {
			b.pair(&kinds[len(one.Nodes)+len(other.Nodes)], one, other)
		}
	}
	return kinds
}

func TestDoubleFailuresAgainstAnOracle(t *testing.T) {
	var sum DoubleKind
	for seed := range *networks / 5 {
		net := nettest.Random(t, seed)
		if seed%3 == 1 {
			nettest.AddLANs(t, net, seed)
		}
		opts := everyStrategy()[int(seed)%len(everyStrategy())]
		b := compile(t, net, netplan.Options{FRR: opts})
		got, want := b.double(DoubleOptions{}), b.everyPair()
		if !got.Exact || !slices.Equal(got.Kinds, want) {
			t.Fatalf("seed %d, %+v:\ngot  %+v\nwant %+v", seed, opts, got.Kinds, want)
		}
		for _, k := range want {
			sum.add(k)
		}
	}
	if min(sum.Delivered, sum.CutOff, sum.Lost, sum.Looped, sum.Circling) == 0 {
		t.Errorf("some outcome never came up: %+v", sum)
	}
}

func TestDoubleFailuresOfARing(t *testing.T) {
	// Two cuts leave 1 and 4 routers in five ways, and 2 and 3 in five. Each part is a line, so its paths need no repair.
	got := compile(t, nettest.Draw(t, "A-B B-C C-D D-E E-A"), netplan.Options{FRR: frr.Options{Strategy: frr.NoBackup}}).double(DoubleOptions{}).Kinds[0]
	// Only the ends of a line of four are nearer the other way round.
	if want := (DoubleKind{Kind: "link+link", Pairs: 10, Walked: 10, Survived: 5, Delivered: 5*10 + 5*8, Lost: 5 * 2, CutOff: 5*8 + 5*12}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestABackupEgressSurvivesASecondFailure(t *testing.T) {
	net := nettest.Draw(t, "S-A A-D A-H S-X")
	b := compile(t, net, netplan.Options{})
	bare := b.double(DoubleOptions{}).Kinds[2]
	net.Nodes[b.node("D")].BackupEgress = &topology.BackupEgress{Node: b.node("H")}
	if got := compile(t, net, netplan.Options{}).double(DoubleOptions{}).Kinds[2]; got.Delivered <= bare.Delivered || got.Delivered+got.CutOff != bare.Delivered+bare.CutOff {
		t.Errorf("with a backup egress %+v, and without %+v", got, bare)
	}
}

func TestDoubleFailuresCountDuplicates(t *testing.T) {
	b := compile(t, nettest.Example(t, "seven.yaml"), netplan.Options{})
	b.row("B1", 2, false).Mask.Add(4) // B5's bit now goes to B2 as well
	if got := b.double(DoubleOptions{}).Kinds[0]; got.Duplicated == 0 {
		t.Errorf("got %+v", got)
	}
}

func TestASampleOfDoubleFailures(t *testing.T) {
	b := compile(t, nettest.Example(t, "seven.yaml"), netplan.Options{})
	sample := func(seed uint64) *DoubleReport { return b.double(DoubleOptions{Pairs: 21, Seed: seed}) }
	one := sample(1)
	if k := one.Kinds; one.Exact || k[0].Pairs != 28 || k[0].Walked != 21 || k[2] != b.everyPair()[2] {
		t.Errorf("got %+v", one)
	}
	if !slices.Equal(one.Kinds, sample(1).Kinds) || slices.Equal(one.Kinds, sample(2).Kinds) {
		t.Error("the seed does not decide the sample")
	}

	random, times := rand.New(rand.NewPCG(1, 1)), make([]int, 10)
	for range 3000 {
		for _, k := range draw(random, len(times), 3) {
			times[k]++
		}
	}
	if slices.Min(times) < 800 || slices.Max(times) > 1000 {
		t.Errorf("each should be drawn about 900 times: %v", times)
	}

	ctx, cancel := context.WithCancel(t.Context())
	if _, err := b.load().Double(ctx, DoubleOptions{Progress: func(int, int) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
	cancel()
}
