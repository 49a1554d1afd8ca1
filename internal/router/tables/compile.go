package tables

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

// ReservedAdjacencies is how many of a device's adjacencies no client can have. The first is the null next hop.
const ReservedAdjacencies = 1

const (
	maxBFRID = 1<<16 - 1
	maxOctet = 255 // sub-domains and sets
	maxVLAN  = 4094
	maxHops  = 8
)

// Compiled are tables with their image for one device.
type Compiled struct {
	Tables   *pb.Tables
	Slots    Slots
	Image    *driver.Image
	Warnings []string
}

// Compile checks tables and compiles them, keeping the earlier slots of what still exists.
func Compile(tables *pb.Tables, earlier Slots, sizes driver.Sizes) (*Compiled, error) {
	c := compiler{Compiled: &Compiled{Tables: tables}, sizes: sizes}
	for _, step := range []func() error{func() error { return c.allocate(earlier) }, c.ports, c.checkSecondBits, c.adjacencies, c.bifts, c.labels} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	c.config.NodeLabel, c.config.Spread = tables.Settings.GetNodeLabel(), int(tables.Settings.GetEcmpSpread())
	packed, ways, err := tablemgr.CompileFor(&c.config, sizes)
	if err != nil {
		return nil, err
	}
	if ways < driver.Buckets {
		c.Warnings = append(c.Warnings, fmt.Sprintf("to fit %d rows, ECMP is narrowed to %d-way; every path that is kept has its backup", sizes.Rows, ways))
	}

	c.Image = new(*packed)
	c.Image.Tables = nil
	for i, b := range tables.Bifts {
		slot := c.Slots.BIFTs[keyName(b.Key)]
		c.Image.Tables = grown(c.Image.Tables, slot, driver.Table{})
		c.Image.Tables[slot] = packed.Tables[i]
	}
	return c.Compiled, nil
}

// RowsUsed returns the rows of the fullest table.
func (c *Compiled) RowsUsed() (most int) {
	for _, t := range c.Image.Tables {
		most = max(most, len(slices.DeleteFunc(slices.Clone(t.Rows), func(r driver.Row) bool { return r.Buckets == 0 })))
	}
	return most
}

type compiler struct {
	*Compiled
	sizes  driver.Sizes
	config tablemgr.Config
}

// kindSuffixes are part of the names of stored slots, and so must not change.
var kindSuffixes = map[pb.BiftKind]string{
	pb.BiftKind_BIFT_KIND_UNSPECIFIED: "", pb.BiftKind_BIFT_KIND_PROXY: ", proxy", pb.BiftKind_BIFT_KIND_TE: ", BIER-TE",
}

func keyName(k *pb.BiftKey) string {
	return fmt.Sprintf("sub-domain %d, set %d, BSL %d%s", k.GetSubDomain(), k.GetSet(), k.GetBsl(), kindSuffixes[k.GetKind()])
}

func namesOf[T any](list []T, name func(T) string) []string {
	names := make([]string, len(list))
	for i, item := range list {
		names[i] = name(item)
	}
	return names
}

func (c *compiler) allocate(earlier Slots) error {
	var errs [3]error
	t, s := c.Tables, &c.Slots
	s.Neighbors, errs[0] = allocate("neighbours", namesOf(t.Neighbors, (*pb.Neighbor).GetName), earlier.Neighbors, 0, c.sizes.DownBits)
	s.Adjacencies, errs[1] = allocate("adjacencies", namesOf(t.Adjacencies, (*pb.Adjacency).GetName), earlier.Adjacencies, ReservedAdjacencies, c.sizes.Adjacencies)
	s.BIFTs, errs[2] = allocate("BIFTs", namesOf(t.Bifts, func(b *pb.Bift) string { return keyName(b.GetKey()) }), earlier.BIFTs, 0, c.sizes.Tables)
	taken := slices.Collect(maps.Values(s.Adjacencies))
	s.Absent = maps.Clone(earlier.Absent)
	maps.DeleteFunc(s.Absent, func(_ string, slot int) bool { return slices.Contains(taken, slot) })
	return cmp.Or(errs[:]...)
}

func (c *compiler) checkPort(port uint32) error {
	if int(port) >= c.sizes.Ports {
		return fmt.Errorf("%w: it needs port %d, and the device has ports 0 to %d", driver.ErrTooLarge, port, c.sizes.Ports-1)
	}
	return nil
}

func parseMAC(text string) ([6]byte, error) {
	if text == "" {
		return [6]byte{}, nil
	}
	mac, err := net.ParseMAC(text)
	if err != nil || len(mac) != 6 {
		return [6]byte{}, fmt.Errorf("%q is no MAC, such as 02:00:00:00:00:01", text)
	}
	return [6]byte(mac), nil
}

func (c *compiler) ports() (err error) {
	c.config.Ports = make([]driver.Port, c.sizes.Ports)
	var seen driver.Bits
	for _, p := range c.Tables.Ports {
		if err := c.checkPort(p.GetNumber()); err != nil {
			return err
		}
		if seen.Has(int(p.Number)) {
			return fmt.Errorf("port %d is given twice", p.Number)
		}
		seen.Add(int(p.Number))
		if c.config.Ports[p.Number].MAC, err = parseMAC(p.Mac); err != nil {
			return fmt.Errorf("port %d: %w", p.Number, err)
		}
	}
	for _, n := range c.Tables.Neighbors {
		if n.Port == nil {
			continue
		}
		if err := c.checkPort(*n.Port); err != nil {
			return fmt.Errorf("neighbour %q: %w", n.Name, err)
		}
		c.config.Ports[*n.Port].Watches.Add(c.Slots.Neighbors[n.Name])
	}
	return nil
}

func (c *compiler) checkSecondBits() error {
	for _, n := range c.Tables.Neighbors {
		if _, err := c.watches(n.SecondBitOf); err != nil {
			return fmt.Errorf("neighbour %q: second_bit_of: %w", n.Name, err)
		}
		if slices.Contains(n.SecondBitOf, n.Name) {
			return fmt.Errorf("neighbour %q cannot be its own second bit", n.Name)
		}
	}
	return nil
}

// watches returns the down bits of neighbours.
func (c *compiler) watches(names []string) (bits []int, err error) {
	for _, name := range names {
		bit, err := lookUp("neighbour", c.Slots.Neighbors, name)
		if err != nil {
			return nil, err
		}
		if slices.Contains(bits, bit) {
			return nil, fmt.Errorf("neighbour %q is named twice", name)
		}
		bits = append(bits, bit)
	}
	return bits, nil
}

func (c *compiler) adjacencies() (err error) {
	null := driver.Adjacency{Port: driver.NoPort}
	c.config.Adjacencies = []driver.Adjacency{null}
	for _, a := range c.Tables.Adjacencies {
		slot := c.Slots.Adjacencies[a.Name]
		c.config.Adjacencies = grown(c.config.Adjacencies, slot, null)
		if c.config.Adjacencies[slot], err = c.adjacency(a); err != nil {
			return fmt.Errorf("adjacency %q: %w", a.Name, err)
		}
	}
	return nil
}

func (c *compiler) adjacency(a *pb.Adjacency) (driver.Adjacency, error) {
	dst, dstErr := parseMAC(a.DestinationMac)
	src, srcErr := parseMAC(a.SourceMac)
	d := driver.Adjacency{Port: int(a.GetPort()), Dst: dst, Src: src, VLAN: uint16(a.Vlan), NonMPLS: a.NonMpls, Push: a.PushLabels}
	_, toPort := a.To.(*pb.Adjacency_Port)
	switch {
	case a.GetHost():
		d.Port = driver.HostPort
	case a.GetDrop():
		d.Port = driver.NoPort
	case !toPort:
		return d, errors.New("it needs a port, host or drop")
	case a.DestinationMac == "" || a.SourceMac == "":
		return d, errors.New("on a port it needs both MACs")
	}
	if a.Vlan > maxVLAN {
		return d, fmt.Errorf("VLAN %d is above %d", a.Vlan, maxVLAN)
	}
	return d, cmp.Or(c.checkPort(a.GetPort()), dstErr, srcErr, d.Check())
}

func lookUp(what string, slots map[string]int, name string) (int, error) {
	slot, ok := slots[name]
	if !ok {
		return 0, fmt.Errorf("there is no %s %q", what, name)
	}
	return slot, nil
}

func (c *compiler) labels() error {
	for _, l := range c.Tables.Labels {
		label, err := c.label(l)
		if err != nil {
			return fmt.Errorf("label %d: %w", l.GetLabel(), err)
		}
		c.config.Labels = append(c.config.Labels, label)
	}
	// The order decides which of two labels gets which way, and must not depend on the client's.
	slices.SortFunc(c.config.Labels, func(a, b driver.Label) int { return cmp.Compare(a.In, b.In) })
	return nil
}

func (c *compiler) label(l *pb.Label) (driver.Label, error) {
	hop := func(h *pb.LabelHop) (driver.LabelHop, error) {
		slot, err := lookUp("adjacency", c.Slots.Adjacencies, h.Adjacency)
		return driver.LabelHop{Adjacency: slot, Pop: h.Swap == nil, Out: h.GetSwap()}, err
	}
	label := driver.Label{In: l.GetLabel()}
	switch {
	case l.GetPrimary() == nil:
		return label, errors.New("it needs a primary hop")
	case (l.Backup == nil) != (l.Neighbor == ""):
		return label, errors.New("it needs both a backup and a neighbor, or neither")
	}
	var errs [3]error
	if label.Primary, errs[0] = hop(l.Primary); l.Backup != nil {
		label.Backup = &driver.LabelHop{}
		*label.Backup, errs[1] = hop(l.Backup)
		label.Watch, errs[2] = lookUp("neighbour", c.Slots.Neighbors, l.Neighbor)
	}
	return label, cmp.Or(errs[:]...)
}
