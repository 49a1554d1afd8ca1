package edge

import (
	"errors"
	"fmt"
	"iter"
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
	rules := compile(c)
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.objects == nil {
		return errClosed
	}
	links, err := listLinks()
	if err != nil {
		return err
	}
	if err := e.install(rules, e.findCustomers(slices.Values(interfaces(c.Deliveries)), links)); err != nil {
		return err
	}
	e.bfirID = c.BFIRID
	e.resync()
	return nil
}

// resync follows a change of the rules, since the MTU depends on the BSL. The change is in force whatever becomes of
// that, and Run will try again.
func (e *Edge) resync() {
	if err := e.sync(); err != nil {
		e.warn("%v", err)
	}
}

// Update changes part of the Config that Apply gave, in one step or not at all. Its cost is that of the Patch, except
// when the table is full and is made anew with more room.
func (e *Edge) Update(p Patch) error {
	if err := e.Check(Config{Flows: p.Flows, Deliveries: p.Deliveries}); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.objects == nil:
		return errClosed
	case e.rules == nil:
		return errors.New("the edge's rules are a former process's, and can only be replaced whole")
	}
	change, bsl := p.compile(e.bfirID), e.bsl
	if err := e.slots.checkRoom(change); err != nil {
		return err
	}
	if err := e.meetCustomers(interfaces(p.Deliveries)); err != nil {
		return err
	}
	if err := e.commit(change, func() error { return e.patch(change) }); err != nil {
		return err
	}
	for k, rows := range change {
		if e.rules[k] = rows; rows == nil {
			delete(e.rules, k)
			e.slots.release(k)
		}
	}
	if e.bsl != bsl {
		e.resync()
	}
	return nil
}

// patch makes a change in the table's spare, or else makes a new table.
func (e *Edge) patch(change ruleSet) error {
	if e.table != nil {
		for k := range change {
			e.table.remove(e.rules[k])
		}
		if e.table.add(change.complete(e.slots.of, e.customers)) {
			return nil
		}
	}
	all := maps.Clone(e.rules)
	maps.Copy(all, change)
	return e.rebuild(all, e.customers)
}

func (e *Edge) rebuild(rules ruleSet, customers map[string]customer) (err error) {
	e.table.close()
	e.table, err = newTable(rules.complete(e.slots.of, customers))
	return err
}

// install replaces all rules.
func (e *Edge) install(rules ruleSet, customers map[string]customer) error {
	if err := e.commit(rules, func() error { return e.rebuild(rules, customers) }); err != nil {
		return err
	}
	e.rules, e.customers = rules, customers
	for k := range e.slots.of {
		if rules[k] == nil {
			e.slots.release(k)
		}
	}
	return nil
}

// commit gives counters to the rules that are new, has write fill the table's spare, and only then shows that to the
// programs. Once it has succeeded no program has the old rules, so the counters which only those had are free.
func (e *Edge) commit(rules ruleSet, write func() error) (err error) {
	var fresh []key
	var numbers []uint32
	for k, rows := range rules {
		if _, has := e.slots.of[k]; !has && rows != nil && counted(k) {
			fresh, numbers = append(fresh, k), append(numbers, e.slots.take(k))
		}
	}
	if len(fresh) > 0 {
		_, err = e.objects.Counters.BatchUpdate(numbers, make([]counter, len(fresh)), nil)
	}
	if err = wrap(err, "clearing the edge's counters"); err == nil {
		err = write()
	}
	if err == nil {
		err = e.table.publish(e.objects.Rules)
	}
	if err != nil {
		for _, k := range fresh {
			e.slots.release(k)
		}
		e.table.close()
		e.table = nil
		return err
	}
	e.bsl = e.table.bsl()
	return nil
}

func interfaces(deliveries []Delivery) (names []string) {
	for _, d := range deliveries {
		names = append(names, d.Interfaces...)
	}
	return names
}

// meetCustomers asks the kernel only about interfaces that are new to the rules. Run follows the others.
func (e *Edge) meetCustomers(names []string) error {
	names = slices.DeleteFunc(names, func(name string) bool {
		_, known := e.customers[name]
		return known
	})
	if len(names) == 0 {
		return nil
	}
	links, err := listLinks()
	if err == nil {
		maps.Copy(e.customers, e.findCustomers(slices.Values(names), links))
	}
	return err
}

func (e *Edge) findCustomers(names iter.Seq[string], links links) map[string]customer {
	customers := map[string]customer{}
	for name := range names {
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
	return customers
}

// readRules learns the counters and the BSL of the rules that are running, or starts with an empty Config.
func (e *Edge) readRules() error {
	var table *ebpf.Map
	if err := e.objects.Rules.Lookup(uint32(0), &table); errors.Is(err, ebpf.ErrKeyNotExist) {
		return e.install(compile(Config{}), map[string]customer{})
	} else if err != nil {
		return fmt.Errorf("opening the running edge's table: %w", err)
	}
	defer table.Close()
	rules, err := readTable(table)
	for _, r := range rules {
		e.bsl = max(e.bsl, 8*int(r.Length))
		if r.Key.Copy == 0 && counted(r.Key) {
			e.slots.set(r.Key, r.Counter)
		}
	}
	return wrap(err, "reading the running edge's table")
}
