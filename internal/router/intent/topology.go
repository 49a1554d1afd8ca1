// Package intent reads what a client of the daemon asks for, and gives the tables that follow from it.
// It does no I/O, and changes none of the messages that it is given.
package intent

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/topology"
)

var (
	// Strategies gives the planner's strategy for each of the API's.
	Strategies = map[pb.Strategy]frr.Strategy{
		pb.Strategy_STRATEGY_UNSPECIFIED: frr.TILFA,
		pb.Strategy_STRATEGY_NONE:        frr.NoBackup,
		pb.Strategy_STRATEGY_TUNNEL:      frr.TunnelBased,
		pb.Strategy_STRATEGY_LFA:         frr.LFA,
		pb.Strategy_STRATEGY_REMOTE_LFA:  frr.RemoteLFA,
		pb.Strategy_STRATEGY_TI_LFA:      frr.TILFA,
	}
	// Protections gives the planner's level for each of the API's.
	Protections = map[pb.Protection]frr.Level{
		pb.Protection_PROTECTION_UNSPECIFIED: frr.ProtectNode,
		pb.Protection_PROTECTION_LINK:        frr.ProtectLink,
		pb.Protection_PROTECTION_NODE:        frr.ProtectNode,
	}
)

// Tables returns the tables that an intent gives, or that follow from its topology on a device.
func Tables(intent *pb.Intent, sizes driver.Sizes) (named *pb.Tables, warnings []string, err error) {
	if named = intent.GetTables(); named != nil {
		return named, nil, tables.CheckLatches(named)
	}
	t := intent.GetTopology()
	if t == nil {
		return nil, nil, errors.New("the intent has neither a topology nor tables")
	}
	p, err := readTopology(t)
	if err != nil {
		return nil, nil, err
	}
	p.opts.DownBits, p.opts.Rows = sizes.DownBits, sizes.Rows
	named, warnings = tables.Derive(p.network, p.node, p.opts, t.Policy.GetBfd())
	return named, append(p.warnings, warnings...), nil
}

// A place is a Topology that has been read and checked.
type place struct {
	network  *topology.Network
	node     int // this router
	opts     netplan.Options
	underlay *Underlay // nil without OSPF
	warnings []string
}

// Network reads a topology's file. Warn may be nil.
func Network(t *pb.Topology, warn func(string)) (*topology.Network, error) {
	data := t.GetData()
	if data == nil {
		data = []byte(t.GetText())
	}
	return topology.Parse(cmp.Or(t.GetFileName(), "topology"), data, topology.Options{CostAttr: t.GetCostAttribute(), Warn: warn})
}

func readTopology(t *pb.Topology) (*place, error) {
	p, err := readUnplanned(t)
	if err == nil && t.Policy.GetTe() {
		p.opts.TE, err = netplan.NewTE(p.network, p.opts.FRR)
	}
	return p, err
}

// readUnplanned leaves out the BIER-TE domain, which takes long to make.
func readUnplanned(t *pb.Topology) (_ *place, err error) {
	p := &place{}
	warn := func(text string) {
		if t.Ospf == nil || !strings.Contains(text, " islands: no path joins ") { // OSPF will join them
			p.warnings = append(p.warnings, text)
		}
	}
	if p.network, err = Network(t, warn); err != nil {
		return nil, err
	}
	if p.node, err = p.network.Find(t.Router); err != nil {
		return nil, fmt.Errorf("router: %w", err)
	}
	if err := learnBackups(p.network, t); err != nil {
		return nil, err
	}
	if p.opts, err = planOptions(t, p.network); err != nil {
		return nil, err
	}
	if slices.Contains(p.opts.FRR.Without.Nodes, p.node) {
		return nil, fmt.Errorf("router %q is itself among the failed nodes", t.Router)
	}
	if t.Ospf != nil {
		if p.underlay, err = newUnderlay(t, p.network, p.node, p.opts.FRR.Without); err != nil {
			return nil, err
		}
		p.opts.FRR.Without, p.warnings = p.underlay.Without, append(p.warnings, p.underlay.warnings()...)
	}
	return p, nil
}

func planOptions(t *pb.Topology, network *topology.Network) (opts netplan.Options, err error) {
	strategy, knownStrategy := Strategies[t.Policy.GetStrategy()]
	level, knownLevel := Protections[t.Policy.GetProtection()]
	if !knownStrategy || !knownLevel {
		return opts, fmt.Errorf("the policy %v has a strategy or protection that this daemon does not know", t.Policy)
	}
	if p := t.Policy.GetBfd(); p != nil {
		if err := tables.CheckBFDPolicy(p); err != nil {
			return opts, err
		}
	}
	opts.NonMPLS = t.Policy.GetNonMpls()
	opts.FRR = frr.Options{Strategy: strategy, Protect: level, MinCopies: t.Policy.GetMinCopies()}
	for _, link := range t.FailedLinks {
		if int(link) >= len(network.Links) {
			return opts, fmt.Errorf("failed link %d is not among the %d links, which are numbered from 0", link, len(network.Links))
		}
		opts.FRR.Without.Links = append(opts.FRR.Without.Links, int(link))
	}
	for _, name := range t.FailedNodes {
		node, err := network.Find(name)
		if err != nil {
			return opts, fmt.Errorf("failed node: %w", err)
		}
		opts.FRR.Without.Nodes = append(opts.FRR.Without.Nodes, node)
	}
	return opts, nil
}
