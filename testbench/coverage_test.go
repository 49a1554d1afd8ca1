package testbench

import (
	"fmt"
	"slices"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/forwarder"
	"github.com/biernic/biernic/testbench/internal/scoreboard"
)

// A coverage counts what a random test has seen the core do, so that the test cannot pass by seeing nothing.
type coverage map[string]int

func (c coverage) noteIf(met bool, feature ...any) {
	if met {
		c[fmt.Sprint(feature...)]++
	}
}

func (c coverage) noteImage(img *driver.Image, sizes driver.Sizes) {
	c.noteIf(len(img.Tables) == sizes.Tables, "every table")
	c.noteIf(len(img.Adjacencies) == sizes.Adjacencies, "every adjacency")
	c.noteIf(len(img.Labels) == sizes.Labels, "every label entry")
	c.noteIf(slices.ContainsFunc(img.Tables, func(t driver.Table) bool { return len(t.Rows) == sizes.Rows }), "every row")
}

func (c coverage) notePackets(packets []*scoreboard.Packet, adjacencies []driver.Adjacency) {
	for _, p := range packets {
		result := p.Result()
		c.noteIf(true, result.Outcome, " on port ", p.In.Port)
		c.noteIf(result.BadProto, "bad Proto")
		c.noteIf(p.In.Flaw == cosim.MACError, "MAC error")
		c.noteIf(p.In.Flaw == cosim.KeepGap, "gap in tkeep")
		for _, feature := range result.Features {
			c[feature]++
		}
		used := map[int]bool{}
		for _, sent := range result.Copies {
			c.noteIf(true, "port ", p.In.Port, " to port ", sent.Port)
			if sent.Adjacency == forwarder.NoAdjacency {
				continue
			}
			a := &adjacencies[sent.Adjacency]
			c.noteIf(true, len(a.Push), " pushed")
			c.noteIf(true, "last beat of ", len(sent.Bytes)%beatBytes)
			c.noteIf(a.VLAN != 0, "tag sent")
			c.noteIf(used[sent.Port], "copies share a port")
			c.noteIf(beats(len(sent.Bytes)) > beats(len(p.In.Bytes)), "a beat longer")
			c.noteIf(beats(len(sent.Bytes)) < beats(len(p.In.Bytes)), "a beat shorter")
			c.noteIf(len(p.In.Bytes) > 9000, "jumbo")
			used[sent.Port] = true
		}
	}
}

// missing returns what a run should have seen and has not.
func (c coverage) missing(r *rig) []string {
	want := []string{
		"every table", "every adjacency", "every label entry", "every row",
		"bad Proto", "MAC error", "gap in tkeep", "jumbo", "padded", "a beat longer", "a beat shorter",
		"nothing loaded", "another destination", "another Ethertype", "host names no port", "tag received", "tag sent",
		"no top label", "unknown label", "node label popped", "nothing under the node label", "bottom label not popped",
		"label popped", "label swapped", "label's backup",
		"MPLS to MPLS", "MPLS to non-MPLS", "non-MPLS to MPLS", "non-MPLS to non-MPLS",
		"bit with no entry", "null adjacency", "delivered at TTL 1", "copies share a port",
		"ECMP", "backup", "backup of a backup", "backup merged with a primary",
		"takeover", "bit switched twice", "switched to a bit that is set", "switched to a bit that is clear",
		"local_decap", "forward_routed", "DoNotClear", "TE ECMP", "TE backup hop", "TE bit with several adjacencies",
		"TE bits share a copy", "TE packet with no bit of ours",
		"no repair at TTL 1", "two failed bits", "several grafts", "graft disabled", "failed bit outlasts the grafts",
		"repaired without MPLS", "repaired under a tag and a label",
	}
	for _, in := range r.ports() {
		for outcome := driver.CountForwarded; outcome <= driver.CountNoRoute; outcome++ {
			want = append(want, fmt.Sprint(outcome, " on port ", in))
		}
		want = append(want, fmt.Sprint(driver.CountRepaired, " on port ", in))
		for _, out := range r.ports() {
			want = append(want, fmt.Sprint("port ", in, " to port ", out))
		}
	}
	for n := range driver.MaxPush + 1 {
		want = append(want, fmt.Sprint(n, " pushed"))
	}
	for n := range beatBytes {
		want = append(want, fmt.Sprint("last beat of ", n))
	}
	for bsl := 64; bsl <= r.sizes.BSL; bsl *= 2 {
		if want = append(want, fmt.Sprint("BSL ", bsl), fmt.Sprint("TE at BSL ", bsl)); bsl <= r.sizes.RepairBits {
			want = append(want, fmt.Sprint("repaired at BSL ", bsl))
		}
	}
	for table := range r.sizes.Tables {
		want = append(want, fmt.Sprint("table ", table))
	}
	return slices.DeleteFunc(want, func(feature string) bool { return c[feature] > 0 })
}
