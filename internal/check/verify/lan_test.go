package verify

import (
	"slices"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/tecase"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
)

func TestRandomLANsHaveNoFault(t *testing.T) {
	covers, all := map[frr.LANCover]int{}, everyStrategy()
	for seed := range *networks {
		net := nettest.AddLANs(t, nettest.Random(t, seed), seed)
		if seed%2 == 0 {
			nettest.Protect(t, net, seed, nettest.EitherMode)
		}
		for _, opts := range []frr.Options{{}, all[seed/2%uint64(len(all))]} {
			o := netplan.Options{FRR: opts, DownBits: []int{0, 0, 0, 0, 6}[seed%5]}
			b := compile(t, net, o)
			if faults := b.verify().Faults; len(faults) > 0 {
				t.Fatalf("seed %d, %+v: with %v, %+v", seed, o, faults[0].Failure, faults)
			}
			for _, r := range b.routers {
				for _, e := range r.Plan.Entries {
					if backup := e.Paths[0].Backup; backup != nil {
						covers[backup.LAN]++
					}
				}
			}
		}
	}
	if covers[frr.OwnAttachment] == 0 || covers[frr.FarAttachment] == 0 || covers[frr.WholeLAN] == 0 {
		t.Errorf("some cover never came up: %v", covers)
	}
}

// Both bits mean a dead neighbour, so no failure of a LAN may set them while the neighbour can be reached.
func TestLANFailuresAreNotTakenForDeaths(t *testing.T) {
	told := 0
	for seed := range *networks {
		b := compile(t, nettest.Protect(t, nettest.AddLANs(t, nettest.Random(t, seed), seed), seed, nettest.EitherMode), netplan.Options{})
		v := b.load()
		for _, f := range slices.DeleteFunc(v.Cases(), func(f Case) bool { return f.kind != lanFailure }) {
			s := b.whole(v, f)
			for n, r := range b.routers {
				dist, isUp := s.distances(n), func(bit int) bool { return !s.down[n].Has(bit) }
				for bit, w := range r.Watches {
					second, tells := r.AliveBit(w.Link, w.Nbr)
					if w.Kind != netplan.Way || !tells || isUp(bit) || dist[w.Nbr] == cutOff {
						continue
					}
					if told++; !isUp(second) {
						t.Fatalf("seed %d: with %v, node %d takes node %d for dead", seed, s.Name, n, w.Nbr)
					}
				}
				for egress := range r.StandIns {
					if bits := r.TakeoverBits(egress); bits != nil && dist[egress] != cutOff && !slices.ContainsFunc(bits, isUp) {
						t.Fatalf("seed %d: with %v, node %d takes over for node %d", seed, s.Name, n, egress)
					}
				}
			}
		}
	}
	if told == 0 {
		t.Error("no second bit was asked")
	}
}

func TestBackupAcrossTheLANIsAFault(t *testing.T) {
	b := compile(t, nettest.Example(t, "lan.yaml"), netplan.Options{})
	report := b.verify()
	// Five links, three attachments, the LAN and six nodes.
	if len(report.Faults) > 0 || report.Failures != 15 || report.LANPaths == 0 || report.LANProtected != report.LANPaths {
		t.Fatalf("got %+v", report)
	}
	b.redirect("A", b.row("A", 4, true), "C")
	var got []string
	for _, f := range b.verify().Faults {
		got = append(got, f.Failure.String())
	}
	if want := []string{"A detached from LAN core", "LAN core down"}; !slices.Equal(slices.Compact(got), want) {
		t.Errorf("the faults are with %q, want %q", got, want)
	}
}

func TestTEOverRandomLANs(t *testing.T) {
	walked := 0
	for seed := range *networks {
		net := nettest.AddLANs(t, nettest.Random(t, seed), seed)
		net.BSL = 256
		opts := frr.Options{Protect: frr.Level(seed % 4 / 3)}
		te, err := netplan.NewTE(net, opts)
		if err != nil {
			continue // too many bits, or a member that is no BFR
		}
		if _, err := tecase.New(net, te, seed); err != nil {
			continue // no tree
		}
		r := compileTE(t, net, netplan.Options{FRR: opts}).walkTrees(60, seed)
		if walked += r.Trees; len(r.Faults) > 0 {
			t.Errorf("seed %d: with %v, %+v", seed, r.Faults[0].Failure, r.Faults[0])
		}
	}
	if walked == 0 {
		t.Error("no tree was walked")
	}
}
