package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/topology"
)

// Simulated is what sim saw. Its Scenario had Record set.
type Simulated struct {
	Subject
	Scenario *netsim.Scenario
	Result   *netsim.Result
	Verifier *verify.Verifier // of the healthy tables; it names what was seen, and adds no frame
}

// Write writes the page.
func (s *Simulated) Write(w io.Writer) error {
	p, snapshots, failure := newPage(s.Subject), s.Result.Record.Snapshots, s.Scenario.Failure
	p.Simulated, p.Arrivals = true, s.arrivals()
	p.Notes = []string{"The drawing has the frames of single packets, as seen on the wires between the Verilated cores. " +
		"Which of them are on a backup path, and why a receiver gets none, is read from the tables."}
	if s.Scenario.Flows > 1 {
		p.Notes = append(p.Notes, "The packets that are drawn all belong to the first flow.")
	}

	packet := verify.Packet{From: s.Scenario.From, To: s.Scenario.To, TE: s.Scenario.TE != nil, Tree: s.Scenario.Tree}
	before, planned := s.seen(p, snapshots[0]), s.Verifier.Under(failure).Send(packet)
	explainLosses(before, s.Verifier.Under(topology.Failure{}).Send(packet), "")
	from := p.newSource(packet, before)
	for _, shot := range snapshots[1:] {
		var after *verify.Trace
		if planned != nil {
			after = s.seen(p, shot)
			if shot.Reconverged {
				explainLosses(after, planned, "")
			} else {
				explainLosses(after, planned, "the tables repair this, but the routers had yet to notice the failure, or dropped the packet")
				markBackups(after, before, planned)
			}
		}
		entry := newFailure(fmt.Sprint("packet:", shot.Packet), "", shot.Moment, failureWords(s.Net, failure), failure)
		entry.Subtitle = fmt.Sprintf("Packet %d, sent %s after the failure", shot.Packet, duration(int64(shot.Sent/cosim.Nanosecond)))
		if entry.Reconverged = shot.Reconverged; !shot.Reconverged || p.Opening == "" {
			p.Opening = entry.Key
		}
		from.After, p.Failures = append(from.After, p.difference(before, after)), append(p.Failures, entry)
	}
	p.Sources = []*source{from}
	s.summarize(p)
	return p.write(w)
}

// seen returns what the wires and the hosts got of a packet.
func (s *Simulated) seen(p *page, shot *netsim.Snapshot) *verify.Trace {
	t := p.emptyTrace()
	for wire := range t.Wires {
		t.Wires[wire].Copies = shot.Copies(wire)
	}
	for _, node := range s.Scenario.To {
		r := verify.Receipt{Result: verify.Lost}
		for _, a := range s.Result.Record.Arrivals[node] {
			switch {
			case a.Packet != shot.Packet || r.Result == verify.Doubled:
			case a.Duplicate:
				r = verify.Receipt{Result: verify.Doubled}
			case a.ByBackup:
				r = verify.Receipt{Result: verify.StoodIn, At: s.Net.Nodes[node].BackupEgress.Node}
			default:
				r.Result = verify.Delivered
			}
		}
		t.Receipts[node] = r
	}
	return t
}

// explainLosses gives each loss or duplicate the reason that the tables have for it. A loss that they do not foresee gets
// the other cause. Without one, the tables are no longer those that forward, and only the network's shape counts.
func explainLosses(seen, planned *verify.Trace, otherwise string) {
	for node, r := range planned.Receipts {
		switch got := &seen.Receipts[node]; {
		case got.Result == verify.Doubled && r.Result == verify.Doubled:
			*got = r
		case got.Result != verify.Lost:
		case r.Result == verify.CutOff || r.Result == verify.Dead:
			*got = verify.Receipt{Result: r.Result}
		case otherwise == "":
		case r.Result == verify.Lost || r.Result == verify.Looped:
			*got = r
		default:
			got.At, got.Cause = node, otherwise
		}
	}
}

// markBackups names the backup paths of a packet that went as the tables say. Of one that came before all routers had
// noticed the failure, it can only mark the frames that the healthy tree lacks.
func markBackups(seen, before, planned *verify.Trace) {
	if slices.EqualFunc(seen.Wires, planned.Wires, func(a, b verify.Wire) bool { return a.Copies == b.Copies }) {
		seen.Wires, seen.Repairs = planned.Wires, planned.Repairs
		return
	}
	for i, w := range seen.Wires {
		seen.Wires[i].Backups = max(0, w.Copies-before.Wires[i].Copies)
	}
}

func failureWords(net *topology.Network, f topology.Failure) string {
	var words []string
	for _, n := range f.Nodes {
		words = append(words, net.Nodes[n].Name+" dead")
	}
	for _, l := range f.Links {
		if link := &net.Links[l]; link.LAN == 0 {
			words = append(words, net.Nodes[link.A.Node].Name+" – "+net.Nodes[link.B.Node].Name+" down")
		}
	}
	for _, a := range f.Detached {
		words = append(words, net.Nodes[a.Node].Name+" off "+net.LANs[a.LAN].Name)
	}
	return strings.Join(words, ", ")
}
