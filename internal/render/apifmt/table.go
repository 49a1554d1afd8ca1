package apifmt

import (
	"cmp"
	"fmt"
	"strings"
	"text/tabwriter"
)

// A table is rows of cells, in columns. An empty cell shows as a dash, so that a row splits into as many fields.
type table [][]string

func (t *table) add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = cmp.Or(Clean(fmt.Sprint(cell)), "-")
	}
	*t = append(*t, row)
}

func (t table) String() string {
	var b strings.Builder
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range t {
		fmt.Fprintln(w, strings.Join(row, "\t"))
	}
	w.Flush()
	return b.String()
}

// optional is empty for a number that is absent.
func optional(n *uint32) string {
	if n == nil {
		return ""
	}
	return fmt.Sprint(*n)
}

// nonzero is empty for 0.
func nonzero(n uint32) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprint(n)
}

// ranges writes ascending numbers as in 1,4-7.
func ranges(numbers []uint32) string {
	var items []string
	for i := 0; i < len(numbers); i++ {
		first, item := i, fmt.Sprint(numbers[i])
		for i+1 < len(numbers) && numbers[i+1] == numbers[i]+1 {
			i++
		}
		if i > first {
			item += fmt.Sprint("-", numbers[i])
		}
		items = append(items, item)
	}
	return strings.Join(items, ",")
}

// word turns an enum's name, such as STRATEGY_TI_LFA, into ti-lfa.
func word(value fmt.Stringer, prefix string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(value.String(), prefix)), "_", "-")
}

// commas writes numbers as in 1,4,5,6.
func commas(numbers []uint32) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", ",")
}
