package report

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/biernic/biernic/internal/progress"
	"github.com/biernic/biernic/internal/verify"
	"github.com/biernic/biernic/topology"
)

// These keep a page quick to write and to open.
const (
	mostLookups   = 2_000_000 // sources × failures × nodes, unless the user names the sources
	mostViewBytes = 8 << 20
)

// A Sender is a router and the packet that it sends.
type Sender struct {
	Node int
	To   []int
	Tree []int // the bits of a BIER-TE packet; nil for plain BIER
}

// Walked is what verify found.
type Walked struct {
	Subject
	Tracer  *verify.Tracer
	Senders []Sender // at least one
	verify.Results

	Candidates int                   // how many senders there could have been, if ChooseSenders has picked them
	Progress   func(done, total int) // may be nil
}

// ChooseSenders returns as many of some nodes as a page of their network can hold, evenly spread over the list.
func ChooseSenders(net *topology.Network, nodes []int) (chosen []int) {
	n := min(len(nodes), max(1, mostLookups/(len(net.Nodes)*(len(net.Nodes)+len(net.Links)))))
	for i := range n {
		chosen = append(chosen, nodes[i*len(nodes)/n])
	}
	return chosen
}

// Write traces each sender's packet under each failure, and writes the page.
func (v *Walked) Write(ctx context.Context, w io.Writer) error {
	p := newPage(v.Subject)
	if err := v.trace(ctx, p, mostViewBytes); err != nil {
		return err
	}
	if v.Candidates > len(v.Senders) {
		p.Omitted = append(p.Omitted, fmt.Sprintf("This page holds %d of %d sources. Choose others with --from.", len(v.Senders), v.Candidates))
	}
	p.Notes = []string{"One packet to every other receiver, walked through the compiled tables once each router has noticed the failure, " +
		"and before any has reconverged."}
	if v.TE != nil {
		p.Notes = append(p.Notes, "The packet is BIER-TE, on the source's shortest-path tree. Figures and tables are of plain BIER unless they say otherwise.")
	} else {
		p.Notes = append(p.Notes, "Of equal-cost paths, those of the first ECMP bucket are drawn; the figures cover all.")
	}
	v.summarize(p)
	return p.write(w)
}

var errFull = errors.New("the page is full")

// trace adds failures until their views take up the room.
func (v *Walked) trace(ctx context.Context, p *page, room int) error {
	send := func(f topology.Failure) []*verify.Trace {
		scene, traces := v.Tracer.Under(f), make([]*verify.Trace, len(v.Senders))
		for i, s := range v.Senders {
			switch {
			case slices.Contains(f.Nodes, s.Node):
			case s.Tree != nil:
				traces[i] = scene.SendTree(s.Node, s.Tree, s.To)
			default:
				traces[i] = scene.Send(s.Node, s.To)
			}
		}
		return traces
	}
	healthy, cases := send(topology.Failure{}), v.Tracer.Cases()
	for i, s := range v.Senders {
		p.Sources = append(p.Sources, &source{Node: s.Node, Tree: s.Tree, Before: p.difference(p.emptyTrace(), healthy[i]), After: []*view{}})
	}
	err := progress.InOrder(ctx, len(cases), v.Progress,
		func(i int) ([]*verify.Trace, error) { return send(cases[i].Failure), nil },
		func(i int, traces []*verify.Trace) error {
			views := make([]*view, len(traces))
			for s, t := range traces {
				if t != nil {
					views[s] = p.difference(healthy[s], t)
				}
			}
			text, err := json.Marshal(views)
			if err != nil {
				return err
			} else if room -= len(text); room < 0 {
				return errFull
			}
			for s, view := range views {
				p.Sources[s].After = append(p.Sources[s].After, view)
			}
			p.Failures = append(p.Failures, describe(cases[i].Name, cases[i].Failure))
			return nil
		})
	if errors.Is(err, errFull) {
		p.Omitted = append(p.Omitted, fmt.Sprintf("This page is full with %d of the %d failures. Fewer sources, by --from, leave room for more.",
			len(p.Failures), len(cases)))
		return nil
	}
	return err
}

func describe(name *verify.Failure, f topology.Failure) failure {
	switch {
	case name == nil:
		return failure{}
	case name.Link != nil:
		label := name.Ends[0] + " – " + name.Ends[1]
		return newFailure(linkKey(*name.Link), "Links", label, fmt.Sprintf("Link %d down: %s", *name.Link, label), f)
	case name.Member != "":
		return newFailure(attachmentKey(name.LAN, name.Member), "LANs", name.Member+" – "+name.LAN, name.String(), f)
	case name.LAN != "":
		return newFailure("lan:"+name.LAN, "LANs", "All of "+name.LAN, name.String(), f)
	case name.SRLG != nil:
		label := fmt.Sprint("Group ", *name.SRLG)
		return newFailure(fmt.Sprint("srlg:", *name.SRLG), "Shared-risk groups", label, fmt.Sprintf("Shared-risk group %d down", *name.SRLG), f)
	}
	return newFailure("node:"+name.Node, "Nodes", name.Node, name.String(), f)
}

func linkKey(link int) string { return fmt.Sprint("link:", link) }

func attachmentKey(lan, member string) string { return fmt.Sprintf("port:%q:%s", lan, member) }
