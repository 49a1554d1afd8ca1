package edge

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/cilium/ebpf"
)

// Apply replaces the whole Config in one step. If it fails, the old one stays. It also puts back a program that
// has been detached.
func (e *Edge) Apply(c Config) error {
	if err := e.Check(c); err != nil {
		return err
	}
	c = c.clone()
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.objects == nil {
		return errClosed
	}
	links, err := listLinks()
	if err != nil {
		return err
	}
	if err := e.install(c, e.findCustomers(c, links)); err != nil {
		return err
	}
	// The MTU depends on the BSL. The Config is in force whatever becomes of that, and Run will try again.
	if err := e.sync(); err != nil {
		e.warn("%v", err)
	}
	return nil
}

// clone is needed since the rules are made again whenever a customer interface changes.
func (c Config) clone() Config {
	c.Tables, c.Flows, c.Deliveries = slices.Clone(c.Tables), slices.Clone(c.Flows), slices.Clone(c.Deliveries)
	for i, t := range c.Tables {
		c.Tables[i].Proxied = maps.Clone(t.Proxied)
	}
	for i, f := range c.Flows {
		c.Flows[i].Headers = slices.Clone(f.Headers)
		for j, h := range f.Headers {
			c.Flows[i].Headers[j].Bits = slices.Clone(h.Bits)
		}
	}
	for i, d := range c.Deliveries {
		c.Deliveries[i].Interfaces = slices.Clone(d.Interfaces)
	}
	return c
}

func (e *Edge) findCustomers(c Config, links links) map[string]customer {
	customers := map[string]customer{}
	for _, d := range c.Deliveries {
		for _, name := range d.Interfaces {
			if _, ok := customers[name]; ok {
				continue
			}
			var to customer
			// A port's netdev may have been given this name since Check, and would send the packets round again.
			if l := links.named(name); l != nil && !slices.ContainsFunc(e.ports, func(p port) bool { return p.index == l.Attrs().Index }) {
				to = customer{index: l.Attrs().Index, mtu: l.Attrs().MTU}
				copy(to.mac[:], l.Attrs().HardwareAddr)
			}
			customers[name] = to
		}
	}
	return customers
}

// install fills a new table, and only then shows it to the programs. That last update returns once no program has the
// old table, so the counters which only that had are free.
func (e *Edge) install(c Config, customers map[string]customer) error {
	s := compile(c, customers, e.slots)
	table, err := newTable(layOut(s.rules, s.bitStrings))
	if err != nil {
		return err
	}
	defer table.Close()
	if len(s.fresh) > 0 {
		if _, err := e.objects.Counters.BatchUpdate(s.fresh, make([]counter, len(s.fresh)), nil); err != nil {
			return fmt.Errorf("clearing the edge's counters: %w", err)
		}
	}
	if err := e.objects.Rules.Put(uint32(0), table); err != nil {
		return fmt.Errorf("replacing the edge's table: %w", err)
	}
	e.config, e.customers, e.slots, e.bsl = &c, customers, s.slots, s.bsl
	return nil
}

// readRules learns the counters and the BSL of the rules that are running, or starts with an empty Config.
func (e *Edge) readRules() error {
	var table *ebpf.Map
	if err := e.objects.Rules.Lookup(uint32(0), &table); errors.Is(err, ebpf.ErrKeyNotExist) {
		return e.install(Config{}, nil)
	} else if err != nil {
		return fmt.Errorf("opening the running edge's table: %w", err)
	}
	defer table.Close()
	rules, err := readTable(table)
	e.slots = map[key]uint32{}
	for _, r := range rules {
		e.bsl = max(e.bsl, 8*int(r.Length))
		if k := r.Key; k.Copy == 0 && (k.Kind == flowKind || k.Kind == deliveryKind) {
			e.slots[k] = r.Counter
		}
	}
	return wrap(err, "reading the running edge's table")
}
