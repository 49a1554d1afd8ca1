package verify

import (
	"context"
	"errors"
	"flag"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

var networks = flag.Uint64("networks", 150, "how many random networks to verify")

// A bench is a compiled network, which a test may damage.
type bench struct {
	t       testing.TB
	net     *topology.Network
	routers []*netplan.Router
	images  []*driver.Image
}

func compile(t testing.TB, net *topology.Network, opts netplan.Options) *bench {
	t.Helper()
	routers, err := netplan.Build(net, opts)
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{t: t, net: net, routers: routers}
	for _, r := range routers {
		img, err := tablemgr.Compile(r.Config)
		if err != nil {
			t.Fatal(err)
		}
		b.images = append(b.images, img)
	}
	return b
}

func (b *bench) verify() *Report {
	b.t.Helper()
	report, err := Run(b.t.Context(), b.net, b.routers, b.images, nil)
	if err != nil {
		b.t.Fatal(err)
	}
	return report
}

func (b *bench) node(name string) int {
	n, err := b.net.Find(name)
	if err != nil {
		b.t.Fatal(err)
	}
	return n
}

func (b *bench) image(name string) *driver.Image { return b.images[b.node(name)] }

// row returns a router's first primary or backup row that sends a BFR-id of set 0 anywhere.
func (b *bench) row(router string, bfrID int, backup bool) *driver.Row {
	return b.rowsOf(router, 0, func(r *driver.Row) bool {
		return r.Backup == backup && r.Mask.Has(bfrID-1) && b.image(router).Adjacencies[r.Adjacency].Port != driver.NoPort
	})[0]
}

// redirect makes a row send plainly to a neighbour.
func (b *bench) redirect(router string, row *driver.Row, nbr string) {
	mac := func(a driver.Adjacency) bool {
		return a.Push == nil && slices.ContainsFunc(b.image(nbr).Ports, func(p driver.Port) bool { return p.MAC == a.Dst })
	}
	row.Adjacency, row.BIFTID = slices.IndexFunc(b.image(router).Adjacencies, mac), b.net.Nodes[b.node(nbr)].BIERLabel
}

func (b *bench) label(node, owner string) *driver.Label {
	labels := b.image(node).Labels
	return &labels[slices.IndexFunc(labels, func(l driver.Label) bool { return l.In == b.net.Nodes[b.node(owner)].Label })]
}

func everyStrategy() (all []frr.Options) {
	for _, level := range []frr.Level{frr.ProtectLink, frr.ProtectNode} {
		for _, s := range []frr.Strategy{frr.TunnelBased, frr.LFA, frr.RemoteLFA, frr.TILFA} {
			all = append(all, frr.Options{Strategy: s, Protect: level})
		}
	}
	return append(all, frr.Options{Strategy: frr.NoBackup}, frr.Options{MinCopies: true})
}

func TestRandomNetworksHaveNoFault(t *testing.T) {
	repairs := 0
	for seed := range *networks {
		net := nettest.Random(t, seed)
		for _, opts := range everyStrategy() {
			report := compile(t, net, netplan.Options{FRR: opts, Encap: bier.EncapOf(seed%3 == 0)}).verify()
			if len(report.Faults) > 0 {
				t.Fatalf("seed %d, %+v: %+v", seed, opts, report.Faults)
			}
			repairs += report.Stretch.Samples
		}
	}
	if repairs == 0 {
		t.Error("no repair was walked")
	}
}

// With TI-LFA, claims must leave no gap: whoever is still connected receives, across primary tunnels and LANs too.
// And a tunnel towards a dead node must end, though nothing is claimed for it.
func TestEverySenderReachesEveryConnectedReceiver(t *testing.T) {
	for seed := range 2 * *networks {
		net := nettest.Random(t, seed/2)
		if seed%2 == 1 {
			nettest.AddLANs(t, net, seed)
		}
		b := compile(t, net, netplan.Options{})
		v := b.load()
		for _, f := range v.Cases() {
			if f.kind == groupFailure {
				continue
			}
			w := v.walker(f)
			for _, r := range v.receivers {
				w.begin(r)
				for n, cost := range w.distances(r.node) {
					if r.steps[n] == nil || slices.Contains(f.Nodes, n) {
						continue
					}
					o := w.from(n)
					if o.fate == labelLoop || cost != cutOff && !excused(w) && !w.judge(n, o) {
						t.Fatalf("seed %d, %v, from %d to %d: %+v", seed, w.Name, n, r.node, o)
					}
				}
			}
			for k, transit := range w.transits {
				if transit.fate == labelLoop {
					t.Fatalf("seed %d, %v: tunnel %+v circles", seed, w.Name, k)
				}
			}
		}
	}
}

// excused reports whether the dead node begins or ends a primary tunnel whose backup cannot avoid it.
// A backup has to avoid the first link as well, and there is only one for both those nodes.
// Likewise a label has one backup, which avoids a LAN rather than the node across it.
func excused(w *walker) bool {
	for n, d := range w.devices {
		for _, b := range d.router.LabelBackups {
			if w.kind == nodeFailure && b.LAN != frr.NoLAN && b.Protects == frr.ProtectLink &&
				slices.ContainsFunc(w.net.LANs, func(l topology.LAN) bool { return l.Member(n) != nil && l.Member(w.Nodes[0]) != nil }) {
				return true
			}
		}
		for _, e := range d.router.Plan.Entries {
			for _, p := range e.Paths {
				hit := netplan.Watch{Link: p.Link, Nbr: p.Nbr}.Down(w.net, n, w.Failure)
				if hit && w.kind == nodeFailure && e.Node == w.receiver.node && p.Action == frr.Tunnel && !w.covers(p.Backup, n, p.Nbr) {
					return true
				}
			}
		}
	}
	return false
}

func TestDamageIsFound(t *testing.T) {
	const tunnelled = "B1-p p-B2 B1-B3:2 B3-B2:2"
	for _, c := range []struct {
		name, links string // the draft's seven routers if there are no links
		nonMPLS     bool
		damage      func(b *bench)
		kind, when  string
		fate        fate
	}{
		{name: "a row is missing", kind: Loss, when: "nothing failed", fate: noRow,
			damage: func(b *bench) { b.row("B1", 5, false).Mask = nil }},
		{name: "one ECMP bucket is missing", kind: Loss, when: "link 0 (B1:B6) down", fate: noRow,
			damage: func(b *bench) { b.row("B1", 5, true).Buckets &^= 1 << 9 }},
		{name: "a backup is on the primary link", kind: Loss, when: "B6 dead", fate: onDeadLink,
			damage: func(b *bench) { b.redirect("B1", b.row("B1", 5, true), "B6") }},
		{name: "a port's signal sets no bit", kind: Loss, when: "link 0 (B1:B6) down", fate: onDeadLink,
			damage: func(b *bench) { b.image("B1").Ports[0].Watches = nil }},
		{name: "a port has another MAC", kind: Loss, when: "nothing failed", fate: noWire,
			damage: func(b *bench) { b.image("B1").Ports[0].MAC[5]++ }},
		{name: "a VLAN is wrong", kind: Loss, when: "B6 dead", fate: noWire,
			damage: func(b *bench) { b.image("B1").Adjacencies[b.row("B1", 5, true).Adjacency].VLAN = 5 }},
		{name: "a port is wrong", kind: Loss, when: "B6 dead", fate: noWire,
			damage: func(b *bench) { b.image("B1").Adjacencies[b.row("B1", 5, true).Adjacency].Port = 0 }},
		{name: "an adjacency is another link's", kind: Loss, when: "nothing failed", fate: noWire,
			damage: func(b *bench) {
				all := b.image("B1").Adjacencies
				all[b.row("B1", 5, false).Adjacency] = all[b.row("B1", 2, false).Adjacency]
			}},
		{name: "the host's adjacency drops", kind: Loss, when: "nothing failed", fate: nullHop,
			damage: func(b *bench) { b.image("B5").Adjacencies[b.row("B5", 5, false).Adjacency].Port = driver.NoPort }},
		{name: "a table has another label", kind: Loss, when: "nothing failed", fate: noBIFT,
			damage: func(b *bench) { b.image("B3").Tables[0].Label++ }},
		{name: "a table has another BSL", kind: Loss, when: "nothing failed", fate: noBIFT,
			damage: func(b *bench) { b.image("B3").Tables[0].BSL *= 2 }},
		{name: "a table is missing", kind: Loss, when: "nothing failed", fate: noRow,
			damage: func(b *bench) { b.image("B3").Tables = nil }},
		{name: "a BIER label is wrong", kind: Loss, when: "B6 dead", fate: noBIFT,
			damage: func(b *bench) { b.row("B1", 5, true).BIFTID++ }},
		{name: "a BIFT-id is wrong", nonMPLS: true, kind: Loss, when: "nothing failed", fate: noBIFT,
			damage: func(b *bench) { b.image("B3").Tables[0].BIFTID++ }},
		{name: "a label is missing", kind: Loss, when: "B6 dead", fate: noLabel,
			damage: func(b *bench) { b.label("B3", "B4").In = 99 }},
		{name: "a label backup is missing", links: tunnelled, kind: Loss, when: "link 1 (p:B2) down", fate: onDeadLink,
			damage: func(b *bench) { b.label("p", "B2").Backup = nil }},
		{name: "a backup is always on", kind: Duplicate, when: "nothing failed", fate: copied,
			damage: func(b *bench) { b.row("B1", 5, true).Care = nil }},
		{name: "two backups share a bit", kind: Duplicate, when: "link 0 (B1:B6) down", fate: copied,
			damage: func(b *bench) { b.row("B1", 7, true).Mask.Add(4 - 1) }},
		{name: "a router delivers another's bit", kind: Duplicate, when: "nothing failed", fate: copied,
			damage: func(b *bench) { b.row("B6", 6, false).Mask.Add(5 - 1) }},
		{name: "a primary points back", kind: Loop, when: "nothing failed", fate: bierLoop,
			damage: func(b *bench) { b.redirect("B6", b.row("B6", 5, false), "B1") }},
		{name: "an alternate is not loop-free", kind: Loop, when: "link 1 (B6:B5) down", fate: bierLoop,
			damage: func(b *bench) { b.redirect("B6", b.row("B6", 5, true), "B1") }},
		{name: "a label points back", links: "B1-B2 B1-B3 B3-B4 B4-B5 B5-B6 B6-B2", kind: Loop, when: "link 0 (B1:B2) down", fate: labelLoop,
			damage: func(b *bench) {
				b.label("B4", "B5").Primary = b.label("B4", "B1").Primary
				b.label("B4", "B5").Primary.Out = b.net.Nodes[4].Label
			}},
		{name: "a plan claims a group that it crosses", links: "B1-B2/1 B1-B3 B3-B2/1 B3-B4:9 B4-B2:9", kind: Loop,
			when: "shared-risk group 1 down", fate: bierLoop,
			damage: func(b *bench) {
				b.redirect("B1", b.row("B1", 2, true), "B3")
				b.redirect("B3", b.row("B3", 2, true), "B1")
			}},
	} {
		t.Run(c.name, func(t *testing.T) {
			net := nettest.Example(t, "seven.yaml")
			if c.links != "" {
				net = nettest.Draw(t, c.links)
			}
			b := compile(t, net, netplan.Options{Encap: bier.EncapOf(c.nonMPLS)})
			if faults := b.verify().Faults; len(faults) > 0 {
				t.Fatalf("faults before the damage: %+v", faults)
			}
			c.damage(b)
			faults := b.verify().Faults
			if !slices.ContainsFunc(faults, func(f Fault) bool {
				return f.Kind == c.kind && f.Failure.String() == c.when && f.Cause == fateWords[c.fate]
			}) {
				t.Errorf("want a %s with %s because %s; got %+v", c.kind, c.when, fateWords[c.fate], faults)
			}
		})
	}
}

// No backup row may escape the walks: one that is taken out must be missed.
func TestEveryBackupRowIsWalked(t *testing.T) {
	for seed := range uint64(12) {
		b := compile(t, nettest.Random(t, seed), netplan.Options{})
		for n, img := range b.images {
			for _, table := range img.Tables {
				for i, row := range table.Rows {
					table.Rows[i].Mask = nil
					if row.Backup && len(b.verify().Faults) == 0 {
						t.Errorf("seed %d: node %d does without row %+v", seed, n, row)
					}
					table.Rows[i] = row
				}
			}
		}
	}
}

func TestFigures(t *testing.T) {
	// Each of the three links fails in turn, and both its ends tunnel to each other by the third router.
	// The tunnel is as short as what is left, and shares a link with the plain copy for the third.
	r := compile(t, nettest.Draw(t, "A-B B-C C-A"), netplan.Options{FRR: frr.Options{Strategy: frr.TunnelBased}}).verify()
	if s, c := r.Stretch, r.RedundantCopies; s.Samples != 6 || s.Max != 1 || c.Mean != 1 || r.MaxHops != 2 || r.MaxLabels != 1 {
		t.Errorf("triangle: %+v", r)
	}

	// With S-N down, S tunnels D's bit through D to N, at a cost of 5 where 3 would do.
	opts := netplan.Options{FRR: frr.Options{Strategy: frr.TunnelBased, Protect: frr.ProtectLink}}
	net := nettest.Draw(t, "S-N N-D S-D:3")
	net.Nodes[0].BFRID, net.Nodes[1].BFRID = 0, 0
	if s := compile(t, net, opts).verify().Stretch; s.Max != 1.6667 {
		t.Errorf("stretch is %+v, want 5/3 at most", s)
	}
}

// The counts are those of sections 4.1, 6.1.1 and 6.1.2 of the draft, for a packet to all and not to a few.
func TestRedundantCopiesAtB1(t *testing.T) {
	for want, opts := range map[float64]frr.Options{
		0: {Strategy: frr.LFA, Protect: frr.ProtectLink},
		1: {Strategy: frr.TunnelBased, Protect: frr.ProtectLink},
		3: {Strategy: frr.TunnelBased},
	} {
		b := compile(t, nettest.Example(t, "seven.yaml"), netplan.Options{FRR: opts})
		v := b.load()
		w := v.walker(v.Cases()[0])
		if w.countCopies(v.devices[0]); w.found.RedundantCopies.Samples != 1 || w.found.RedundantCopies.Max != want {
			t.Errorf("%+v: %+v, want %v", opts, w.found.RedundantCopies, want)
		}
	}
}

func TestSharedPort(t *testing.T) {
	net, err := topology.Parse("lan.yaml", []byte(`
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}]
links: [{a: A, b: B, ports: [0, 0]}, {a: A, b: C, ports: [0, 0]}, {a: B, b: C, ports: [1, 1], vlan: 7}]
`), topology.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if r := compile(t, net, netplan.Options{}).verify(); len(r.Faults) > 0 || r.Stretch.Samples != 6 {
		t.Errorf("%+v", r)
	}
}

func TestRunEndsWithItsContext(t *testing.T) {
	b := compile(t, nettest.Example(t, "seven.yaml"), netplan.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Run(ctx, b.net, b.routers, b.images, func(int, int) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
