// Command benchpage writes docs/reference/performance.md from the output of the parts of make bench.
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/renameio/v2"
)

// write leaves the page as it is unless every figure is there.
func write(template, dir, path string) error {
	files, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	parts := map[string]*part{}
	for _, f := range files {
		if name, ok := strings.CutSuffix(f.Name(), ".txt"); ok {
			if parts[name], err = readPart(filepath.Join(dir, f.Name())); err != nil {
				return err
			}
		}
	}
	text, missing, err := render(template, parts)
	if err != nil {
		return err
	}
	if len(missing) > 0 {
		return fmt.Errorf("%s is unchanged:\n%w", path, missing.explain(parts))
	}
	return renameio.WriteFile(path, text, 0o644)
}

// check finds what the page needs of one part and does not get. The file has the part's name.
func check(template, path string) error {
	p, err := readPart(path)
	if err != nil {
		return err
	}
	name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	parts := map[string]*part{name: p}
	_, missing, err := render(template, parts)
	if err != nil || missing[name] == nil {
		return err
	}
	return gaps{name: missing[name]}.explain(parts)
}

func main() {
	one := flag.String("check", "", "only check that this `file` has all the figures of its part")
	dir := flag.String("from", "build/bench", "the `folder` that has PART.txt for each part")
	path := flag.String("to", "docs/reference/performance.md", "the `page`")
	flag.Parse()

	var err error
	if *one != "" {
		err = check(performance, *one)
	} else {
		err = write(performance, *dir, *path)
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "benchpage:", err)
		os.Exit(1)
	}
}
