package frr

import "fmt"

// assignBits gives a bit to each BFER and each adjacency that the network leaves without.
func (te *TE) assignBits() error {
	taken, err := te.givenBits()
	if err != nil {
		return err
	}
	if err := te.checkFit(); err != nil {
		return err
	}
	// A router's bits are consecutive, since the repair unit follows bits that differ modulo 8 in one step.
	next := 1
	take := func(bit *int) {
		for ; *bit == 0; next++ {
			if !taken[next] {
				*bit, taken[next] = next, true
			}
		}
	}
	for n := range te.net.Nodes {
		if id := te.net.Nodes[n].BFRID; te.decaps[n] == 0 && id != 0 && id <= te.net.BSL && !taken[id] {
			te.decaps[n], taken[id] = id, true
		}
	}
	for n := range te.net.Nodes {
		if te.net.Nodes[n].BFRID != 0 {
			take(&te.decaps[n])
		}
	}
	for _, out := range te.out {
		for _, a := range out {
			take(&a.Bit)
		}
	}
	return nil
}

// givenBits copies the network's own bits, and returns which those are.
func (te *TE) givenBits() (taken []bool, err error) {
	te.decaps, taken = make([]int, len(te.net.Nodes)), make([]bool, te.net.BSL+1)
	for n := range te.net.Nodes {
		te.decaps[n] = te.net.Nodes[n].TEBit
		taken[te.decaps[n]] = true
	}
	for i := range te.net.Links {
		a, b := &te.net.Links[i].A, &te.net.Links[i].B
		switch {
		case a.TEBit == 0 && b.TEBit == 0:
		case te.net.Nodes[a.Node].NoBIER || te.net.Nodes[b.Node].NoBIER:
			return nil, fmt.Errorf("link %d (%q to %q) has te-bits, but one of its ends has bier: false; "+
				"such a node is crossed by forward_routed adjacencies, whose bits are always assigned", i, te.name(a.Node), te.name(b.Node))
		case a.TEBit == b.TEBit && te.opts.Strategy != NoBackup:
			// A graft must clear the bits into a node and keep those out of it, and this one is both.
			return nil, fmt.Errorf("link %d (%q to %q) has bit %d for both directions, so fast reroute cannot tell which way a tree "+
				"crosses it; give it two bits, or use the strategy none", i, te.name(a.Node), te.name(b.Node), a.TEBit)
		}
	}
	for i := range te.all {
		near, _ := te.net.Links[te.all[i].Link].Ends(te.all[i].From)
		te.all[i].Bit, taken[near.TEBit] = near.TEBit, true
	}
	return taken, nil
}

func (te *TE) checkFit() error {
	var decaps, connected, routed int
	for n := range te.net.Nodes {
		if te.net.Nodes[n].BFRID != 0 || te.decaps[n] != 0 {
			decaps++
		}
	}
	for i := range te.all {
		a := &te.all[i]
		switch l := &te.net.Links[a.Link]; {
		case a.Routed:
			routed++
		case a.Bit == 0 || a.From == l.A.Node || a.Bit != l.A.TEBit:
			connected++
		}
	}
	need := decaps + connected + routed
	if need <= te.net.BSL {
		return nil
	}
	return fmt.Errorf("BIER-TE needs %d bits (%d local_decap, %d forward_connected, %d forward_routed), and the BSL is %d; "+
		"a packet carries one BitString, so all must fit in it", need, decaps, connected, routed, te.net.BSL)
}
