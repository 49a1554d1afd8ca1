package netplan

import (
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/tablemgr"
)

func TestTERefusals(t *testing.T) {
	net := nettest.Draw(t, "A-B")
	net.BSL = 512
	if _, err := NewTE(net, frr.Options{}); err == nil || !strings.Contains(err.Error(), "up to 256 bits, and the BSL is 512") {
		t.Errorf("fast reroute at 512 bits: %v", err)
	}
	none := frr.Options{Strategy: frr.NoBackup}
	net.Nodes[1].BFRID = 255 * 512
	if _, err := NewTE(net, none); err != nil {
		t.Errorf("the last BFR-id of set 254: %v", err)
	}
	net.Nodes[1].BFRID++
	if _, err := NewTE(net, none); err == nil || !strings.Contains(err.Error(), `set 255, in which "B"`) {
		t.Errorf("the first BFR-id of set 255: %v", err)
	}
}

func TestTEBIFTOfANodeWithOnlyATEBit(t *testing.T) {
	net := nettest.Draw(t, "A-B B-C C-A")
	net.SubDomain, net.Nodes[0].BFRID, net.Nodes[0].TEBit = 255, 0, 40
	te, err := NewTE(net, frr.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r := NewBuilder(net, Options{TE: te, Encap: bier.NonMPLS}).Router(0)
	if _, err := tablemgr.Compile(r.Config); err != nil {
		t.Fatal(err)
	}
	last := len(r.Keys) - 1
	bift := r.Config.BIFTs[last]
	if r.Keys[last] != (BIFTKey{Kind: TE}) || bift.BIFTID != 0x30000 || bift.Label != net.Nodes[0].BIERLabel+255 {
		t.Errorf("the BIFT is %+v, with label %d and BIFT-id %#x", r.Keys[last], bift.Label, bift.BIFTID)
	}
	decap := bift.TE.Entries[0]
	if a := r.Config.Adjacencies[decap.Adjacencies[0].Paths[0][0].Adjacency]; decap.Bit != 40 || a.Port != driver.HostPort {
		t.Errorf("bit %d leads to %+v", decap.Bit, a)
	}
}
