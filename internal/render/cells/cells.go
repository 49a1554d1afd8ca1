// Package cells lays out the tables and lists of numbers that the other printers share.
package cells

import (
	"fmt"
	"strings"
	"text/tabwriter"
)

// Columns returns rows of cells as lines, with the columns aligned.
func Columns(rows [][]string) string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(table, strings.Join(row, "\t"))
	}
	table.Flush()
	return b.String()
}

// Ranges writes ascending numbers as in 1,4-7.
func Ranges[T int | uint32](numbers []T) string {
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

// Commas writes numbers as in 1,4,5,6.
func Commas[T int | uint32](numbers []T) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", ",")
}
