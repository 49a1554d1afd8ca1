package main

import (
	"fmt"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
)

// The record of the Go API is source text, since export data is binary and only two releases of Go can read it.
var goAPI = surface{name: "go.txt", write: writeGoAPI, check: checkGoAPI}

// packageMark starts each package's part of the record, before its import path.
const packageMark = "//// "

// load returns the import paths of the packages that another module may import, and an importer for all that they need.
func (t *tree) load() (exported []string, from types.Importer, err error) {
	const format = "{{if and (ne .Name `main`) .GoFiles}}{{.ImportPath}}{{end}}"
	all, err := output(t.command("go", "list", "-f", format, "./..."))
	if err != nil {
		return nil, nil, err
	}
	exported = slices.DeleteFunc(lines(all), isInternal)
	list, err := output(t.command("go", append([]string{"list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}"}, exported...)...))
	files := map[string]string{}
	for _, line := range lines(list) {
		path, file, _ := strings.Cut(line, " ")
		files[path] = file
	}
	return exported, importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(files[path]) }), err
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }

// read goes on after an error, such as the mention of another package's type that is gone.
func read(path, declarations string, from types.Importer) (p *types.Package, errs []error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "the declarations", declarations, 0)
	if err != nil {
		return types.NewPackage(path, ""), []error{err}
	}
	config := types.Config{Importer: from, IgnoreFuncBodies: true, Error: func(err error) { errs = append(errs, err) }}
	p, _ = config.Check(path, files, []*ast.File{file}, nil) // Error has had them
	return p, errs
}

func writeGoAPI(t *tree, record string) error {
	exported, from, err := t.load()
	if err != nil {
		return err
	}
	var text strings.Builder
	for _, path := range exported {
		p, err := from.Import(path)
		if err != nil {
			return err
		}
		declarations := declare(p)
		recorded, errs := read(path, declarations, from)
		// The alias of an internal type differs by design.
		changes := slices.DeleteFunc(apidiff.Changes(recorded, p).Changes, func(c apidiff.Change) bool { return isInternal(c.Message) })
		if len(errs)+len(changes) > 0 {
			return fmt.Errorf("the record of %s would differ from the package: %v %v", path, errs, changes)
		}
		fmt.Fprintf(&text, "%s%s\n%s", packageMark, path, declarations)
	}
	return os.WriteFile(record, []byte(text.String()), 0o644)
}

func checkGoAPI(t *tree, record string) (breaks []string, err error) {
	text, err := os.ReadFile(record)
	if err != nil {
		return nil, err
	}
	exported, from, err := t.load()
	if err != nil {
		return nil, err
	}
	for _, part := range strings.Split("\n"+string(text), "\n"+packageMark)[1:] {
		path, declarations, _ := strings.Cut(part, "\n")
		if !slices.Contains(exported, path) {
			breaks = append(breaks, path+": removed")
			continue
		}
		p, err := from.Import(path)
		if err != nil {
			return nil, err
		}
		// Both sides are read from declarations, since apidiff does not look into a type of another package.
		old, errsOld := read(path, declarations, from)
		now, errsNow := read(path, declare(p), from)
		for _, err := range slices.Concat(errsOld, errsNow) {
			breaks = append(breaks, path+": "+err.Error())
		}
		for _, change := range apidiff.Changes(old, now).Changes {
			if !change.Compatible {
				breaks = append(breaks, path+": "+change.Message)
			}
		}
	}
	return breaks, nil
}
