// Package verifyfmt puts the findings of verify and compare into words and tables.
package verifyfmt

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/render/cells"
	"github.com/biernic/biernic/internal/render/planfmt"
)

// How many of a list people are shown. The JSON has all.
const (
	shownFaults = 20
	shownLinks  = 5
)

type printer struct{ strings.Builder }

// Results returns the reports on one network as text.
func Results(r verify.Results) string {
	var p printer
	p.single(r.Single)
	if r.TE != nil {
		p.trees(r.TE)
	}
	if r.Double != nil {
		rows, note := Double(r.Double)
		p.line("\n%s\n%s", cells.Columns(rows), note)
	}
	return p.String()
}

func (p *printer) line(format string, args ...any) { fmt.Fprintf(p, format+"\n", args...) }

func (p *printer) figure(label, format string, args ...any) {
	p.line("%-18s%s", label, fmt.Sprintf(format, args...))
}

func (p *printer) single(r *verify.Report) {
	p.figure("Paths", "%d (router, BFER, equal-cost first link)", r.Paths)
	p.figure("Protected", "%s", share(r.Protected, r.Paths))
	p.figure("Node-protected", "%s", share(r.NodeProtected, r.Paths))
	if r.SRLGPaths > 0 {
		p.figure("SRLG-protected", "%s of the %d whose link is in a group", share(r.SRLGProtected, r.SRLGPaths), r.SRLGPaths)
	}
	if r.LANPaths > 0 {
		p.figure("LAN-protected", "%s of the %d whose link crosses a LAN", share(r.LANProtected, r.LANPaths), r.LANPaths)
	}
	if r.Stretch.Samples > 0 {
		p.figure("Path stretch", "mean %.2f, at most %.2f, against the shortest path that is left", r.Stretch.Mean, r.Stretch.Max)
	}
	if c := r.RedundantCopies; c.Samples > 0 {
		p.figure("Redundant copies", "mean %.2f, at most %.0f, at a repairing router", c.Mean, c.Max)
	}
	if r.EgressRepairs > 0 {
		p.figure("Egress repairs", "%d walks end at a backup egress", r.EgressRepairs)
	}
	p.figure("Needs at most", "%s, %s in a table, %s", count(r.MaxLabels, "pushed label"), count(r.MaxRows, "row"), count(r.MaxHops, "hop"))

	if len(r.LinkOnly) > 0 {
		p.line("\nLink protection only")
	}
	for _, reason := range Reasons(r.LinkOnly) {
		p.line("  %s: %s", count(r.LinkOnly[reason], "path"), planfmt.Explain(reason.Reason))
	}
	p.unprotected(r)
	p.switchDuplicates(r.SwitchDuplicates)
	p.faults(r.Faults, "in the healthy network and "+count(r.Failures, "failure"))
}

// Reasons returns a map's keys in the order of their names, as its JSON has them.
func Reasons[V any](byReason map[verify.Reason]V) []verify.Reason {
	return slices.SortedFunc(maps.Keys(byReason), func(a, b verify.Reason) int { return cmp.Compare(a.String(), b.String()) })
}

// FirstHops counts the unprotected paths by all but their BFER, and puts the first hops that have most first.
func FirstHops(r *verify.Report) (hops []verify.Unprotected, paths map[verify.Unprotected]int) {
	paths = map[verify.Unprotected]int{}
	for _, u := range r.Unprotected {
		u.BFRID = 0
		paths[u]++
	}
	return slices.SortedFunc(maps.Keys(paths), func(a, b verify.Unprotected) int {
		return cmp.Or(paths[b]-paths[a], a.Link-b.Link, cmp.Compare(a.Router, b.Router), cmp.Compare(a.Nbr, b.Nbr),
			cmp.Compare(a.Reason.String(), b.Reason.String()))
	}), paths
}

func (p *printer) unprotected(r *verify.Report) {
	all, paths := FirstHops(r)
	if len(all) > 0 {
		p.line("\nUnprotected")
	}
	groups, totals := map[verify.Reason][]verify.Unprotected{}, map[verify.Reason]int{}
	for _, u := range all {
		groups[u.Reason], totals[u.Reason] = append(groups[u.Reason], u), totals[u.Reason]+paths[u]
	}
	for _, reason := range Reasons(groups) {
		p.line("  %s: %s", count(totals[reason], "path"), planfmt.Explain(reason.Reason))
		hops := groups[reason]
		for _, u := range hops[:min(len(hops), shownLinks)] {
			p.line("    %s -> %s (link %d): %s", u.Router, u.Nbr, u.Link, count(paths[u], "BFER"))
		}
		if len(hops) > shownLinks {
			p.line("    and %d more; --json lists every path", len(hops)-shownLinks)
		}
	}
}

// list prints the first items of a list, each on a line.
func list[T any](p *printer, items []T, words func(T) string) {
	for _, item := range items[:min(len(items), shownFaults)] {
		p.line("  %s", words(item))
	}
	if len(items) > shownFaults {
		p.line("  and %d more; --json lists them all", len(items)-shownFaults)
	}
}

func (p *printer) switchDuplicates(all []verify.SwitchDuplicate) {
	if len(all) > 0 {
		p.line("\nDuplicates of Bit Protection Switching, which are no fault; mode proxy has none")
	}
	list(p, all, func(d verify.SwitchDuplicate) string {
		at := strings.Join(d.PartedAt[:min(len(d.PartedAt), shownLinks)], ", ")
		if len(d.PartedAt) > shownLinks {
			at += fmt.Sprintf(" or %d more", len(d.PartedAt)-shownLinks)
		}
		return fmt.Sprintf("with %s dead, %s delivers a packet for both twice if it branches at %s", d.Egress, d.BackupEgress, at)
	})
}

func (p *printer) faults(faults []verify.Fault, where string) {
	if len(faults) == 0 {
		p.line("\nNo fault %s.", where)
		return
	}
	p.line("\n%s %s", count(len(faults), "fault"), where)
	list(p, faults, func(f verify.Fault) string {
		to := "to " + f.Receiver
		if f.Bits != nil {
			to = "on the tree " + cells.Commas(f.Bits)
		}
		return fmt.Sprintf("%s from %s %s, with %s: at %s, %s", f.Kind, f.Router, to, Moment(f), f.At, f.Cause)
	})
}

// Moment says what has failed when a fault shows, and who has noticed.
func Moment(f verify.Fault) string {
	if f.When == verify.AllHaveNoticed {
		return f.Failure.String()
	}
	return fmt.Sprintf("%v, %s", f.Failure, f.When)
}

// share returns a count with its percentage. It rounds down, so that 100% means all.
func share(part, whole int) string {
	if whole == 0 {
		return "0"
	}
	return fmt.Sprintf("%d (%.1f%%)", part, float64(1000*part/whole)/10)
}

func count(n int, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return fmt.Sprintf("%d %s", n, thing)
}

func (p *printer) trees(r *verify.TEReport) {
	p.line("")
	p.figure("BIER-TE trees", "%d: %d with a dead link, %d with a dead transit node, %d with a dead leaf",
		r.Trees, r.DeadLinks, r.DeadTransits, r.DeadLeaves)
	p.figure("Exactly one copy", "%s of the %d receivers that stay connected", share(r.Delivered, r.Connected), r.Connected)
	if r.Circling > 0 {
		p.figure("Circling", "on %s a copy circles until its TTL ends: no down bit tells its routers what has failed", count(r.Circling, "tree"))
	}
	if quick, all := r.Repairs(); all > 0 {
		p.figure("Pruning", "at most %s; %s of %s keep line rate at 512 bytes", count(len(r.PruneSteps)-1, "step"), share(quick, all), count(all, "repair"))
	}
	p.figure("Needs at most", "%s in the BIER-TE table, %s", count(r.MaxRows, "row"), count(r.MaxHops, "hop"))
	p.faults(r.Faults, "on "+count(r.Trees, "tree"))
}

// Double returns a report's table, headings first, and the note that goes with them.
func Double(r *verify.DoubleReport) (rows [][]string, note string) {
	rows = [][]string{{"Two failures", "Pairs", "Survived", "Delivered once", "Cut off", "Lost", "Looped", "Duplicated"}}
	circling := 0
	for _, k := range r.Kinds {
		pairs, all := fmt.Sprint(k.Pairs), k.Delivered+k.CutOff+k.Lost+k.Looped+k.Duplicated
		if k.Walked < k.Pairs {
			pairs = fmt.Sprintf("%d of %d", k.Walked, k.Pairs)
		}
		rows = append(rows, []string{k.Kind, pairs, share(k.Survived, k.Walked),
			share(k.Delivered, all), share(k.CutOff, all), share(k.Lost, all), share(k.Looped, all), share(k.Duplicated, all)})
		circling += k.Circling
	}
	if note = "Every pair was walked."; !r.Exact {
		note = fmt.Sprintf("This is a random sample, with seed %d; --pairs enlarges it.", r.Seed)
	}
	note += "\nA pair is survived if all who stay connected get one copy.\nThe last five columns count (pair, sender, receiver), and none is a fault."
	if circling > 0 {
		note += fmt.Sprintf("\nFor %d of those that are cut off, the bit circles until its TTL ends.", circling)
	}
	return rows, note
}
