package netsim

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
)

// A BFDResult is what befell the BFD sessions. Each end of one counts by itself.
type BFDResult struct {
	Sessions  int             `json:"sessions"`
	Interval  int64           `json:"interval_ns"`
	Detection int64           `json:"detection_ns"`
	Start     int64           `json:"start_ns"` // of the stream, by the clock of the pcap files
	Failed    []FailedSession `json:"failed"`

	Reconverged *Reconverged `json:"reconverged,omitempty"`
}

// A FailedSession is one that left Up at a router that still runs.
type FailedSession struct {
	Router     string `json:"router"`
	Peer       string `json:"peer"`
	Link       int    `json:"link"`
	Kind       string `json:"kind"`
	Diagnostic string `json:"diagnostic"`
	After      *int64 `json:"after_ns"` // from the failure to its first packet that says Down; nil if none has left
}

// A speaker is a session as the wire shows it. Routers also pass on the packets of others.
type speaker struct {
	node          int
	discriminator uint32
}

func (r *run) indexDiscriminators() {
	r.speakers = map[speaker]*session{}
	for _, s := range r.sessions {
		r.speakers[speaker{s.node, s.status.Local.MyDiscriminator}] = s
	}
}

// overhear times a failure by the packet that the engine sends at once, which unlike a register read takes no time.
func (r *run) overhear(d *cosim.Departure, p *bfd.Packet) {
	if s := r.speakers[speaker{r.nodeOf[d.Router], p.MyDiscriminator}]; s != nil && p.State == bfd.Down && s.downAt == 0 {
		s.downAt, s.cause = d.FirstBeat, p.Diag
	}
}

// endBFD reads which sessions have failed, and then stops the engines, whose packets would make later reads slow.
func (r *run) endBFD() (*BFDResult, error) {
	for node := range r.routers {
		if _, err := r.poll(node); err != nil {
			return nil, err
		}
	}
	for node, x := range r.routers {
		if x.dead || x.bfd == nil {
			continue
		}
		if err := x.device.SetBFDUsed(0); err != nil {
			return nil, r.blame(node, err)
		}
	}

	result := &BFDResult{
		Sessions: len(r.sessions), Interval: int64(r.BFD.Interval), Detection: int64(r.BFD.Detection()),
		Start: int64((r.start - r.epoch) / cosim.Nanosecond), Failed: []FailedSession{}, Reconverged: r.renewed,
	}
	if r.renewed != nil {
		result.Sessions -= r.renewed.New
	}
	sessions := slices.DeleteFunc(slices.Clone(r.sessions), func(s *session) bool { return s.status.Failures == 0 })
	slices.SortStableFunc(sessions, func(a, b *session) int { return cmp.Compare(a.downAt, b.downAt) })
	for _, s := range sessions {
		f := FailedSession{
			Router: r.network.Nodes[s.node].Name, Peer: r.network.Nodes[s.Peer].Name, Link: s.Link,
			Kind: s.Kind.String(), Diagnostic: s.cause.String(),
		}
		if after := int64((s.downAt - r.failsAt()) / cosim.Nanosecond); s.downAt != 0 {
			f.After = &after
		}
		result.Failed = append(result.Failed, f)
	}
	return result, nil
}

func (b *BFDResult) print(table io.Writer) {
	fmt.Fprintf(table, "\nOf %d BFD sessions, with an interval of %v and a detection time of %v, %d failed.\n",
		b.Sessions, time.Duration(b.Interval), time.Duration(b.Detection), len(b.Failed))
	if c := b.Reconverged; c != nil {
		fmt.Fprintf(table, "After reconvergence there are %d, of which %d are new, and %d have a path and are Up.\n", c.Sessions, c.New, c.Up)
	}
	if len(b.Failed) > 0 {
		fmt.Fprintln(table, "\nFailed at\tPeer\tLink\tKind\tAfter\tDiagnostic")
	}
	for _, f := range b.Failed {
		after := "?"
		if f.After != nil {
			after = fmt.Sprintf("%d ns", *f.After)
		}
		fmt.Fprintf(table, "%s\t%s\t%d\t%s\t%s\t%s\n", f.Router, f.Peer, f.Link, f.Kind, after, f.Diagnostic)
	}
}
