package verify

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/render/planfmt"
)

// How many of a list people are shown. The JSON has all.
const (
	shownFaults = 20
	shownLinks  = 5
)

// figureLine returns a function that prints a line with its label.
func figureLine(b *bytes.Buffer) func(label, format string, args ...any) {
	return func(label, format string, args ...any) {
		fmt.Fprintf(b, "%-18s"+format+"\n", append([]any{label}, args...)...)
	}
}

func (r *Report) print(b *bytes.Buffer) {
	line := figureLine(b)
	line("Paths", "%d (router, BFER, equal-cost first link)", r.Paths)
	line("Protected", "%s", Share(r.Protected, r.Paths))
	line("Node-protected", "%s", Share(r.NodeProtected, r.Paths))
	if r.SRLGPaths > 0 {
		line("SRLG-protected", "%s of the %d whose link is in a group", Share(r.SRLGProtected, r.SRLGPaths), r.SRLGPaths)
	}
	if r.LANPaths > 0 {
		line("LAN-protected", "%s of the %d whose link crosses a LAN", Share(r.LANProtected, r.LANPaths), r.LANPaths)
	}
	if r.Stretch.Samples > 0 {
		line("Path stretch", "mean %.2f, at most %.2f, against the shortest path that is left", r.Stretch.Mean, r.Stretch.Max)
	}
	if c := r.RedundantCopies; c.Samples > 0 {
		line("Redundant copies", "mean %.2f, at most %.0f, at a repairing router", c.Mean, c.Max)
	}
	if r.EgressRepairs > 0 {
		line("Egress repairs", "%d walks end at a backup egress", r.EgressRepairs)
	}
	line("Needs at most", "%s, %s in a table, %s",
		count(r.MaxLabels, "pushed label"), count(r.MaxRows, "row"), count(r.MaxHops, "hop"))

	if len(r.LinkOnly) > 0 {
		b.WriteString("\nLink protection only\n")
	}
	for _, reason := range slices.Sorted(maps.Keys(r.LinkOnly)) {
		fmt.Fprintf(b, "  %s: %s\n", count(r.LinkOnly[reason], "path"), Explain(reason))
	}
	r.printUnprotected(b)
	r.printSwitchDuplicates(b)
	r.printFaults(b)
}

func (r *Report) printUnprotected(b *bytes.Buffer) {
	groups := map[string]map[Unprotected]int{}
	for _, u := range r.Unprotected {
		if groups[u.Reason] == nil {
			groups[u.Reason] = map[Unprotected]int{}
		}
		u.BFRID = 0
		groups[u.Reason][u]++
	}
	if len(groups) > 0 {
		b.WriteString("\nUnprotected\n")
	}
	for _, reason := range slices.Sorted(maps.Keys(groups)) {
		paths, total := groups[reason], 0
		for _, n := range paths {
			total += n
		}
		fmt.Fprintf(b, "  %s: %s\n", count(total, "path"), Explain(reason))
		hops := slices.SortedFunc(maps.Keys(paths), func(a, b Unprotected) int {
			return cmp.Or(paths[b]-paths[a], a.Link-b.Link, cmp.Compare(a.Router, b.Router), cmp.Compare(a.Nbr, b.Nbr))
		})
		for _, u := range hops[:min(len(hops), shownLinks)] {
			fmt.Fprintf(b, "    %s -> %s (link %d): %s\n", u.Router, u.Nbr, u.Link, count(paths[u], "BFER"))
		}
		if len(hops) > shownLinks {
			fmt.Fprintf(b, "    and %d more; --json lists every path\n", len(hops)-shownLinks)
		}
	}
}

func (r *Report) printSwitchDuplicates(b *bytes.Buffer) {
	if len(r.SwitchDuplicates) == 0 {
		return
	}
	b.WriteString("\nDuplicates of Bit Protection Switching, which are no fault; mode proxy has none\n")
	for _, d := range r.SwitchDuplicates[:min(len(r.SwitchDuplicates), shownFaults)] {
		at := strings.Join(d.PartedAt[:min(len(d.PartedAt), shownLinks)], ", ")
		if len(d.PartedAt) > shownLinks {
			at += fmt.Sprintf(" or %d more", len(d.PartedAt)-shownLinks)
		}
		fmt.Fprintf(b, "  with %s dead, %s delivers a packet for both twice if it branches at %s\n", d.Egress, d.BackupEgress, at)
	}
	if len(r.SwitchDuplicates) > shownFaults {
		fmt.Fprintf(b, "  and %d more; --json lists them all\n", len(r.SwitchDuplicates)-shownFaults)
	}
}

func (r *Report) printFaults(b *bytes.Buffer) {
	walked := "the healthy network and " + count(r.Failures, "failure")
	if len(r.Faults) == 0 {
		fmt.Fprintf(b, "\nNo fault in %s.\n", walked)
		return
	}
	fmt.Fprintf(b, "\n%s in %s\n", count(len(r.Faults), "fault"), walked)
	for _, f := range r.Faults[:min(len(r.Faults), shownFaults)] {
		moment := strings.TrimSuffix(fmt.Sprintf("%v, %s", f.Failure, f.When), ", ")
		fmt.Fprintf(b, "  %s from %s to %s, with %s: at %s, %s\n", f.Kind, f.Router, f.Receiver, moment, f.At, f.Cause)
	}
	if len(r.Faults) > shownFaults {
		fmt.Fprintf(b, "  and %d more; --json lists them all\n", len(r.Faults)-shownFaults)
	}
}

// Explain puts one of a Report's reasons into words.
func Explain(name string) string {
	var reason frr.Reason
	if reason.UnmarshalText([]byte(name)) != nil {
		return name
	}
	return planfmt.Explain(reason)
}

// Share returns a count with its percentage. It rounds down, so that 100% means all.
func Share(part, whole int) string {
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
