package topology

import (
	"net/netip"
	"strings"
	"testing"
	"time"
)

const everyKey = `
bsl: 64
sub-domain: 7
nodes:
  - {name: A, bfr-id: 1, te-bit: 3, address: "2001:db8::1", label: 900, bier-label: 2000, longitude: -8.5, latitude: 47}
  - {name: B, bfr-id: 65, backup-egress: {node: A, mode: proxy}}
  - {name: P, bier: false}
links:
  - a: A
    b: B
    cost: 10
    cost-ba: 30
    srlg: [7, 0]
    te-bits: [35, 36]
    ports: [2, 0]
    macs: [00:11:22:33:44:55, 00-11-22-33-44-66]
    addresses: [192.0.2.1, 192.0.2.2]
    labels: [24, 24]
    vlan: 100
    delay: 1.5ms
  - {a: P, b: B, cost: 4, ports: [null, 0]}
`

func TestEveryKey(t *testing.T) {
	ip := netip.MustParseAddr
	macB := [6]byte{0, 0x11, 0x22, 0x33, 0x44, 0x66}
	got, _ := mustParse(t, "t.yaml", everyKey, "")
	wantEqual(t, "network", got, &Network{
		BSL: 64, SubDomain: 7,
		Nodes: []Node{
			{Name: "A", BFRID: 1, TEBit: 3, Address: ip("2001:db8::1"), Label: 900, BIERLabel: 2000, Position: &Position{-8.5, 47}},
			{Name: "B", BFRID: 65, Address: ip("10.0.0.2"), Label: 16001, BIERLabel: 400000, BackupEgress: &BackupEgress{0, true}},
			{Name: "P", NoBIER: true, Address: ip("10.0.0.3"), Label: 16002},
		},
		Links: []Link{{
			A:     End{0, 10, 2, [6]byte{0, 0x11, 0x22, 0x33, 0x44, 0x55}, ip("192.0.2.1"), 24, 35},
			B:     End{1, 30, 0, macB, ip("192.0.2.2"), 24, 36},
			SRLGs: []uint32{7, 0}, VLAN: 100, Delay: 1500 * time.Microsecond,
		}, {
			A: End{2, 4, 0, [6]byte{2, 0, 0, 3, 0, 0}, ip("10.128.0.2"), 100000, 0},
			B: End{1, 4, 0, macB, ip("10.128.0.3"), 100000, 0},
		}},
	})
}

func TestNamesAreTextAsTyped(t *testing.T) {
	want := []string{"1", "no", "010", "1.10", "null", "2001-01-01", "<script>", "0x1F"}
	n, _ := mustParse(t, "t.yaml", "nodes:\n- name: "+strings.Join(want, "\n- name: ")+"\nlinks: [{a: 010, b: null}]", "")
	wantEqual(t, "names", names(n), want)
	wantEqual(t, "ends", [2]int{n.Links[0].A.Node, n.Links[0].B.Node}, [2]int{2, 4})

	n, _ = mustParse(t, "t.json", `{"nodes": [{"name": 1.10}, {"name": "a\/b\ud83d\ude00"}, {"name": "<<"}]}`, "")
	wantEqual(t, "names", names(n), []string{"1.10", "a/b😀", "<<"})
}

func TestSpellingsOfAValue(t *testing.T) {
	for _, cost := range []string{"10", "010", "10.0", "1e1", "0xa", `"10"`, "+10"} {
		n, _ := mustParse(t, "t.yaml", twoNodes+"- {a: A, b: B, cost: "+cost+"}", "")
		wantEqual(t, cost, n.Links[0].B.Cost, 10)
	}
	n, _ := mustParse(t, "t.yaml", "---\nnodes: [{name: A, bier: No, bfr-id: ~}]\nlinks:\n---\n", "")
	wantEqual(t, "bier: No", n.Nodes[0].NoBIER, true)
}

func TestAnchorsAndMerges(t *testing.T) {
	n, _ := mustParse(t, "t.yaml", twoNodes+"- &slow {a: A, b: B, cost: 9, srlg: 4}\n- {<<: *slow, cost: 2}\n- *slow", "")
	for i, cost := range []uint32{9, 2, 9} {
		wantEqual(t, "cost", n.Links[i].A.Cost, cost)
		wantEqual(t, "srlg", n.Links[i].SRLGs, []uint32{4})
	}
}

// twoNodes leaves the first link for line 3.
const twoNodes = "nodes: [name: A, name: B]\nlinks:\n"

func TestBadSyntax(t *testing.T) {
	wantRefusals(t, "t.yaml", "", [][2]string{
		{"nodes:\n\t- name: A", ":2: invalid YAML: a tab indents this line; use spaces"},
		{"bsl: 64\nnodes:\u00a0\n- name: A", ":2: invalid YAML: a no-break space (U+00A0) stands for a space; retype it"},
		{"nodes:\n- name: A\n- {name: B\n- name: C", ":3: invalid YAML: did not find expected ',' or '}'"},
		{"nodes:\n- name: A: B", ":2: invalid YAML: mapping values are not allowed in this context"},
		{"nodes:\n- name: A\n- *b", ":3: invalid YAML: unknown anchor 'b' referenced"},
		{"nodes:\n- name: \x1b[2J", ":2: invalid YAML: control character U+001B"},
		{"nodes: [name: A]\n---\nnodes: []", ":2: a second YAML document begins here; a file holds one"},
	})
	wantRefusals(t, "t.json", "", [][2]string{
		{"{\"nodes\": [\n{\"name\": \"A\"},\n]}", ":2: invalid JSON: remove the comma before ']'"},
		{"{\n// hello\n}", ":2: invalid JSON: comments are not allowed; remove them, or use YAML"},
		{"{\n\"nodes\": [", ":2: invalid JSON: unexpected end of JSON input"},
		{"{}\n{}", ":2: invalid JSON: invalid character '{' after top-level value"},
		{"{\"bsl\": 64,\r\n\"bsl\": 64}", `:2: key "bsl" is given twice; the first is on line 1`},
		{"{\"nodes\": [\n\n{\"nmae\":\n1}]}", `:3: unknown key "nmae" in a node; the nearest known key is "name"`},
		{`{"nodes": [{"name": null}]}`, `:1: a node needs a value for "name"`},
	})
	wantRefusals(t, "t.json", "dist", [][2]string{
		{"{}", `: --cost-attr is for GML and GraphML; in JSON a link has the key "cost"`},
	})
}

func TestBadNodes(t *testing.T) {
	const a = "nodes:\n- {name: A, bfr-id: 1, te-bit: 1, label: 500, address: 192.0.2.1}\n- name: B\n  "
	wantRefusals(t, "t.yaml", "", [][2]string{
		{"Nodes: []", `:1: unknown key "Nodes" in the file; the nearest known key is "nodes"`},
		{"bsl: 64\nnodes: []", ":2: the network has no nodes"},
		{"nodes: {name: A}", ":1: nodes must be a list, not a mapping"},
		{"nodes: [A]", `:1: a node must be a mapping with keys such as name and bfr-id, not "A"`},
		{"nodes: [{name:A}]", `:1: unknown key "name:A" in a node; the nearest known key is "name", with a space after the colon`},
		{"nodes: [name: [A]]", ":1: name must be a single value, not a list of 1"},
		{"nodes: [name: ' ']", ":1: node 0 has no name"},
		{"nodes: [name: " + strings.Repeat("x", 256) + "]", ":1: name is longer than 255 bytes"},
		{`nodes: [name: "\e[2J"]`, `:1: node "\x1b[2J": the name holds a control character`},
		{`nodes: [name: "a\u202e"]`, `:1: node "a\u202e": the name holds a control character`},
		{"nodes:\n- name: A\n- name: A\nlinks: [{a: A, b: B}]", `:3: node "A": the name is already used by node "A" (line 2)`},
		{"bsl: 100", `:1: bsl must be 64, 128, 256, 512, 1024, 2048 or 4096, not "100"`},
		{"bsl: 0", `:1: bsl must be 64, 128, 256, 512, 1024, 2048 or 4096, not "0"`},
		{"sub-domain: 256", `:1: sub-domain must be a whole number from 0 to 255, not "256"`},
		{a + "bfr_id: 2", `:4: unknown key "bfr_id" in a node; the nearest known key is "bfr-id"`},
		{a + "name: C", `:4: key "name" is given twice; the first is on line 3`},
		{a + "bfr-id: 0", `:4: bfr-id must be a whole number from 1 to 65535, not "0"`},
		{a + "bfr-id: 65536", `:4: bfr-id must be a whole number from 1 to 65535, not "65536"`},
		{a + "bfr-id: 1", `:4: node "B": bfr-id 1 is already used by node "A" (line 2)`},
		{
			a + "bfr-id: 16385\nbsl: 64",
			`:4: node "B": bfr-id 16385 needs set 256, but the last set is 255; raise bsl, or use a bfr-id up to 16384`,
		},
		{a + "bier: maybe", `:4: bier must be true or false, not "maybe"`},
		{a + "bier: false\n  bfr-id: 2", `:5: node "B": a node with bier: false cannot have a bfr-id`},
		{a + "bier: false\n  bier-label: 20", `:5: node "B": a node with bier: false cannot have a bier-label`},
		{a + "bier: false\n  te-bit: 2", `:5: node "B": "B" has bier: false, so it cannot act on BIER-TE bit 2`},
		{a + "te-bit: 257", `:4: te-bit must be a whole number from 1 to 256, not "257"`},
		{a + "te-bit: 1", `:4: node "B": BIER-TE bit 1 is already used by node "A" (line 2)`},
		{a + "backup-egress: A", `:4: backup-egress must be a mapping with keys such as node and mode, not "A"`},
		{a + "backup-egress: {node: a}", `:4: unknown node "a"; the nearest name is "A"`},
		{a + "backup-egress: {node: A, mode: x}", `:4: mode must be switch or proxy, not "x"`},
		{a + "backup-egress: {node: A}", `:4: node "B": only a BFER can have a backup-egress; give the node a bfr-id`},
		{a + "backup-egress: {node: B}\n  bfr-id: 2", `:4: node "B": a node cannot be its own backup-egress`},
		{a + "backup-egress: {node: C}\n  bfr-id: 2\n- name: C", `:4: node "B": backup-egress "C" is not a BFER; give it a bfr-id`},
		{
			a + "backup-egress: {node: A}\n  bfr-id: 257",
			`:4: node "B": mode switch cannot move a bit from set 1 to set 0, where "A" is; use mode proxy`,
		},
		{a + "label: 15", `:4: label must be a whole number from 16 to 1048575, not "15"`},
		{a + "label: 500", `:4: node "B": label 500 clashes with label 500 of node "A" (line 2)`},
		{a + "bier-label: 245", `:4: node "B": bier-label 245 (up to 500 for all sets) clashes with label 500 of node "A" (line 2)`},
		{a + "bier-label: 1048321", `:4: node "B": bier-label 1048321 (up to 1048576 for all sets) is outside 16 to 1048575`},
		{a + "address: 192.0.2.2/32", `:4: address must be an IP address with no prefix length, not "192.0.2.2/32"`},
		{a + "address: 224.0.0.1", `:4: node "B": 224.0.0.1 is not a plain unicast address`},
		{a + "address: 192.0.2.1", `:4: node "B": address 192.0.2.1 is already used by node "A" (line 2)`},
		{a + "latitude: 1", ":4: give both longitude and latitude, or neither"},
		{a + "longitude: 1\n  latitude: 91", `:4: node "B": longitude 1 and latitude 91 must be within 180 and 90 degrees of 0`},
	})
}

func TestBadLinks(t *testing.T) {
	const ab = twoNodes + "- {a: A, b: B, "
	const again = "}\n- {a: A, b: B, "
	const cost = ":3: cost must be a whole number from 1 to 16777215, not "
	wantRefusals(t, "t.yaml", "", [][2]string{
		{twoNodes + "- {a: A}", `:3: a link needs a value for "b"`},
		{twoNodes + "- a: A\n  b: BB", `:4: unknown node "BB"; the nearest name is "B"`},
		{twoNodes + "- {a: A, b: A}", `:3: link 0: both ends are "A"`},
		{ab + "cots: 1}", `:3: unknown key "cots" in a link; the nearest known key is "cost"`},
		{ab + "cost: 0}", cost + `"0"`},
		{ab + "cost: -1}", cost + `"-1"`},
		{ab + "cost: 1.5}", cost + `"1.5"`},
		{ab + "cost: 16777216}", cost + `"16777216"`},
		{ab + "cost: NaN}", cost + `"NaN"`},
		{ab + "cost: [1, 2]}", cost + "a list of 2"},
		{ab + "cost-ba: 0}", `:3: cost-ba must be a whole number from 1 to 16777215, not "0"`},
		{ab + "srlg: [x]}", `:3: srlg must be a whole number from 0 to 4294967295, not "x"`},
		{ab + "vlan: 4095}", `:3: vlan must be a whole number from 1 to 4094, not "4095"`},
		{ab + "delay: 5}", `:3: delay must be a duration such as 50us or 1.5ms, not "5"`},
		{ab + "delay: -5ms}", ":3: link 0: delay -5ms is outside 0 to 10s"},
		{ab + "te-bits: [1]}", ":3: te-bits must be a pair [at a, at b], not a list of 1"},
		{ab + "te-bits: [1, 1]" + again + "te-bits: [2, 1]}", ":4: link 1: BIER-TE bit 1 is already used by link 0 (line 3)"},
		{ab + "ports: [-1, 0]}", `:3: ports must be a whole number from 0 to 65535, not "-1"`},
		{
			ab + "ports: [0, 0]" + again + "ports: [0, 0]}",
			":4: link 1: joins the same two ports as link 0 (line 3); give it another port or vlan",
		},
		{ab + "macs: [x, y]}", `:3: macs must be a MAC address such as 02:00:00:00:00:01, not "x"`},
		{ab + "macs: [01:00:5e:00:00:01, ~]}", ":3: link 0: 01:00:5e:00:00:01 is a multicast MAC"},
		{
			ab + "macs: [02:00:00:00:00:01, 02:00:00:00:00:01]}",
			`:3: link 0: MAC 02:00:00:00:00:01 is already used by "A" on link 0 (line 3)`,
		},
		{
			ab + "ports: [0, 0], macs: [02:00:00:00:00:01, ~]" + again + "ports: [0, 1], macs: [02:00:00:00:00:02, ~]}",
			`:4: link 1: port 0 of "A" already has MAC 02:00:00:00:00:01, from link 0 (line 3)`,
		},
		{ab + "addresses: [192.0.2.1, ~]}", ":3: link 0: give an address for both ends, or for neither"},
		{ab + "addresses: [192.0.2.1, 'fe80::1']}", ":3: link 0: 192.0.2.1 and fe80::1 are not of one IP version"},
		{ab + "addresses: ['fe80::1', 'fe80::1']}", ":3: link 0: both ends have address fe80::1"},
		{
			ab + "labels: [20, 21]" + again + "labels: [20, 22]}",
			":4: link 1: adjacency label 20 clashes with adjacency label 20 of link 0 (line 3)",
		},
	})
}
