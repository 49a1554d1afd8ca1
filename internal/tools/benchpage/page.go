package main

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"text/template"
)

//go:embed performance.md.tmpl
var performance string

// gaps lists, by part, what a page asks for in vain.
type gaps map[string][]string

func (g gaps) add(part, what string) {
	if !slices.Contains(g[part], what) {
		g[part] = append(g[part], what)
	}
}

func (g gaps) explain(parts map[string]*part) error {
	var all []error
	for _, name := range slices.Sorted(maps.Keys(g)) {
		lack := "lacks"
		if parts[name] == nil {
			lack = "has not run; it gives"
		}
		all = append(all, fmt.Errorf("make bench-%s %s:\n  %s", name, lack, strings.Join(g[name], "\n  ")))
	}
	return errors.Join(all...)
}

// render goes on past a missing figure, so as to name them all. In a template, fig "PART/NAME" "UNIT" is a series,
// and note "PART" "KEY" is a text.
func render(text string, parts map[string]*part) ([]byte, gaps, error) {
	missing := gaps{}
	t, err := template.New("page").Funcs(template.FuncMap{
		"fig": func(name, unit string) (s series) {
			part, pattern, _ := strings.Cut(name, "/")
			if p := parts[part]; p != nil {
				s = p.find(pattern, unit)
			}
			if s == nil {
				missing.add(part, unit+" of "+pattern)
			}
			return s
		},
		"note": func(part, key string) string {
			if p := parts[part]; p != nil && p.notes[key] != "" {
				return p.notes[key]
			}
			missing.add(part, "the line "+key+":")
			return ""
		},
		"list":   func(items ...any) []any { return items },
		"both":   func(a, b series) series { return slices.Concat(a, b) },
		"least":  reduced(slices.Min[series]),
		"most":   reduced(slices.Max[series]),
		"median": reduced(median),
		"count":  reduced(count),
		"times":  scaled,
		"over":   paired(func(a, b float64) float64 { return a / b }),
		"minus":  paired(func(a, b float64) float64 { return a - b }),
		"show":   show,
	}).Parse(text)
	if err != nil {
		return nil, nil, err
	}
	var page bytes.Buffer
	err = t.Execute(&page, nil)
	return page.Bytes(), missing, err
}
