package ospfd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
)

const (
	showSummary  = "show ip ospf json"
	showRouters  = "show ip ospf database router json"
	showNetworks = "show ip ospf database network json"

	backbone = "0.0.0.0"
	maxAge   = 3600   // RFC 2328 appendix B
	doNotAge = 0x8000 // RFC 1793 section 2.2
)

// FRRouting's names for the types of link in a router-LSA (RFC 2328 section 12.4.1).
const (
	pointToPoint = "another Router (point-to-point)"
	transit      = "a Transit Network"
	stub         = "Stub Network"
	virtual      = "a Virtual Link"
)

// A summary is cheap to ask for, and changes when the area's database does.
type summary struct {
	router netip.Addr
	area   string
	sums   areaSums
}

type areaSums struct {
	LSARouterNumber, LSARouterChecksum, LSANetworkNumber, LSANetworkChecksum uint64
	// No checksum covers an LSA's age, so only this shows that one was flushed.
	SPFExecutedCounter uint64
}

// parseSummary picks the area if that is empty.
func parseSummary(answer []byte, area string) (summary, error) {
	var all struct {
		RouterID netip.Addr
		Areas    map[string]areaSums
	}
	if err := json.Unmarshal(answer, &all); err != nil {
		return summary{}, badAnswer(showSummary, err)
	}
	areas := slices.Sorted(maps.Keys(all.Areas))
	switch {
	case !all.RouterID.Is4() || len(areas) == 0:
		return summary{}, errors.New("ospfd has no interface in any area")
	case area == "" && len(areas) == 1:
		area = areas[0]
	case area == "":
		area = backbone
	}
	sums, has := all.Areas[area]
	if !has {
		return summary{}, fmt.Errorf("ospfd is not in area %s, but in %.15q; choose one with apply --ospf-area", area, areas[:min(len(areas), 8)])
	}
	return summary{all.RouterID, area, sums}, nil
}

func badAnswer(command string, err error) error {
	return fmt.Errorf("ospfd's answer to %q is not as FRRouting 8.4 gives it: %.200s", command, err.Error())
}

// A database is one area's LSAs, without those that are being flushed.
type database struct {
	routers  map[netip.Addr][]routerLink // by router id
	networks map[netip.Addr]networkLSA   // by the address of the designated router
}

type header struct {
	LSAAge                         uint16
	LinkStateID, AdvertisingRouter netip.Addr
}

func (h *header) flushed() bool { return h.LSAAge&^doNotAge >= maxAge }

type routerLSA struct {
	header
	NumOfLinks  int
	RouterLinks map[string]routerLink
}

type routerLink struct {
	LinkType string
	Neighbor netip.Addr `json:"neighborRouterId"`
	DR       netip.Addr `json:"designatedRouterAddress"`
	Address  netip.Addr `json:"routerInterfaceAddress"`
	Network  netip.Addr `json:"networkAddress"`
	Mask     netip.Addr `json:"networkMask"`
	Cost     uint16     `json:"tos0Metric"`
}

func (l *routerLink) valid() bool {
	switch l.LinkType {
	case pointToPoint, virtual:
		return l.Neighbor.Is4() && l.Address.Is4()
	case transit:
		return l.DR.Is4() && l.Address.Is4()
	}
	return l.LinkType == stub && l.Network.Is4() && l.Mask.Is4()
}

func (l *routerLink) subnet() netip.Prefix {
	bits, _ := net.IPMask(l.Mask.AsSlice()).Size()
	return netip.PrefixFrom(l.Network, bits).Masked()
}

type networkLSA struct {
	header
	NetworkMask uint8
	Attached    map[netip.Addr]struct{} `json:"attachedRouters"`
	Misspelt    map[netip.Addr]struct{} `json:"attchedRouters"` // the same, as FRRouting 8.4 has it
}

// lsas returns an area's LSAs from an answer that has them under key.
func lsas[T any](answer []byte, key, area string) ([]T, error) {
	var top map[string]json.RawMessage
	if err := json.Unmarshal(answer, &top); err != nil {
		return nil, err
	}
	var states struct{ Areas map[string][]T }
	if top[key] == nil {
		return nil, fmt.Errorf("it lacks %s", key)
	}
	if err := json.Unmarshal(top[key], &states); err != nil {
		return nil, err
	}
	all, has := states.Areas[area]
	if !has {
		return nil, fmt.Errorf("it lacks area %s", area)
	}
	return all, nil
}

// parseDatabase refuses all of it for one LSA that it cannot read, whose links would otherwise seem to have failed.
func parseDatabase(routers, networks []byte, area string) (*database, error) {
	db := &database{map[netip.Addr][]routerLink{}, map[netip.Addr]networkLSA{}}
	if err := db.addRouters(routers, area); err != nil {
		return nil, badAnswer(showRouters, err)
	}
	if err := db.addNetworks(networks, area); err != nil {
		return nil, badAnswer(showNetworks, err)
	}
	return db, nil
}

func (db *database) addRouters(answer []byte, area string) error {
	all, err := lsas[routerLSA](answer, "routerLinkStates", area)
	for _, lsa := range all {
		links := slices.Collect(maps.Values(lsa.RouterLinks))
		switch {
		case lsa.flushed():
		case !lsa.AdvertisingRouter.Is4() || len(links) != lsa.NumOfLinks || slices.ContainsFunc(links, func(l routerLink) bool { return !l.valid() }):
			return fmt.Errorf("the router-LSA of %v is incomplete", lsa.AdvertisingRouter)
		case lsa.LinkStateID == lsa.AdvertisingRouter:
			slices.SortFunc(links, compareRouterLinks)
			db.routers[lsa.AdvertisingRouter] = links
		}
	}
	return err
}

func (db *database) addNetworks(answer []byte, area string) error {
	all, err := lsas[networkLSA](answer, "networkLinkStates", area)
	for _, lsa := range all {
		if lsa.Attached == nil {
			lsa.Attached = lsa.Misspelt
		}
		// A designated router that has changed its router id leaves a second LSA behind (RFC 2328 section 13.4).
		_, second := db.networks[lsa.LinkStateID]
		owns := func(l routerLink) bool { return l.LinkType == transit && l.Address == lsa.LinkStateID }
		switch {
		case lsa.flushed():
		case !lsa.LinkStateID.Is4() || lsa.NetworkMask > 32 || len(lsa.Attached) == 0:
			return fmt.Errorf("the network-LSA of %v is incomplete", lsa.LinkStateID)
		case !second || slices.ContainsFunc(db.routers[lsa.AdvertisingRouter], owns):
			db.networks[lsa.LinkStateID] = lsa
		}
	}
	return err
}

func (v *vty) summary(ctx context.Context, area string) (summary, error) {
	answer, err := v.ask(ctx, showSummary)
	if err != nil {
		return summary{}, err
	}
	return parseSummary(answer, area)
}

// database returns nil if it is no longer that of the summary, since its two halves may then not belong together.
func (v *vty) database(ctx context.Context, before summary) (*database, error) {
	routers, err := v.ask(ctx, showRouters)
	if err != nil {
		return nil, err
	}
	networks, err := v.ask(ctx, showNetworks)
	if err != nil {
		return nil, err
	}
	if after, err := v.summary(ctx, before.area); err != nil || after != before {
		return nil, err
	}
	return parseDatabase(routers, networks, before.area)
}
