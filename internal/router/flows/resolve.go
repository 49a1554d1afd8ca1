package flows

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/biernic/biernic/internal/host/edge"
)

// DefaultTTL is that of a flow that gives none.
const DefaultTTL = 64

// findings are what is wrong with one flow or delivery.
type findings struct {
	refusal error // the first that would refuse it, if it were written now
	first   error
	count   int
	advice  string
}

// fault notes what is most likely a mistake. It refuses only the write that makes it, never a later intent.
func (f *findings) fault(err error) {
	f.refusal = cmp.Or(f.refusal, err)
	f.trouble(err)
}

// trouble notes what may pass by itself.
func (f *findings) trouble(err error) {
	f.first = cmp.Or(f.first, err)
	f.count++
}

func (f *findings) problem() string {
	switch f.count {
	case 0:
		return ""
	case 1:
		return f.first.Error()
	}
	return fmt.Sprintf("%v (and %d more)", f.first, f.count-1)
}

// An outcome is what becomes of an entry under an intent.
type outcome struct {
	*Entry
	findings
	headers []edge.Header // a flow's
	match   *edge.Match   // a delivery's, if the edge has it
}

// resolve does what it can for the entries of a unit, and adds that to a Config.
func (d *Domain) resolve(unit []*Entry, c *edge.Config) []outcome {
	outcomes := make([]outcome, len(unit))
	for i, e := range unit {
		if outcomes[i].Entry = e; d.idle != nil {
			outcomes[i].trouble(d.idle)
		}
	}
	switch {
	case len(unit) == 0 || d.idle != nil:
	case unit[0].Kind == FlowKind:
		c.Flows = append(c.Flows, d.flow(merge(unit), outcomes))
	default:
		c.Deliveries = append(c.Deliveries, d.deliveries(outcomes)...)
	}
	return outcomes
}

func (d *Domain) flow(all Entry, owners []outcome) edge.Flow {
	var found findings
	f := edge.Flow{Channel: all.Channel, TTL: uint8(cmp.Or(all.Flow.TTL, DefaultTTL)), Headers: d.headers(all.Flow, &found)}
	if !all.Flow.hasReceivers() && all.Flow.TEBits == nil {
		found.trouble(errNoReceiver)
	}
	if d.bfirID == 0 {
		found.advice = cmp.Or(found.advice, "this router has no BFR-id, so the packets have 0 as their BFIR-id")
	}
	for i := range owners {
		owners[i].findings, owners[i].headers = found, f.Headers
	}
	return f
}

// deliveries adds up those of one channel that are for the same egress.
func (d *Domain) deliveries(outcomes []outcome) (list []edge.Delivery) {
	for i := range outcomes {
		o := &outcomes[i]
		egress, err := d.egress(o.Key)
		if err != nil {
			o.fault(err)
			continue
		}
		match := edge.Match{Egress: egress, Channel: o.Channel}
		n := slices.IndexFunc(list, func(d edge.Delivery) bool { return d.Match == match })
		if n < 0 {
			n, list = len(list), append(list, edge.Delivery{Match: match})
		}
		sum := o.Delivery.with(Delivery{list[n].Local, list[n].Interfaces})
		for j := range outcomes[:i] {
			switch other := &outcomes[j]; {
			case other.match == nil || *other.match != match:
			case other.Owner == o.Owner:
				err, other.refusal = fmt.Errorf("the %s is for the same packets", other.Key), fmt.Errorf("the %s is for the same packets", o.Key)
			case len(sum.Interfaces) > edge.MaxInterfaces:
				err = fmt.Errorf("with those of its other owners it has %d interfaces, and may have %d", len(sum.Interfaces), edge.MaxInterfaces)
				other.refusal = err
			}
		}
		if err != nil {
			o.fault(err)
		} else {
			o.match, list[n].Local, list[n].Interfaces = &match, sum.Local, sum.Interfaces
		}
	}
	return list
}

func (d *Domain) egress(key Key) (_ uint16, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	egress := d.byID(key.EgressID)
	switch {
	case key.Egress != "":
		if egress, err = d.byName(key.Egress); err != nil {
			return 0, err
		}
	case key.EgressID == 0:
		if len(d.arriving) == 0 {
			return 0, errors.New("this router is no BFER: its tables send no copy to the host")
		}
		return edge.Own, nil
	}
	switch {
	case d.proxied[egress.id]:
		return uint16(egress.id), nil
	case egress.id != 0 && egress.id == d.bfirID:
		return 0, fmt.Errorf("%s is this router, whose own deliveries name no egress", d.name(egress))
	}
	return 0, fmt.Errorf("this router is not the proxy of %s; only a backup-egress of the mode proxy delivers by another's table", d.name(egress))
}

// Resolve returns all that the edge is to do, and warnings of the flows and deliveries that have a problem.
func (d *Domain) Resolve(s *Set) (edge.Config, []string) {
	c := edge.Config{BFIRID: uint16(d.bfirID), Tables: d.arriving}
	var w warnings
	for unit := range s.runs(Key.unit) {
		for i, o := range d.resolve(unit, &c) {
			if i == 0 || o.Key != unit[i-1].Key {
				w.add(o.Key, o.problem())
			}
		}
	}
	return c, w.all()
}

// Arriving returns the tables of Resolve's Config, which do not depend on the flows.
func (d *Domain) Arriving() []edge.Table { return d.arriving }
