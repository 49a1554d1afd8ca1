package apifmt

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/biernic/biernic/internal/render/cells"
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

func (t table) String() string { return cells.Columns(t) }

// optional is empty for a number that is absent.
func optional(n *uint32) string {
	if n == nil {
		return ""
	}
	return fmt.Sprint(*n)
}

// nonzero is empty for 0.
func nonzero[T uint32 | uint64](n T) string {
	if n == 0 {
		return ""
	}
	return fmt.Sprint(n)
}

// word turns an enum's name, such as STRATEGY_TI_LFA, into ti-lfa.
func word(value fmt.Stringer, prefix string) string {
	return strings.ReplaceAll(strings.ToLower(strings.TrimPrefix(value.String(), prefix)), "_", "-")
}
