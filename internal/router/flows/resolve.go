package flows

import (
	"cmp"
	"errors"
	"fmt"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/host/edge"
)

// DefaultTTL is that of a flow that gives none.
const DefaultTTL = 64

// maxWarnings keeps an answer about thousands of flows short.
const maxWarnings = 10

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

// Resolved is a set of flows and deliveries under one intent. It does not change.
type Resolved struct {
	Config edge.Config

	flows      []resolvedFlow // as in Config
	deliveries []resolvedDelivery
	sets       map[edge.BIFT]uint32
}

type resolvedFlow struct {
	given *pb.Flow
	findings
}

type resolvedDelivery struct {
	given *pb.Delivery
	key   deliveryKey
	match *edge.Match // nil unless it is in Config
	findings
}

// Resolve does what it can for each member of a set that Update has made, which may be nil.
func (d *Domain) Resolve(set *pb.FlowSet) *Resolved {
	r := &Resolved{Config: edge.Config{BFIRID: uint16(d.bfirID), Tables: d.arriving}, sets: map[edge.BIFT]uint32{}}
	for number, bift := range d.sets {
		r.sets[bift] = number
	}
	for _, f := range set.GetFlows() {
		flow := resolvedFlow{given: f}
		channel, _ := parseChannel(f.Group, f.Source)
		r.Config.Flows = append(r.Config.Flows, edge.Flow{Channel: channel, TTL: uint8(cmp.Or(f.Ttl, DefaultTTL)), Headers: d.headers(f, &flow.findings)})
		if d.bfirID == 0 {
			flow.advice = cmp.Or(flow.advice, "this router has no BFR-id, so the packets have 0 as their BFIR-id")
		}
		r.flows = append(r.flows, flow)
	}
	taken := map[edge.Match]int{}
	for _, given := range set.GetDeliveries() {
		delivery := resolvedDelivery{given: given}
		delivery.key, _ = keyOf(given)
		egress, err := d.egress(delivery.key)
		match := edge.Match{Egress: egress, Channel: delivery.key.Channel}
		if other, twice := taken[match]; err == nil && twice {
			err = fmt.Errorf("the %s is for the same packets", r.deliveries[other].key)
			r.deliveries[other].refusal = fmt.Errorf("the %s is for the same packets", delivery.key)
		}
		if err != nil {
			delivery.fault(err)
		} else {
			delivery.match, taken[match] = &match, len(r.deliveries)
			r.Config.Deliveries = append(r.Config.Deliveries, edge.Delivery{Match: match, Local: given.Local, Interfaces: given.Interfaces})
		}
		r.deliveries = append(r.deliveries, delivery)
	}
	return r
}

func (d *Domain) egress(key deliveryKey) (_ uint16, err error) {
	egress := d.byID(key.egressID)
	switch {
	case key.egress != "":
		if egress, err = d.byName(key.egress); err != nil {
			return 0, err
		}
	case key.egressID == 0:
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

// each visits all flows and deliveries. Few of them are ever named.
func (r *Resolved) each(visit func(given any, name func() string, found *findings)) {
	for i := range r.flows {
		visit(r.flows[i].given, func() string { return "flow " + r.Config.Flows[i].String() }, &r.flows[i].findings)
	}
	for i := range r.deliveries {
		visit(r.deliveries[i].given, r.deliveries[i].key.String, &r.deliveries[i].findings)
	}
}

// Judge refuses a change for a fault in what it wrote, or warns of the rest. Resolve must have had the change's Set.
func (r *Resolved) Judge(c *Change, missing Missing) (_ []string, refusal error) {
	var w warnings
	r.each(func(given any, name func() string, found *findings) {
		if !c.written[given] {
			return
		}
		if found.refusal != nil && refusal == nil {
			refusal = fmt.Errorf("%s: %w", name(), found.refusal)
		}
		w.add(name, found.problem())
		w.add(name, found.advice)
		if d, isDelivery := given.(*pb.Delivery); isDelivery {
			w.add(name, missing.problem(d))
		}
	})
	return w.all(), refusal
}

// Problems returns warnings of the flows and deliveries that have one.
func (r *Resolved) Problems() []string {
	var w warnings
	r.each(func(_ any, name func() string, found *findings) { w.add(name, found.problem()) })
	return w.all()
}

type warnings struct {
	first []string
	more  int
}

func (w *warnings) add(name func() string, text string) {
	switch {
	case text == "":
	case len(w.first) < maxWarnings:
		w.first = append(w.first, name()+": "+text)
	default:
		w.more++
	}
}

func (w *warnings) all() []string {
	if w.more == 0 {
		return w.first
	}
	return append(w.first, fmt.Sprintf("and %d more about flows and deliveries", w.more))
}
