package edge

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/host/netdev"
)

const firstLabel = 16 // those below are reserved (RFC 3032)

// Check reports what is wrong with Options, without asking the kernel.
func (o Options) Check() error {
	if !slices.Contains([]Mode{"", Auto, Native, Generic}, o.Mode) {
		return fmt.Errorf("%q is no XDP mode; they are auto, native and generic", o.Mode)
	}
	if err := netdev.CheckName(o.Interface, netdev.MaxName-len(auxSuffix)); err != nil {
		return err
	}
	if len(o.Netdevs) == 0 || len(o.Netdevs) > maxPorts {
		return fmt.Errorf("the edge needs the netdevs of 1 to %d ports, and has %d", maxPorts, len(o.Netdevs))
	}
	seen := map[string]bool{o.Interface: true, o.Interface + auxSuffix: true}
	for _, name := range slices.Sorted(maps.Values(o.Netdevs)) {
		if seen[name] {
			return fmt.Errorf("%s is named twice among the ports' netdevs and the edge's own interfaces", name)
		}
		seen[name] = true
	}
	return nil
}

// Check reports why Apply would refuse a Config.
func (e *Edge) Check(c Config) error {
	if err := Check(c); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, d := range c.Deliveries {
		for _, name := range d.Interfaces {
			if name == e.name || name == e.name+auxSuffix || slices.ContainsFunc(e.ports, func(p port) bool { return p.name == name }) {
				return fmt.Errorf("%s: %s belongs to the NIC or the edge, and so is no customer interface", d.describe(), name)
			}
		}
	}
	return nil
}

// Check reports what is wrong with a Config, as far as that can be said without an Edge.
func Check(c Config) error {
	if len(c.Flows) > MaxFlows {
		return fmt.Errorf("there are %d flows, and the edge holds %d", len(c.Flows), MaxFlows)
	}
	if len(c.Deliveries) > MaxDeliveries {
		return fmt.Errorf("there are %d deliveries, and the edge holds %d", len(c.Deliveries), MaxDeliveries)
	}
	seen := map[key]bool{}
	once := func(k key, err error) error {
		if err == nil && seen[k] {
			return errors.New("it is given twice")
		}
		seen[k] = true
		return err
	}
	for _, t := range c.Tables {
		if err := once(biftKey(tableKind, 0, t.BIFT), t.check()); err != nil {
			return fmt.Errorf("the table of %s: %w", t.describe(), err)
		}
	}
	for _, f := range c.Flows {
		if err := once(channelKey(flowKind, 0, f.Channel), f.check()); err != nil {
			return fmt.Errorf("flow %s: %w", f.Channel, err)
		}
	}
	for _, d := range c.Deliveries {
		if err := once(channelKey(deliveryKind, d.Egress, d.Channel), d.check()); err != nil {
			return fmt.Errorf("%s: %w", d.describe(), err)
		}
	}
	return nil
}

func (b BIFT) describe() string {
	if b.Encap == bier.NonMPLS {
		return fmt.Sprintf("BIFT-id %#x", b.ID)
	}
	return fmt.Sprintf("label %d", b.ID)
}

func (b BIFT) checkBits(bits []int) error {
	switch {
	case b.ID >= 1<<20:
		return errors.New("that does not fit in 20 bits")
	case b.Encap == bier.MPLS && b.ID < firstLabel:
		return fmt.Errorf("labels below %d are reserved", firstLabel)
	case b.BSL < 64 || b.BSL > 1024 || b.BSL&(b.BSL-1) != 0:
		return fmt.Errorf("the BSL is %d, and must be 64, 128, 256, 512 or 1024", b.BSL)
	}
	for _, bit := range bits {
		if bit < 1 || bit > b.BSL {
			return fmt.Errorf("bit %d is not within 1 to %d", bit, b.BSL)
		}
	}
	return nil
}

func (t Table) check() error {
	bits := slices.Sorted(maps.Keys(t.Proxied))
	for _, bit := range bits {
		if t.Proxied[bit] == Own {
			return fmt.Errorf("the proxied bit %d has no BFR-id", bit)
		}
	}
	if t.OwnBit != 0 {
		if slices.Contains(bits, t.OwnBit) {
			return fmt.Errorf("bit %d is both the router's own and proxied", t.OwnBit)
		}
		bits = append(bits, t.OwnBit)
	}
	return t.checkBits(bits)
}

// Check reports why no flow or delivery can have this channel.
func (c Channel) Check() error {
	s, g := c.Source, c.Group
	switch {
	case !g.IsValid():
		return errors.New("it needs a group")
	case g.Zone() != "" || s.Zone() != "" || g.Is4In6() || s.Is4In6():
		return errors.New("an address must be plain IPv4 or IPv6: without a zone, and not IPv4-mapped")
	case !g.IsMulticast():
		return fmt.Errorf("%s is no multicast group", g)
	case g.IsLinkLocalMulticast() || g.Is6() && g.As16()[1]&0xf < 2:
		return fmt.Errorf("%s is a group that never leaves its link", g)
	case !s.IsValid():
		return nil
	case s.Is4() != g.Is4():
		return errors.New("the source and the group must both be IPv4 or both IPv6")
	case s.IsMulticast() || s.IsUnspecified() || s == netip.AddrFrom4([4]byte{255, 255, 255, 255}):
		return fmt.Errorf("the source %s is no unicast address", s)
	}
	return nil
}

func (f Flow) check() error {
	if err := f.Check(); err != nil {
		return err
	}
	if f.TTL == 0 {
		return errors.New("the TTL must be at least 1")
	}
	if len(f.Headers) > MaxHeaders {
		return fmt.Errorf("it has %d sets, and may have %d", len(f.Headers), MaxHeaders)
	}
	for i, h := range f.Headers {
		err := h.checkBits(h.Bits)
		switch {
		case err != nil:
		case len(h.Bits) == 0:
			err = errors.New("it has no bit")
		case h.BSL != f.Headers[0].BSL:
			err = fmt.Errorf("its BSL is %d, and the first header's is %d", h.BSL, f.Headers[0].BSL)
		case slices.ContainsFunc(f.Headers[:i], func(other Header) bool { return other.BIFT == h.BIFT }):
			err = errors.New("it is given twice")
		}
		if err != nil {
			return fmt.Errorf("the header for %s: %w", h.describe(), err)
		}
	}
	return nil
}

func (d Delivery) describe() string {
	what := "the default delivery"
	if d.Channel != (Channel{}) {
		what = "the delivery of " + d.String()
	}
	if d.Egress != Own {
		what += fmt.Sprintf(" for BFR-id %d", d.Egress)
	}
	return what
}

func (d Delivery) check() error {
	if d.Channel != (Channel{}) {
		if err := d.Check(); err != nil {
			return err
		}
	}
	if len(d.Interfaces) > MaxInterfaces {
		return fmt.Errorf("it has %d interfaces, and may have %d", len(d.Interfaces), MaxInterfaces)
	}
	for i, name := range d.Interfaces {
		if err := netdev.CheckName(name, netdev.MaxName); err != nil {
			return err
		}
		if slices.Contains(d.Interfaces[:i], name) {
			return fmt.Errorf("interface %s is given twice", name)
		}
	}
	return nil
}
