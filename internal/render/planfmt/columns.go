package planfmt

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// Columns returns rows of cells as lines, with the columns aligned.
func Columns(cells [][]string) string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range cells {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	table.Flush()
	return b.String()
}
