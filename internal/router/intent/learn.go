package intent

import (
	"errors"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/underlay"
)

// Underlay returns nil unless the intent asks for an IGP. The error is that of a restored one that cannot be read.
func (in *Intent) Underlay() (*underlay.View, error) {
	if in.Message().GetTopology().GetOspf() == nil {
		return nil, nil
	}
	return in.underlay, in.err
}

// merge returns the intent of a message that differs from the place's in what is learnt, if at all. It takes that
// from the message, so that what is in force is always what a restart would restore.
func (p place) merge(m *pb.Intent) (*Intent, error) {
	learnt, err := readOSPF(m.GetTopology().Ospf, p.underlay)
	if err != nil {
		return nil, err
	}
	if p.underlay, err = p.underlay.With(learnt); err != nil {
		return nil, err
	}
	p.network, p.opts.FRR.Without = p.underlay.Network, p.underlay.Without
	return &Intent{message: m, place: p}, nil
}

// An Owner holds the intent in force, as the router does.
type Owner interface {
	Intent() *Intent
	Reconverge(func(current *Intent) (*Intent, error)) error
}

// A Learner is an Owner as the [underlay.Router] of any IGP.
type Learner struct{ Owner }

// InForce returns the underlay of the owner's intent.
func (l Learner) InForce() (*underlay.View, error) { return l.Intent().Underlay() }

// Commit changes nothing but what is learnt, of whichever intent is in force by then. It does not parse the file again.
func (l Learner) Commit(scope underlay.Scope, learnt underlay.Learnt) error {
	return l.Reconverge(func(current *Intent) (*Intent, error) {
		if v, _ := current.Underlay(); v == nil || v.Scope != scope {
			return nil, errors.New("the intent was replaced meanwhile")
		}
		return current.merge(withOSPF(current.message, learnt))
	})
}
