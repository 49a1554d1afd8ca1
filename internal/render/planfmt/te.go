package planfmt

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/render/cells"
	"github.com/biernic/biernic/topology"
)

// The adjacency types, as RFC 9262 and as draft-chen-bier-te-frr-02 spell them.
const (
	localDecap       = "local_decap"
	forwardConnected = "forward_connected"
	forwardRouted    = "forward_routed"
)

var teActionWords = map[string]string{localDecap: "local-decap", forwardConnected: "fw-connected", forwardRouted: "fw-routed"}

// A teBit is what one router does for a bit.
type teBit struct {
	Bit    int    `json:"bit"`
	Router string `json:"router"`
	Action string `json:"action"`
	Nbr    string `json:"nbr,omitempty"`
	Link   *int   `json:"link,omitempty"`

	way string // Nbr, with the link or the tunnel if that needs saying
}

type teEntry struct {
	teBit
	FPA    bool      `json:"fpa"`
	Grafts []teGraft `json:"grafts"`
}

type teGraft struct {
	Trigger int      `json:"trigger"`
	To      string   `json:"to"`
	Path    []int    `json:"path"`
	Clear   []int    `json:"clear"`
	Unless  []string `json:"unless"`
	SRLG    *bool    `json:"srlg,omitempty"`
}

type teRouter struct {
	Name    string    `json:"name"`
	Entries []teEntry `json:"te_entries"`
}

var unlessWords = map[string]string{"nbr-dead": "the BFR-NBR is dead", "first-hop-down": "its first hop is down"}

func unless(needs frr.Need) []string {
	names := []string{}
	if needs&frr.NeedsNbr != 0 {
		names = append(names, "nbr-dead")
	}
	if needs&frr.NeedsFirstHop != 0 {
		names = append(names, "first-hop-down")
	}
	return names
}

// PrintTE prints a BIER-TE domain's bits, and some routers' extended BIFTs. Options.Failure sets FPA.
func PrintTE(w io.Writer, net *topology.Network, te *frr.TE, nodes []int, opts Options) error {
	p := NewPrinter(w, net, opts)
	bits, routers := p.teBits(te), []teRouter{}
	for _, n := range nodes {
		routers = append(routers, p.teRouter(te.Plan(n)))
	}
	if opts.JSON {
		return json.NewEncoder(w).Encode(struct {
			BSL     int        `json:"bsl"`
			Bits    []teBit    `json:"te_bits"`
			Routers []teRouter `json:"routers"`
		}{net.BSL, bits, routers})
	}
	var b bytes.Buffer
	used := len(slices.CompactFunc(slices.Clone(bits), func(a, b teBit) bool { return a.Bit == b.Bit }))
	drawBits(&b, fmt.Sprintf("BIER-TE bits: %d of %d", used, net.BSL), bits)
	for _, r := range routers {
		r.draw(&b)
	}
	_, err := w.Write(b.Bytes())
	return err
}

// teBits returns all of a domain's, ascending. One that serves both directions of a link comes twice.
func (p *Printer) teBits(te *frr.TE) []teBit {
	bits := []teBit{}
	for n := range p.net.Nodes {
		if te.Decap(n) != 0 {
			bits = append(bits, p.teDecap(n, te.Decap(n)))
		}
		for _, a := range te.Adjacencies(n) {
			bits = append(bits, p.teAdjacency(&a))
		}
	}
	slices.SortStableFunc(bits, func(a, b teBit) int { return cmp.Compare(a.Bit, b.Bit) })
	return bits
}

func (p *Printer) teDecap(node, bit int) teBit {
	return teBit{Bit: bit, Router: p.net.Nodes[node].Name, Action: localDecap}
}

func (p *Printer) teAdjacency(a *frr.TEAdjacency) teBit {
	w := &textWriter{Printer: p, plan: &frr.Plan{Router: a.From}}
	bit := teBit{
		Bit: a.Bit, Router: p.net.Nodes[a.From].Name, Action: forwardConnected, Nbr: p.net.Nodes[a.Nbr].Name, Link: new(a.Link),
		way: w.primaryNbr(&frr.Hop{Nbr: a.Nbr, Link: a.Link}),
	}
	if a.Routed {
		bit.Action = forwardRouted
	}
	return bit
}

// teRouter puts the local_decap entry last, as the draft's Figure 4 does.
func (p *Printer) teRouter(plan *frr.TEPlan) teRouter {
	r := teRouter{p.net.Nodes[plan.Router].Name, []teEntry{}}
	for _, e := range plan.Entries {
		entry := teEntry{p.teAdjacency(&e.TEAdjacency), len(e.Grafts) > 0 && (!e.Usable || p.down(plan.Router, e.Link, e.Nbr)), []teGraft{}}
		for _, g := range e.Grafts {
			graft := teGraft{g.Trigger, p.net.Nodes[g.To].Name, g.Path, append([]int{}, g.Clear...), unless(g.Needs), nil}
			if len(p.net.Links[e.Link].SRLGs) > 0 {
				graft.SRLG = new(g.SRLG)
			}
			entry.Grafts = append(entry.Grafts, graft)
		}
		r.Entries = append(r.Entries, entry)
	}
	if plan.Decap != 0 {
		r.Entries = append(r.Entries, teEntry{teBit: p.teDecap(plan.Router, plan.Decap), Grafts: []teGraft{}})
	}
	return r
}

func drawBits(b *bytes.Buffer, title string, bits []teBit) {
	t := newTable(title, "BP", "Router", "Action", "BFR-NBR")
	for _, bit := range bits {
		t.add(strconv.Itoa(bit.Bit), bit.Router, teActionWords[bit.Action], bit.way)
	}
	t.draw(b)
}

// draw gives a router without FRR entries the columns of the draft's Figure 3, and any other those of Figure 5.
func (r *teRouter) draw(b *bytes.Buffer) {
	title, heading := r.Name+"'s BIER-TE BIFT", []string{"Adjacency BP", "Action", "BFR-NBR"}
	if slices.ContainsFunc(r.Entries, func(e teEntry) bool { return len(e.Grafts) > 0 }) {
		title, heading = r.Name+"'s extended BIER-TE BIFT", append(heading, "FPA", "Backup Paths", "For BP", "Comment")
	}
	t := newTable(title, heading...)
	for _, e := range r.Entries {
		row := []string{strconv.Itoa(e.Bit), teActionWords[e.Action], e.way, "0"}
		if e.FPA {
			row[3] = "1"
		}
		if len(e.Grafts) == 0 {
			var comment string
			if e.Action != localDecap {
				comment = Explain(frr.CutLink)
			}
			t.add(append(row[:3], "", "", "", comment)[:len(heading)]...)
		}
		for _, g := range e.Grafts {
			t.add(append(row, fmt.Sprintf("%s-->%s: {%s}", r.Name, g.To, cells.Commas(g.Path)), strconv.Itoa(g.Trigger), g.comment())...)
			row = make([]string, len(row))
		}
	}
	if len(heading) > 3 {
		t.dropIfEmpty()
	}
	t.draw(b)
}

func (g *teGraft) comment() string {
	var notes []string
	for _, name := range g.Unless {
		notes = append(notes, "unless "+unlessWords[name])
	}
	if g.SRLG != nil && !*g.SRLG {
		notes = append(notes, "shares an SRLG")
	}
	return strings.Join(notes, "; ")
}
