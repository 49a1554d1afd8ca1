package report

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"sync/atomic"

	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/topology"
)

// These keep a page quick to write and to open.
const (
	mostLookups   = 2_000_000 // sources × failures × nodes, unless the user names the sources
	mostViewBytes = 8 << 20
)

// Walked is what verify found.
type Walked struct {
	Subject
	Verifier *verify.Verifier
	Packets  []verify.Packet // at least one, each from another source
	verify.Results

	Candidates int                   // how many sources there could have been, if ChooseSources has picked them
	Progress   func(done, total int) // may be nil
}

// ChooseSources returns as many of some nodes as a page of their network can hold, evenly spread over the list.
func ChooseSources(net *topology.Network, nodes []int) (chosen []int) {
	n := min(len(nodes), max(1, mostLookups/(len(net.Nodes)*(len(net.Nodes)+len(net.Links)))))
	for i := range n {
		chosen = append(chosen, nodes[i*len(nodes)/n])
	}
	return chosen
}

// Write traces each packet under each failure, and writes the page.
func (v *Walked) Write(ctx context.Context, w io.Writer) error {
	p := newPage(v.Subject)
	if err := v.trace(ctx, p, mostViewBytes); err != nil {
		return err
	}
	p.Notes = []string{"The drawing follows one packet through the compiled tables, once each router has noticed the failure, " +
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

// trace adds the sources and the failures. Where their views outgrow the room, the last sources go, and then the last failures.
func (v *Walked) trace(ctx context.Context, p *page, room int) error {
	var kept atomic.Int64
	kept.Store(int64(len(v.Packets)))
	send := func(f topology.Failure) (traces []*verify.Trace) {
		scene := v.Verifier.Under(f)
		for _, packet := range v.Packets[:kept.Load()] {
			traces = append(traces, scene.Send(packet))
		}
		return traces
	}
	healthy, cases, sizes := send(topology.Failure{}), v.Verifier.Cases(), make([]int, len(v.Packets))
	for i, packet := range v.Packets {
		p.Sources = append(p.Sources, p.newSource(packet, healthy[i]))
	}
	err := progress.InOrder(ctx, len(cases), v.Progress,
		func(i int) ([]*verify.Trace, error) { return send(cases[i].Failure), nil },
		func(i int, traces []*verify.Trace) error {
			for n, s := range p.Sources {
				text, err := json.Marshal(p.difference(healthy[n], traces[n]))
				if err != nil {
					return err
				}
				s.After, sizes[n], room = append(s.After, json.RawMessage(text)), sizes[n]+len(text), room-len(text)
			}
			p.Failures = append(p.Failures, describe(cases[i].Name, cases[i].Failure))
			for last := len(p.Sources) - 1; room < 0 && last > 0; last-- {
				p.Sources, room = p.Sources[:last], room+sizes[last]
			}
			if kept.Store(int64(len(p.Sources))); room < 0 && i < len(cases)-1 {
				return errFull
			}
			return nil
		})
	if all := max(v.Candidates, len(v.Packets)); len(p.Sources) < all {
		p.Omitted = append(p.Omitted, fmt.Sprintf("This page holds %d of %d sources. Choose others with --from.", len(p.Sources), all))
	}
	if errors.Is(err, errFull) {
		p.Omitted = append(p.Omitted, fmt.Sprintf("This page holds %d of %d failures. Fewer receivers, by --to, leave room for more.",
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
