// Command rtlcover sums up the coverage that Verilated models left in a folder. See docs/design/evidence.md.
package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"io/fs"
	"os"
)

func read(folder fs.FS) (report, error) {
	names, err := fs.Glob(folder, "*.dat")
	if err != nil {
		return nil, err
	}
	c := counts{}
	for _, name := range names {
		file, err := folder.Open(name)
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(c.add(file), file.Close()); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	points, err := c.points()
	return newReport(points), err
}

func run(out io.Writer, folder fs.FS, least float64, signals bool) error {
	r, err := read(folder)
	if err != nil {
		return err
	}
	r.print(out, signals)
	return r.check(least)
}

func main() {
	least := flag.Float64("least", 95, "the `percent`age of lines to cover")
	signals := flag.Bool("signals", false, "list the signals with bits that never toggled")
	folder := flag.String("dir", "build/coverage", "the folder of .dat files")
	flag.Parse()
	if err := run(os.Stdout, os.DirFS(*folder), *least, *signals); err != nil {
		fmt.Fprintf(os.Stderr, "rtlcover: %s: %v\n", *folder, err)
		os.Exit(1)
	}
}
