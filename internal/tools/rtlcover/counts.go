package main

import (
	"bufio"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"
)

// A span is the least and the most that a counter held in any run.
type span struct{ least, most uint64 }

// counts holds Verilator's counters, by its description of each.
type counts map[string]*span

// add reads the file of one run.
func (c counts) add(file io.Reader) error {
	lines := bufio.NewScanner(file)
	for number := 1; lines.Scan(); number++ {
		line := lines.Text()
		if strings.HasPrefix(line, "#") {
			continue
		}
		cut := strings.LastIndex(line, "' ")
		if !strings.HasPrefix(line, "C '") || cut < 3 {
			return fmt.Errorf("line %d is not a counter", number)
		}
		n, err := strconv.ParseUint(line[cut+2:], 10, 64)
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		if s := c[line[3:cut]]; s != nil {
			s.least, s.most = min(s.least, n), max(s.most, n)
		} else {
			c[line[3:cut]] = &span{n, n}
		}
	}
	return lines.Err()
}

// A point is a block, one way of a branch, or a bit of a signal, in all instances and builds of its module.
type point struct {
	file         string
	line, column int
	toggle       bool
	what         string // "block", "if", "else", "case", or the bit's name
	lines        string // that a block or branch spans, as "4-6,9"
}

// points tells of each whether it was reached. A bit that is tied to 1 counts the same in every run, as it starts at 0,
// so a bit has toggled only if its count differs between runs.
func (c counts) points() (map[point]bool, error) {
	reached := map[point]bool{}
	for description, s := range c {
		fields := map[string]string{}
		for field := range strings.SplitSeq(description, "\x01") {
			key, value, _ := strings.Cut(field, "\x02")
			fields[key] = value
		}
		p := point{file: path.Base(fields["f"]), toggle: strings.HasPrefix(fields["page"], "v_toggle/"), what: fields["o"], lines: fields["S"]}
		if _, err := fmt.Sscan(fields["l"]+" "+fields["n"], &p.line, &p.column); err != nil {
			return nil, fmt.Errorf("the counter %q has no place: %w", description, err)
		}
		reached[p] = reached[p] || s.most > s.least || !p.toggle && s.most > 0
	}
	return reached, nil
}

// spanned lists a block's or a branch's lines. An else that is not written has the line of its if.
func (p point) spanned() []int {
	all := []int{p.line}
	for part := range strings.SplitSeq(p.lines, ",") {
		var from, to int
		if n, _ := fmt.Sscanf(part, "%d-%d", &from, &to); n > 0 {
			for line := from; line <= max(from, to); line++ {
				all = append(all, line)
			}
		}
	}
	return all
}
