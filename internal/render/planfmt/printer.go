// Package planfmt prints plans, as the draft's tables or as JSON, and reads that JSON back.
package planfmt

import (
	"io"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/topology"
)

// The layouts of draft-ietf-bier-frr-05.
const (
	Extended     = "extended"      // section 3.2
	SingleBackup = "single-backup" // section 4.2
	PerFailure   = "per-failure"   // section 4.3
)

// The layouts of draft-chen-bier-egress-protect-07.
const (
	Integrated = "integrated" // one BIFT with egress protection's columns
	PerEgress  = "per-egress" // a backup BIFT for each egress
)

// Layouts lists them all, the default first.
var Layouts = []string{Extended, SingleBackup, PerFailure, Integrated, PerEgress}

// Options say how plans are printed.
type Options struct {
	JSON    bool
	Layout  string           // Extended if empty
	Failure topology.Failure // sets BEA
}

// A Printer prints plans one router at a time, so that a large network's never lie in memory together.
type Printer struct {
	w       io.Writer
	net     *topology.Network
	opts    Options
	names   [][]byte       // as JSON strings
	links   map[[2]int]int // how many join two nodes
	widths  map[int]int    // the highest bit in use in each set
	printed bool
}

// NewPrinter returns a Printer that writes to w.
func NewPrinter(w io.Writer, net *topology.Network, opts Options) *Printer {
	p := &Printer{w: w, net: net, opts: opts, links: map[[2]int]int{}, widths: map[int]int{}}
	for i := range net.Nodes {
		p.names = append(p.names, jsonString(net.Nodes[i].Name))
		if id := bier.BFRID(net.Nodes[i].BFRID); id != 0 {
			p.widths[id.Set(net.BSL)] = max(p.widths[id.Set(net.BSL)], id.Bit(net.BSL))
		}
	}
	for i := range net.Links {
		p.links[ends(&net.Links[i])]++
	}
	return p
}

func ends(l *topology.Link) [2]int {
	return [2]int{min(l.A.Node, l.B.Node), max(l.A.Node, l.B.Node)}
}

// Format returns one router's text, for Print. It is safe for concurrent use.
func (p *Printer) Format(plan *frr.Plan) []byte {
	if p.opts.JSON {
		return p.json(plan)
	}
	return p.text(plan)
}

// Print writes what Format returned.
func (p *Printer) Print(text []byte) error {
	var before string
	switch {
	case p.opts.JSON && p.printed:
		before = ",\n"
	case p.opts.JSON:
		before = "{\"routers\":[\n"
	case p.printed:
		before = "\n"
	}
	p.printed = true
	if _, err := io.WriteString(p.w, before); err != nil {
		return err
	}
	_, err := p.w.Write(text)
	return err
}

// Close ends the output.
func (p *Printer) Close() error {
	var end string
	switch {
	case p.opts.JSON && p.printed:
		end = "\n]}\n"
	case p.opts.JSON:
		end = "{\"routers\":[]}\n"
	case !p.printed:
		end = "The network has no BIER router.\n"
	}
	_, err := io.WriteString(p.w, end)
	return err
}

// down reports whether the failure takes away the way to nbr that starts on link. For frr.AllNbrs, only the link counts.
func (p *Printer) down(router, link, nbr int) bool {
	return netplan.Watch{Link: link, Nbr: nbr}.Down(p.net, router, p.opts.Failure)
}

// inUse reports whether the failure calls for a failure-specific table. A dead link's table for all neighbours
// takes the place of those for each.
func (p *Printer) inUse(router int, tables []frr.BackupBIFT, t *frr.BackupBIFT) bool {
	for _, other := range tables {
		if other.Link == t.Link && other.Nbr == frr.AllNbrs && p.down(router, t.Link, frr.AllNbrs) {
			return t.Nbr == frr.AllNbrs
		}
	}
	return p.down(router, t.Link, t.Nbr)
}

// A maskID tells masks apart by where they are stored. Many entries share one, and it is formatted once.
type maskID struct {
	first *int
	size  int
}

func idOf(mask []int) maskID {
	if len(mask) == 0 {
		return maskID{}
	}
	return maskID{&mask[0], len(mask)}
}
