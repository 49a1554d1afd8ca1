package verifyfmt

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/biernic/biernic/internal/check/compare"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/render/cells"
)

// Comparison returns the strategies side by side.
func Comparison(r *compare.Report) string {
	rows := [][]string{
		{"", "", "", "", "Stretch", "", "Copies", "", "Label", "Rows"},
		{"Strategy", "Protect", "Protected", "Node-protected", "mean", "worst", "mean", "worst", "depth", "table", "network"},
	}
	notes := []string{
		fmt.Sprintf("Shares are of %d paths. Stretch and redundant copies are of the repairs that each strategy makes.", r.Strategies[0].Paths),
		"Rows are those of the fullest table, and of all tables in the network.",
	}
	var warned []string
	for _, row := range r.Strategies {
		rows = append(rows, append([]string{row.Strategy, cmp.Or(row.Protect, "-")}, strategyCells(row.Figures)...))
		if row.Figures == nil {
			notes = append(notes, fmt.Sprintf("%s does not fit: %s", row.Name(), row.TooLarge))
		} else if row.Faults > 0 {
			notes = append(notes, fmt.Sprintf("Faults under %s: %d, which verify lists.", row.Name(), row.Faults))
		}
		if len(row.Warnings) > 0 {
			warned = append(warned, row.Name())
		}
	}
	if warned != nil {
		notes = append(notes, "Warnings, which --json and verify list, under: "+strings.Join(warned, ", ")+".")
	}
	return fmt.Sprintf("%s\n%s\n", cells.Columns(rows), strings.Join(notes, "\n"))
}

func strategyCells(f *compare.Figures) []string {
	if f == nil {
		return slices.Concat([]string{"does not fit"}, slices.Repeat([]string{"-"}, 8))
	}
	sampled := func(figure verify.Figure, decimals int) []string {
		if figure.Samples == 0 {
			return []string{"-", "-"}
		}
		return []string{fmt.Sprintf("%.2f", figure.Mean), fmt.Sprintf("%.*f", decimals, figure.Max)}
	}
	return slices.Concat(
		[]string{share(f.Protected, f.Paths), share(f.NodeProtected, f.Paths)}, sampled(f.Stretch, 2), sampled(f.RedundantCopies, 0),
		[]string{fmt.Sprint(f.MaxLabels), fmt.Sprint(f.MaxRows), fmt.Sprint(f.TotalRows)})
}
