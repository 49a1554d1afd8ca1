package planfmt

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/render/cells"
)

const (
	maxMaskBits  = 32 // wider masks are shown as lists of BFR-ids
	maxMaskChars = 24 // and longer lists go below the table
)

// A table is drawn as the draft's figures are.
type table struct {
	title string
	rows  [][]string // the heading first

	masks  map[maskID]string
	legend []string
}

func newTable(title string, heading ...string) *table {
	return &table{title: title, rows: [][]string{heading}, masks: map[maskID]string{}}
}

func (t *table) add(cells ...string) {
	t.rows = append(t.rows, cells)
}

// mask returns the cell for a mask of a set that has bits 1 to size in use.
func (t *table) mask(ids []int, bsl, size int) string {
	cell, ok := t.masks[idOf(ids)]
	if ok {
		return cell
	}
	if size <= maxMaskBits {
		digits := bytes.Repeat([]byte{'0'}, size)
		for _, id := range ids {
			digits[size-bier.BFRID(id).Bit(bsl)] = '1'
		}
		cell = string(digits)
	} else if cell = "{" + cells.Ranges(ids) + "}"; len(cell) > maxMaskChars {
		if !slices.Contains(t.legend, cell) {
			t.legend = append(t.legend, cell)
		}
		cell = fmt.Sprintf("mask %d", slices.Index(t.legend, cell)+1)
	}
	t.masks[idOf(ids)] = cell
	return cell
}

// dropIfEmpty removes the last column if no row has anything in it.
func (t *table) dropIfEmpty() {
	last := len(t.rows[0]) - 1
	if !slices.ContainsFunc(t.rows[1:], func(row []string) bool { return row[last] != "" }) {
		for i := range t.rows {
			t.rows[i] = t.rows[i][:last]
		}
	}
}

func (t *table) draw(b *bytes.Buffer) {
	sizes := make([]int, len(t.rows[0]))
	for _, row := range t.rows {
		for i, cell := range row {
			sizes[i] = max(sizes[i], columns(cell))
		}
	}
	rule := "+"
	for _, size := range sizes {
		rule += strings.Repeat("-", size+2) + "+"
	}
	rule += "\n"

	if b.Len() > 0 {
		b.WriteByte('\n')
	}
	b.WriteString(t.title + "\n" + rule)
	for n, row := range t.rows {
		for i, cell := range row {
			b.WriteString("| " + cell + strings.Repeat(" ", sizes[i]-columns(cell)+1))
		}
		b.WriteString("|\n")
		if n == 0 {
			b.WriteString(strings.ReplaceAll(rule, "-", "="))
		} else {
			b.WriteString(rule)
		}
	}
	for i, mask := range t.legend {
		fmt.Fprintf(b, "mask %d: %s\n", i+1, mask)
	}
}

// columns returns the room that text takes on a terminal.
func columns(text string) (n int) {
	for _, r := range text {
		switch {
		case r <= unicode.MaxASCII:
			n++
		case unicode.Is(unicode.Mn, r):
		case width.LookupRune(r).Kind() == width.EastAsianWide, width.LookupRune(r).Kind() == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
