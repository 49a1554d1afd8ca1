package verify

import (
	"cmp"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/check/rows"
	"github.com/biernic/biernic/internal/netplan"
)

const none = -1

// A device is one node's image, with what it takes to look things up in it.
type device struct {
	node   int
	router *netplan.Router
	*driver.Image

	links    []int                   // the node's
	wires    []int                   // for each adjacency, its link, or none if no frame of it would get across that
	labels   []driver.Label          // sorted by In
	transits map[transitKey]*transit // of the healthy network
	flooded  []rows.Match            // a packet with every bit set, at each table
}

func (v *Verifier) loadDevices(routers []*netplan.Router, images []*driver.Image) {
	every := slices.Repeat(driver.Bits{1<<32 - 1}, v.net.BSL/32)
	for n, img := range images {
		d := &device{node: n, router: routers[n], Image: img, transits: map[transitKey]*transit{}}
		byIn := func(a, b driver.Label) int { return cmp.Compare(a.In, b.In) }
		if d.labels = img.Labels; !slices.IsSortedFunc(d.labels, byIn) {
			d.labels = slices.SortedFunc(slices.Values(d.labels), byIn)
		}
		for i := range d.Adjacencies {
			d.wires = append(d.wires, v.wire(d, i, images))
		}
		for i := range d.Tables {
			t := &d.Tables[i]
			if t.Repair != nil {
				t = &driver.Table{BSL: t.BSL, Rows: t.Rows} // every bit of BIER-TE makes no tree, and so is not pruned like one
			}
			d.flooded = append(d.flooded, rows.Select(t, every))
		}
		v.devices = append(v.devices, d)
	}
	for i := range v.net.Links {
		for _, n := range []int{v.net.Links[i].A.Node, v.net.Links[i].B.Node} {
			v.devices[n].links = append(v.devices[n].links, i)
		}
	}
}

// wire returns the link that the planner names for an adjacency, if the images bear that out: the frames leave by the
// link's port and VLAN, and the far port accepts their address, as one without an address does all.
func (v *Verifier) wire(d *device, adjacency int, images []*driver.Image) int {
	told := d.router.Adjacencies
	if adjacency >= len(told) || told[adjacency].Kind != netplan.ToLink && told[adjacency].Kind != netplan.ToProxy {
		return none
	}
	a, link := &d.Adjacencies[adjacency], told[adjacency].Link
	near, far := v.net.Links[link].Ends(d.node)
	ports := images[far.Node].Ports
	if a.Port != near.Port || a.VLAN != v.net.Links[link].VLAN ||
		far.Port < len(ports) && ports[far.Port].MAC != a.Dst && ports[far.Port].MAC != [6]byte{} {
		return none
	}
	return link
}

func (d *device) label(in uint32) *driver.Label {
	if i, ok := slices.BinarySearchFunc(d.labels, in, func(l driver.Label, in uint32) int { return cmp.Compare(l.In, in) }); ok {
		return &d.labels[i]
	}
	return nil
}

// paths returns those that the node's plan has to a BFER.
func (d *device) paths(id bier.BFRID) []frr.Path {
	if e := d.router.Plan.Entry(int(id)); e != nil {
		return e.Paths
	}
	return nil
}

// A bift is one of a node's tables. One that the node lacks has no rows.
type bift struct {
	node, index int
	*driver.Table
}

// bift returns the table that the planner names for a kind and set.
func (v *Verifier) bift(node int, kind netplan.BIFTKind, set int) bift {
	d := v.devices[node]
	i := slices.IndexFunc(d.router.Keys, func(k netplan.BIFTKey) bool { return k.Kind == kind && k.Set == set })
	if i < 0 || i >= len(d.Tables) || d.Tables[i].BSL != v.net.BSL {
		return bift{node, none, &driver.Table{}}
	}
	return bift{node, i, &d.Tables[i]}
}

// sends returns the copy that begins with one of the table's rows.
func (b bift) sends(row *driver.Row) transitKey {
	return transitKey{b.node, b.index, row.Adjacency, row.BIFTID}
}

// A step is what a table does with a bit. Bits that are in the same rows share it.
type step struct {
	bift    bift
	match   rows.Match
	bit     *receiver // the one of them that match has
	healthy []choice  // nil in a proxy BIFT
}

// A choice is what becomes of a bit in some ECMP buckets.
type choice struct {
	buckets uint16
	copies  []leg
}

// A leg is the journey of a copy that has the bit.
type leg struct {
	*transit
	switchTo bier.BFRID // unless 0, the copy has this one's bit in its place
	backup   bool       // its row is one
	run      int        // see [rows.Copy]
}

// sameWays reports whether two choices' copies travel alike, by whichever rows.
func sameWays(a, b choice) bool {
	return slices.EqualFunc(a.copies, b.copies, func(a, b leg) bool { return a.transit == b.transit && a.switchTo == b.switchTo })
}

func (v *Verifier) loadTransit(k transitKey) *transit {
	known := v.devices[k.node].transits
	if known[k] == nil {
		known[k] = v.whole.carry(k)
	}
	return known[k]
}

// loadSteps gives each receiver its step at a BFR.
func (v *Verifier) loadSteps(d *device, sets [][]*receiver) {
	for _, set := range sets {
		var bits driver.Bits
		for _, r := range set {
			bits.Add(r.member)
		}
		b := v.bift(d.node, netplan.BIER, set[0].set)
		for _, match := range rows.Split(b.Table, bits) {
			s := &step{bift: b, match: match}
			for member := range match.Bits.All() {
				i, _ := slices.BinarySearchFunc(set, member, func(r *receiver, member int) int { return r.member - member })
				s.bit, s.match.Bits, set[i].steps[d.node] = set[i], set[i].alone, s
			}
			s.healthy = s.choices(nil, v.loadTransit)
		}
	}
}

func (s *step) choices(down driver.Bits, carry func(transitKey) *transit) (all []choice) {
	for c := range s.match.Choices(down) {
		var legs []leg
		for _, sent := range c.Copies {
			row := sent.Rows[0]
			for member := range sent.Bits(c.Packet).All() {
				l := leg{transit: carry(s.bift.sends(row)), backup: row.Backup, run: sent.Run}
				if member != s.bit.member {
					l.switchTo = bier.At(s.bit.set, member+1, s.bift.BSL)
				}
				legs = append(legs, l)
			}
		}
		all = append(all, choice{c.Buckets, legs})
	}
	return all
}
