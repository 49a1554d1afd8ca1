package tables

import (
	"cmp"
	"fmt"
	"net"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

// Describe gives what was read from a device the names of the compiled tables.
func (c *Compiled) Describe(state *tablemgr.State) *pb.ReadTablesResponse {
	img := state.Image
	adjacencies, neighbors := byIndex(c.Slots.Adjacencies), byIndex(c.Slots.Neighbors)
	r := &pb.ReadTablesResponse{NodeLabel: img.NodeLabel, Ports: describePorts(img.Ports)}
	isNull := func(i int) bool {
		return i < len(img.Adjacencies) && img.Adjacencies[i].Port == driver.NoPort && (i >= len(adjacencies) || adjacencies[i] == "")
	}
	for i := range img.Adjacencies {
		if !isNull(i) {
			r.Adjacencies = append(r.Adjacencies, describeAdjacency(nameAt(adjacencies, i), &img.Adjacencies[i]))
		}
	}
	for i := range img.Labels {
		r.Labels = append(r.Labels, describeLabel(&img.Labels[i], adjacencies, neighbors))
	}

	keys := map[int]*pb.BiftKey{}
	for _, b := range c.Tables.GetBifts() {
		keys[c.Slots.BIFTs[keyName(b.Key)]] = b.Key
	}
	for i, t := range img.Tables {
		if t.BSL == 0 {
			continue
		}
		key := &pb.BiftKey{SubDomain: keys[i].GetSubDomain(), Set: keys[i].GetSet(), Bsl: uint32(t.BSL), Kind: keys[i].GetKind()}
		bift := &pb.HardwareBift{Key: key, Label: t.Label, BiftId: t.BIFTID}
		for j := range t.Rows {
			if t.Rows[j].Buckets == 0 {
				continue
			}
			row := describeRow(&t.Rows[j], state.BEA[i].Has(j), key, neighbors)
			if !isNull(t.Rows[j].Adjacency) {
				row.Adjacency = nameAt(adjacencies, t.Rows[j].Adjacency)
			}
			bift.Rows = append(bift.Rows, row)
		}
		describeRepair(bift, t.Repair)
		r.Bifts = append(r.Bifts, bift)
	}
	return r
}

func byIndex(slots map[string]int) (names []string) {
	for name, i := range slots {
		names = grown(names, i, "")
		names[i] = name
	}
	return names
}

func nameAt(names []string, i int) (name string) {
	if i < len(names) {
		name = names[i]
	}
	return cmp.Or(name, fmt.Sprintf("#%d", i))
}

func describePorts(ports []driver.Port) (described []*pb.Port) {
	for i, p := range ports {
		if mac := formatMAC(p.MAC); mac != "" {
			described = append(described, &pb.Port{Number: uint32(i), Mac: mac})
		}
	}
	return described
}

func describeAdjacency(name string, a *driver.Adjacency) *pb.Adjacency {
	d := &pb.Adjacency{
		Name: name, To: &pb.Adjacency_Port{Port: uint32(a.Port)},
		DestinationMac: formatMAC(a.Dst), SourceMac: formatMAC(a.Src), Vlan: uint32(a.VLAN), NonMpls: a.NonMPLS, PushLabels: a.Push,
	}
	switch a.Port {
	case driver.HostPort:
		d.To = &pb.Adjacency_Host{Host: true}
	case driver.NoPort:
		d.To = &pb.Adjacency_Drop{Drop: true}
	}
	return d
}

func describeLabel(l *driver.Label, adjacencies, neighbors []string) *pb.Label {
	hop := func(h *driver.LabelHop) *pb.LabelHop {
		d := &pb.LabelHop{Adjacency: nameAt(adjacencies, h.Adjacency)}
		if !h.Pop {
			d.Swap = new(h.Out)
		}
		return d
	}
	label := &pb.Label{Label: l.In, Primary: hop(&l.Primary)}
	if l.Backup != nil {
		label.Backup, label.Neighbor = hop(l.Backup), nameAt(neighbors, l.Watch)
	}
	return label
}

func formatMAC(mac [6]byte) string {
	if mac == [6]byte{} {
		return ""
	}
	return net.HardwareAddr(mac[:]).String()
}
