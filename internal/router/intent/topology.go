package intent

import (
	"cmp"
	"fmt"
	"slices"
	"sync/atomic"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/internal/router/underlay"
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

var parses atomic.Uint64

// Parses counts the topology files that this process has parsed for intents. That is slow, so tests hold it down.
func Parses() uint64 { return parses.Load() }

func parseFile(t *pb.Topology, warn func(string)) (*topology.Network, error) {
	parses.Add(1)
	parse, data := topology.Parse, t.GetData()
	if data == nil {
		data = []byte(t.GetText())
	}
	if t.Ospf != nil {
		parse = topology.ParsePartial
	}
	return parse(cmp.Or(t.FileName, "topology"), data, topology.Options{CostAttr: t.CostAttribute, Warn: warn})
}

// A place is a Topology that has been read and checked.
type place struct {
	network  *topology.Network
	node     int // this router
	opts     netplan.Options
	underlay *underlay.View // nil without an IGP
	warnings []string       // of the file
}

func readTopology(t *pb.Topology) (p place, err error) {
	if p.network, err = parseFile(t, func(text string) { p.warnings = append(p.warnings, text) }); err != nil {
		return p, err
	}
	if p.node, err = p.network.Find(t.Router); err != nil {
		return p, fmt.Errorf("router: %w", err)
	}
	if err := learnBackups(p.network, t); err != nil {
		return p, err
	}
	if p.opts, err = planOptions(t, p.network); err != nil {
		return p, err
	}
	if slices.Contains(p.opts.FRR.Without.Nodes, p.node) {
		return p, fmt.Errorf("router %q is itself among the failed nodes", t.Router)
	}
	if t.Ospf != nil {
		p.underlay, err = newOSPF(t, &p)
	}
	return p, err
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
	opts.Encap = bier.EncapOf(t.Policy.GetNonMpls())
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
