package verify

import (
	"cmp"
	"encoding/binary"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

const none = -1

// A device is one node's image, with what it takes to look things up in it.
type device struct {
	node   int
	router *netplan.Router
	*driver.Image

	links    []int                   // the node's
	wires    []int                   // for each adjacency, the link that takes its frames to a port that accepts them, or none
	labels   []driver.Label          // sorted by In
	transits map[transitKey]*transit // of the healthy network
}

func (v *verifier) loadDevices(routers []*netplan.Router, images []*driver.Image) {
	for n, img := range images {
		d := &device{node: n, router: routers[n], Image: img, transits: map[transitKey]*transit{}}
		byIn := func(a, b driver.Label) int { return cmp.Compare(a.In, b.In) }
		if d.labels = img.Labels; !slices.IsSortedFunc(d.labels, byIn) {
			d.labels = slices.SortedFunc(slices.Values(d.labels), byIn)
		}
		v.devices = append(v.devices, d)
	}
	for i := range v.net.Links {
		for _, n := range []int{v.net.Links[i].A.Node, v.net.Links[i].B.Node} {
			v.devices[n].links = append(v.devices[n].links, i)
		}
	}
	for _, d := range v.devices {
		for i := range d.Adjacencies {
			d.wires = append(d.wires, v.wire(d, &d.Adjacencies[i]))
		}
	}
}

func (d *device) label(in uint32) *driver.Label {
	if i, ok := slices.BinarySearchFunc(d.labels, in, func(l driver.Label, in uint32) int { return cmp.Compare(l.In, in) }); ok {
		return &d.labels[i]
	}
	return nil
}

func (v *verifier) wire(d *device, a *driver.Adjacency) int {
	found := none
	for _, l := range d.links {
		near, far := v.net.Links[l].Ends(d.node)
		ports := v.devices[far.Node].Ports
		if near.Port != a.Port || v.net.Links[l].VLAN != a.VLAN {
			continue
		}
		if far.Port < len(ports) && ports[far.Port].MAC == a.Dst {
			return l
		}
		if far.Port >= len(ports) || ports[far.Port].MAC == [6]byte{} {
			found = l // that port accepts every address
		}
	}
	return found
}

// tableOf returns the node's BIFT for a set, or nil.
func (v *verifier) tableOf(d *device, set int) *driver.Table {
	label := v.net.Nodes[d.node].BIERLabel + uint32(set)
	i := slices.IndexFunc(d.Tables, func(t driver.Table) bool { return t.Label == label && t.BSL == v.net.BSL })
	if i < 0 {
		return nil
	}
	return &d.Tables[i]
}

// A step is the rows of one table that hold a bit. Bits that are in the same rows share it.
type step struct {
	set     int
	table   *driver.Table
	rows    []int
	healthy []choice
}

// A choice is what becomes of a bit in some ECMP buckets.
type choice struct {
	buckets uint16
	copies  []*transit
}

func (v *verifier) loadSteps(d *device) {
	steps, all := map[string]*step{}, &state{verifier: v}
	var table *driver.Table
	var rows []int
	var key []byte
	set := none
	for i := range v.receivers {
		r := &v.receivers[i]
		if s := (r.bfrID - 1) / v.net.BSL; s != set {
			set, table = s, v.tableOf(d, s)
			clear(steps)
		}
		rows, key = rows[:0], key[:0]
		for j := 0; table != nil && j < len(table.Rows); j++ {
			if hitsOn(&table.Rows[j], (r.bfrID-1)%v.net.BSL) {
				rows, key = append(rows, j), binary.AppendUvarint(key, uint64(j))
			}
		}
		s := steps[string(key)]
		if s == nil {
			s = &step{set: set, table: table, rows: slices.Clone(rows)}
			s.healthy = s.choices(nil, func(row *driver.Row) *transit {
				k := transitKey{d.node, set, row.Adjacency, row.BIFTID}
				if d.transits[k] == nil {
					d.transits[k] = all.carry(k)
				}
				return d.transits[k]
			})
			steps[string(key)] = s
		}
		r.steps[d.node] = s
	}
}

func hitsOn(row *driver.Row, member int) bool {
	if row.Kind == driver.ForwardRow {
		return row.Mask.Has(member)
	}
	return row.Bit == member
}

// proxyStep returns the rows of a node's proxy BIFT that hold a receiver's bit. The node has that BIFT.
func (v *verifier) proxyStep(node int, r *receiver) *step {
	set := (r.bfrID - 1) / v.net.BSL
	s := &step{set: set, table: v.tableOf(v.devices[node], topology.ProxySets+set)}
	for i := range s.table.Rows {
		if hitsOn(&s.table.Rows[i], (r.bfrID-1)%v.net.BSL) {
			s.rows = append(s.rows, i)
		}
	}
	return s
}

// paths returns those that the node's plan has to a BFER.
func (d *device) paths(bfrID int) []frr.Path {
	if e := d.router.Plan.Entry(bfrID); e != nil {
		return e.Paths
	}
	return nil
}

// choices compares the rows as the hardware does: all that hit take effect, and a run with one adjacency makes one copy.
func (s *step) choices(down driver.Bits, send func(*driver.Row) *transit) []choice {
	var all []choice
	for left := uint16(1<<driver.Buckets - 1); left != 0; {
		// Take the lowest bucket that is left, with all that hit the same rows.
		bucket, alike := left&-left, left
		var copies []*transit
		last := none
		for _, i := range s.rows {
			row := &s.table.Rows[i]
			switch {
			case !row.Holds(down):
			case row.Buckets&bucket == 0:
				alike &^= row.Buckets
			default:
				if row.Kind == driver.SwitchRow {
					copies = append(copies, s.switched(row, send(row))...)
				} else if last == none || !oneRun(s.table.Rows[last:i+1]) {
					copies = append(copies, send(row))
				}
				alike, last = alike&row.Buckets, i
			}
		}
		all, left = append(all, choice{alike, copies}), left&^alike
	}
	return all
}

// switched returns a copy's journey once for each bit that a SwitchRow sets in it.
func (s *step) switched(row *driver.Row, t *transit) (copies []*transit) {
	for member := range row.Mask.All() {
		c := *t
		c.switchTo = s.set*s.table.BSL + member + 1
		copies = append(copies, &c)
	}
	return copies
}

func oneRun(rows []driver.Row) bool {
	for i := range rows {
		if rows[i].Adjacency != rows[0].Adjacency {
			return false
		}
	}
	return true
}
