package topology

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
)

const fourNodes = "nodes: [{name: A}, {name: B}, {name: C}, {name: D}]\nlinks: [{a: A, b: B}]\nlans:\n"

func TestLANBecomesAMesh(t *testing.T) {
	ip := netip.MustParseAddr
	n, _ := mustParse(t, "t.yaml", fourNodes+`
- name: core
  vlan: 9
  srlg: 4
  delay: 2us
  members: [A, {node: B, cost: 7, port: 3, mac: "02:aa:00:00:00:01"}, C]
- {name: edge, members: [{node: C, address: 10.64.0.1}, D]}`, "")
	a := End{Node: 0, Cost: 1, Port: 1, MAC: [6]byte{2, 0, 0, 1, 0, 1}, Address: ip("10.64.1.1"), Label: 100001}
	b := End{Node: 1, Cost: 7, Port: 3, MAC: [6]byte{2, 0xaa, 0, 0, 0, 1}, Address: ip("10.64.1.2"), Label: 100001}
	wantEqual(t, "link 1", n.Links[1], Link{A: a, B: b, SRLGs: []uint32{4}, VLAN: 9, Delay: 2 * time.Microsecond, LAN: 1})
	a.Label++
	wantEqual(t, "A's end of link 2", n.Links[2].A, a)
	wantEqual(t, "links", len(n.Links), 5)
	wantEqual(t, "subnets", fmt.Sprint(n.LANs[0].Subnet, n.LANs[1].Subnet, n.LANs[1].Members[1].Address), "10.64.1.0/24 10.64.0.0/24 10.64.0.2")
	if n.LANOf(0) != nil || n.LANOf(4) != &n.LANs[1] {
		t.Error("the links do not know their LANs")
	}
}

func TestCompleteKeepsALANsLinks(t *testing.T) {
	n, _ := mustParse(t, "t.yaml", fourNodes+"- {name: core, members: [A, B, C]}", "")
	want := slices.Clone(n.Links)
	complete := func() {
		t.Helper()
		if err := n.Complete(); err != nil {
			t.Fatal(err)
		}
	}
	complete()
	wantEqual(t, "links", n.Links, want)

	n.Links = append(n.Links, Link{A: End{Node: 2}, B: End{Node: 3}})
	n.LANs[0].Members[2].Cost, want[2].B.Cost, want[3].B.Cost = 5, 5, 5
	n.LANs[0].Members = append(n.LANs[0].Members, End{Node: 3})
	complete()
	wantEqual(t, "the first links", n.Links[:4], want)
	wantEqual(t, "links with D", len(n.Links), 8)

	n.LANs[0].Members = n.LANs[0].Members[1:]
	complete()
	wantEqual(t, "links without A", len(n.Links), 5)
}

func TestBadLANs(t *testing.T) {
	for text, want := range map[string]string{
		"- {name: x, member: [A, B]}":                                                                 `:4: unknown key "member" in a LAN; the nearest known key is "members"`,
		"- name: x\n  members:\n  - A\n  - {node: B, cots: 2}":                                        `:7: unknown key "cots" in a member; the nearest known key is "cost"`,
		"- name: x\n  members:\n  - A\n  - b":                                                         `:7: unknown node "b"; the nearest name is "B"`,
		"- name: x\n  members:\n  - A\n  - A":                                                         `:7: LAN "x": "A" is a member twice`,
		"- {name: x, members: A B}":                                                                   `:4: members must be a list`,
		"- {name: x, members: [A]}":                                                                   `:4: LAN "x": it needs 2 to 64 members, and has 1`,
		"- {name: x, members: [" + strings.Repeat("A,", 65) + "]}":                                    `and has 65`,
		"- {members: [A, B]}":                                                                         `:4: a LAN needs a value for "name"`,
		"- {name: C, members: [A, B]}":                                                                `:4: LAN "C": the name is already used by node "C" (line 1)`,
		"- {name: 7, members: [A, B]}":                                                                `taken for a link's number`,
		"- {name: x, members: [A, B], subnet: 10.1.1.1}":                                              `subnet must be a prefix`,
		"- {name: x, members: [A, B], subnet: 10.1.1.1/24}":                                           `write 10.1.1.0/24`,
		"- {name: x, members: [A, B], subnet: 224.0.0.0/24}":                                          `not of plain unicast addresses`,
		"- {name: x, members: [A, B, C], subnet: 10.1.1.0/30}":                                        `has no address left for "C"`,
		"- {name: x, members: [{node: A, address: 10.1.1.1}, {node: B, address: 10.1.2.1}]}":          `10.1.2.1 is outside 10.1.1.0/24`,
		`- {name: x, members: [{node: A, address: "fe80::1"}, {node: B, address: "fe80::1"}]}`:        `fe80::1 is already used by "A"`,
		"- {name: x, members: &m [{node: A, port: 1}, {node: B, port: 1}]}\n- {name: y, members: *m}": `:5: LAN "y": joins the same two ports as LAN "x" (line 4)`,
	} {
		if _, err := Parse("t.yaml", []byte(fourNodes+text), Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestFindLinks(t *testing.T) {
	n, _ := mustParse(t, "t.yaml", fourNodes+"- {name: core, members: [A, B, C]}", "")
	for text, want := range map[string]string{
		"A:B":    "{[0] [] []}",
		"0":      "{[0] [] []}",
		"B:core": "{[1 3] [] [{0 1}]}",
		"core:B": "{[1 3] [] [{0 1}]}",
		"core":   "{[1 2 3] [] [{0 0} {0 1} {0 2}]}",
		"A:C":    `name an attachment, "A:core" or "C:core", or the whole LAN, "core"`,
		"3":      "cannot fail alone",
		"D:core": `"D" is no member of LAN "core"`,
		"cor":    `the nearest LAN is "core"`,
		"A:cor":  `the nearest name is "core"`,
	} {
		f, err := n.FindLinks(text)
		if got := fmt.Sprint(f, err); !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}
