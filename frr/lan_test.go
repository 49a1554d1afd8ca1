package frr_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
	"github.com/biernic/biernic/topology"
)

// withLAN adds one to a drawn network. Its members must be on some link.
func withLAN(t *testing.T, links, members string) *topology.Network {
	t.Helper()
	net, lan := nettest.Draw(t, links), topology.LAN{Name: "core"}
	for name := range strings.FieldsSeq(members) {
		node, err := net.Find(name)
		if err != nil {
			t.Fatal(err)
		}
		lan.Members = append(lan.Members, topology.End{Node: node})
	}
	net.LANs = append(net.LANs, lan)
	if err := net.Complete(); err != nil {
		t.Fatal(err)
	}
	return net
}

// TestLANCases looks at the path from S, the first node, to D, which leads across the LAN to N.
func TestLANCases(t *testing.T) {
	for _, c := range []struct{ name, links, members, want string }{
		{"a cheaper alternate is on the LAN", "S-D:99 N-D M-D:2", "S N M", "D node whole as-asked"},
		{"the alternate's own path crosses the LAN", "S-X D-N X-Y:5 Y-D:5", "S N X", "Y node whole as-asked"},
		{"the LAN counts for more than the node", "S-N:9 D-N M-D:2", "S N M", "N link whole cut-lan, then D"},
		{"the LAN must be crossed", "S-X D-N M-D:2", "S N X M", "D node attachments as-asked"},
		{"the router has one port", "S-Z D-N M-D:2", "S N M", "D node far-attachment as-asked"},
		{"the neighbour has one way in", "S-X D-N", "S N X", "X link own-attachment cut-node"},
		{"both", "S-Z D-N M-Y", "S N M", "cut-link"},
	} {
		net := withLAN(t, c.links, c.members)
		d, _ := net.Find("D")
		p := frr.NewPlanner(net, frr.Options{}).Plan(0).Entry(net.Nodes[d].BFRID).Paths[0]
		got := p.Reason.String()
		if b := p.Backup; b != nil {
			got = fmt.Sprint(net.Nodes[b.Nbr].Name, " ", b.Protects, b.LAN, p.Reason)
		}
		if p.Rescue != nil {
			got += ", then " + net.Nodes[p.Rescue.Nbr].Name
		}
		if net.Nodes[p.Nbr].Name != "N" || got != c.want {
			t.Errorf("%s: by %s, with %q; want %q", c.name, net.Nodes[p.Nbr].Name, got, c.want)
		}
	}
}

func TestTERefusesALANInsideTunnels(t *testing.T) {
	net := withLAN(t, "A-B p-B", "A p")
	if _, err := frr.NewTE(net, frr.Options{}); err == nil || !strings.Contains(err.Error(), `LAN "core" has the member "p"`) {
		t.Errorf("got %v", err)
	}
	if _, err := frr.NewTE(net, frr.Options{Strategy: frr.NoBackup}); err != nil {
		t.Error(err)
	}
}
