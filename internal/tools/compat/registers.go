package main

import (
	"fmt"
	"os"
	"path/filepath"

	"go.yaml.in/yaml/v3"
)

// registerFacts gives the place of every register and field. Lint holds the RTL and the driver to the same file.
func registerFacts(t *tree) (facts []string, err error) {
	text, err := os.ReadFile(filepath.Join(t.dir, "hw/registers.yaml"))
	if err != nil {
		return nil, err
	}
	var description struct {
		Constants []struct {
			Name  string
			Value uint32
		}
		Blocks []struct {
			Name         string
			Base, Stride uint32
			Registers    []struct {
				Name, Access  string
				Offset, Words uint32
				Fields        []struct {
					Name string
					Bits [2]int
				}
			}
		}
	}
	if err := yaml.Unmarshal(text, &description); err != nil {
		return nil, err
	}
	for _, c := range description.Constants {
		if c.Name != "version_minor" { // which counts the additions
			facts = append(facts, fmt.Sprintf("constant %s = %#x", c.Name, c.Value))
		}
	}
	for _, b := range description.Blocks {
		for _, r := range b.Registers {
			name := b.Name + "." + r.Name
			facts = append(facts, fmt.Sprintf("register %s at %#x, stride %#x, words %d, access %q", name, b.Base+r.Offset, b.Stride, max(r.Words, 1), r.Access))
			for _, f := range r.Fields {
				facts = append(facts, fmt.Sprintf("register %s field %s, bits %d:%d", name, f.Name, f.Bits[0], f.Bits[1]))
			}
		}
	}
	return facts, nil
}
