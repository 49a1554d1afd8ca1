package flows

import (
	"fmt"
	"slices"

	"github.com/biernic/biernic/internal/host/edge"
)

// maxWarnings keeps an answer about thousands of flows short.
const maxWarnings = 10

// Judge refuses a change for a fault in what it asked for. Otherwise it returns what the edge must change, and
// warnings. It looks only at what the change touched.
func (d *Domain) Judge(c *Change, missing Missing) (p edge.Patch, _ []string, _ error) {
	var w warnings
	changed := map[Key]bool{}
	for _, diff := range c.New.Since(c.Old) {
		changed[diff.Entry().unit()] = true
	}
	for _, k := range slices.CompactFunc(c.touched(), func(a, b Key) bool { return a.unit() == b.unit() }) {
		var was, now edge.Config
		for _, o := range d.resolve(c.New.unit(k), &now) {
			if o.Owner != c.owner || c.drafts[o.Key] == nil {
				continue
			}
			if k.Kind == FlowKind {
				o.refusal = d.refuseFlow(c, o)
			}
			if o.refusal != nil {
				return p, nil, fmt.Errorf("%s: %w", o.Key, o.refusal)
			}
			if o.Flow.TEBits != nil && !c.written[o.Key] && c.Old.Get(c.owner, o.Key).Flow.less(o.Flow).hasReceivers() {
				w.add(o.Key, "its BIER-TE tree was given as bits, so removing a receiver does not stop its packets; give a new tree")
			}
			w.add(o.Key, o.problem(), o.advice, missing.problem(o.Delivery))
		}
		if !changed[k.unit()] {
			continue
		}
		p.Flows, p.Deliveries = append(p.Flows, now.Flows...), append(p.Deliveries, now.Deliveries...)
		if k.Kind == DeliveryKind {
			d.resolve(c.Old.unit(k), &was)
		} else if now.Flows == nil {
			p.DeleteFlows = append(p.DeleteFlows, k.Channel)
		}
		for _, old := range was.Deliveries {
			p.DeleteDeliveries = append(p.DeleteDeliveries, old.Match)
		}
	}
	return p, w.all(), nil
}

// refuseFlow holds a write only to the receivers that it brought, so that one which a later intent has lost stands in
// nobody's way. A write that changes the kind of tree answers for the other owners' receivers too.
func (d *Domain) refuseFlow(c *Change, o outcome) error {
	owners := c.New.owning(o.Key)
	for _, other := range owners {
		if o.Flow.TEBits != nil && other.Flow.TEBits != nil && !slices.Equal(o.Flow.TEBits, other.Flow.TEBits) {
			return fmt.Errorf("the flow%s has another BIER-TE tree, and a packet can take only one", whose(other.Owner))
		}
	}
	if o.refusal == nil {
		return nil
	}
	asked, was := merge(owners).Flow, merge(c.Old.owning(o.Key)).Flow
	switch brought := o.Flow.less(c.Old.Get(c.owner, o.Key).Flow); {
	case asked.TE != was.TE || !slices.Equal(asked.TEBits, was.TEBits):
	case c.written[o.Key]:
		asked.Receivers, asked.BFRIDs = o.Flow.Receivers, o.Flow.BFRIDs
	case brought.hasReceivers():
		asked.Receivers, asked.BFRIDs = brought.Receivers, brought.BFRIDs
	default:
		return nil
	}
	var found findings
	d.headers(asked, &found)
	return found.refusal
}

type warnings struct {
	first []string
	more  int
}

func (w *warnings) add(k Key, texts ...string) {
	for _, text := range texts {
		switch {
		case text == "":
		case len(w.first) < maxWarnings:
			w.first = append(w.first, k.String()+": "+text)
		default:
			w.more++
		}
	}
}

func (w *warnings) all() []string {
	if w.more == 0 {
		return w.first
	}
	return append(w.first, fmt.Sprintf("and %d more about flows and deliveries", w.more))
}
