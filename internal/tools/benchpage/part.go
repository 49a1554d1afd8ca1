package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path"
	"regexp"

	"golang.org/x/perf/benchfmt"
)

// A part is what one target has printed. These lines count, however they are indented:
//
//	BenchmarkName/sub 1 23 cycles    figures, in Go's benchmark format
//	key: text                        a note
//	name = {"luts": 7, "by": "x"}    a JSON object, whose numbers are figures and whose strings are notes
type part struct {
	figures []figure
	notes   map[string]string
}

type figure struct {
	name, unit string
	value      float64
}

var (
	indent = regexp.MustCompile(`(?m)^[ \t]+`)
	object = regexp.MustCompile(`(?m)^([\w-]+) = \{`)
	procs  = regexp.MustCompile(`-\d+$`)
	note   = regexp.MustCompile(`(?m)^([a-z]+): +(.*\S)`)
)

func readPart(file string) (*part, error) {
	output, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	output = indent.ReplaceAll(output, nil)
	p := &part{notes: map[string]string{}}
	for _, n := range note.FindAllSubmatch(output, -1) {
		p.notes[string(n[1])] = string(n[2])
	}
	if err := p.addBenchmarks(output, file); err != nil {
		return nil, err
	}
	for _, at := range object.FindAllSubmatchIndex(output, -1) {
		name := string(output[at[2]:at[3]])
		if err := p.addObject(name, output[at[1]-1:]); err != nil {
			return nil, fmt.Errorf("%s: %s: %w", file, name, err)
		}
	}
	return p, nil
}

// addBenchmarks passes over a line that is no result, such as the name of a benchmark that goes on to log something.
func (p *part) addBenchmarks(output []byte, file string) error {
	r := benchfmt.NewReader(bytes.NewReader(output), file)
	for r.Scan() {
		result, ok := r.Result().(*benchfmt.Result)
		if !ok {
			continue
		}
		for _, v := range result.Values {
			f := figure{procs.ReplaceAllString(result.Name.String(), ""), cmp.Or(v.OrigUnit, v.Unit), v.Value}
			if v.OrigUnit != "" {
				f.value = v.OrigValue
			}
			if math.IsNaN(f.value) || math.IsInf(f.value, 0) {
				return fmt.Errorf("%s: %s has %v %s", file, f.name, f.value, f.unit)
			}
			p.figures = append(p.figures, f)
		}
	}
	return r.Err()
}

func (p *part) addObject(name string, text []byte) error {
	var fields map[string]any
	if err := json.NewDecoder(bytes.NewReader(text)).Decode(&fields); err != nil {
		return err
	}
	for key, value := range fields {
		switch v := value.(type) {
		case float64:
			p.figures = append(p.figures, figure{name, key, v})
		case string:
			p.notes[key] = v
		}
	}
	return nil
}

// find returns, in the order of the output, the values of the names that match a pattern of path.Match.
func (p *part) find(pattern, unit string) (found series) {
	for _, f := range p.figures {
		if matches, _ := path.Match(pattern, f.name); matches && f.unit == unit { // a bad pattern finds nothing
			found = append(found, f.value)
		}
	}
	return found
}
