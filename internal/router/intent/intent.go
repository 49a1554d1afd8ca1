// Package intent reads what a client of the daemon asks for, and gives the tables that follow from it.
// It does no I/O, and changes none of the messages that it is given.
package intent

import (
	"errors"
	"slices"
	"sync"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/topology"
)

var errEmpty = errors.New("the intent has neither a topology nor tables")

// An Intent is a message that has been parsed. It never changes, so goroutines may share it, and nobody may change
// its message or its network. A nil Intent is that of a router which has none.
type Intent struct {
	message *pb.Intent
	place         // zero for tables
	err     error // why a restored topology cannot be read

	// The BIER-TE domain takes long to make, so it waits until it is asked for.
	planTE sync.Once
	te     *frr.TE
	errTE  error
}

// Parse reads a message. If that asks for an IGP and gives no links, it keeps what old has learnt.
func Parse(m *pb.Intent, old *Intent) (*Intent, error) {
	if m.GetTables() != nil {
		return &Intent{message: m}, nil
	}
	t := m.GetTopology()
	if t == nil {
		return nil, errEmpty
	}
	p, err := readTopology(t)
	if err != nil {
		return nil, err
	}
	if p.underlay == nil {
		return &Intent{message: m, place: p}, nil
	}
	if was, _ := old.Underlay(); len(t.Ospf.Links) == 0 {
		if learnt, holds := p.underlay.Inherit(was); holds {
			m = withOSPF(m, learnt)
		}
	}
	return p.merge(m)
}

// Restore reads a stored message, which may be nil. The stored tables serve even if this release cannot read their
// topology, so only the methods that need the topology return its error.
func Restore(m *pb.Intent) *Intent {
	in, err := Parse(m, nil)
	if err != nil && m != nil {
		return &Intent{message: m, err: err}
	}
	return in
}

// Message returns what is to be stored, with all that has been learnt.
func (in *Intent) Message() *pb.Intent {
	if in == nil {
		return nil
	}
	return in.message
}

// Network returns the topology's network with the links that have been learnt, or nil.
func (in *Intent) Network() *topology.Network {
	if in == nil {
		return nil
	}
	return in.network
}

// Tables returns the tables that the intent gives, or plans new ones from its topology for a device.
func (in *Intent) Tables(sizes driver.Sizes) (named *pb.Tables, warnings []string, err error) {
	if named = in.Message().GetTables(); named != nil {
		return named, nil, tables.CheckLatches(named)
	}
	if in == nil {
		return nil, nil, errEmpty
	}
	opts := in.opts
	opts.DownBits, opts.Rows = sizes.DownBits, sizes.Rows
	if opts.TE, err = in.domain(); err != nil {
		return nil, nil, err
	}
	named, warnings = tables.Derive(in.network, in.node, opts, in.message.GetTopology().Policy.GetBfd())
	if in.underlay != nil {
		warnings = append(in.underlay.Warnings(), warnings...)
	}
	return named, slices.Concat(in.warnings, warnings), nil
}

// domain returns nil unless the policy asks for BIER-TE.
func (in *Intent) domain() (*frr.TE, error) {
	if in.err != nil || !in.message.GetTopology().GetPolicy().GetTe() {
		return nil, in.err
	}
	in.planTE.Do(func() { in.te, in.errTE = netplan.NewTE(in.network, in.opts.FRR) })
	return in.te, in.errTE
}
