// Command regsgen turns hw/registers.yaml into Verilog constants, Go accessors and the manual's page.
// It runs in the root of the repository. With -check it writes nothing, and fails if a file is stale.
package main

import (
	"bytes"
	"embed"
	"flag"
	"fmt"
	"go/format"
	"math/bits"
	"os"
	"strings"
	"text/template"

	"go.yaml.in/yaml/v3"
)

//go:embed *.tmpl
var templates embed.FS

var outputs = map[string]string{
	"verilog.tmpl":  "hw/verilog/biernic_regs.vh",
	"go.tmpl":       "driver/registers.go",
	"markdown.tmpl": "docs/reference/registers.md",
}

type description struct {
	Intro     string
	Constants []struct {
		Name  string
		Value uint32
	}
	Blocks []block
}

type block struct {
	Name, Doc          string
	Base, Size, Stride uint32
	Counters           bool
	Registers          []register
}

type register struct {
	Name, Access, Doc string
	Offset, Words     uint32
	Drop              bool
	Fields            []field
}

type field struct {
	Name, Doc string
	Bits      [2]int
}

// Prefix starts the names of the block's registers.
func (b block) Prefix() string {
	if b.Name == "control" {
		return ""
	}
	return b.Name + "_"
}

// Span is the room that one element of the block takes.
func (b block) Span() uint32 {
	if b.Stride != 0 {
		return b.Stride
	}
	return b.Size
}

// check refuses a layout that the RTL's decoders, which compare only high address bits, would get wrong.
func (d *description) check() error {
	var free uint32
	for _, b := range d.Blocks {
		if b.Base < free || bits.OnesCount32(b.Size) != 1 || b.Base%b.Size != 0 {
			return fmt.Errorf("block %s overlaps the one before, or is not aligned to a power-of-two size", b.Name)
		}
		free = b.Base + b.Size
		var next uint32
		for _, r := range b.Registers {
			end := r.Offset + 4*max(r.Words, 1)
			if r.Offset < next || end > b.Span() {
				return fmt.Errorf("register %s%s overlaps the one before, or leaves its block", b.Prefix(), r.Name)
			}
			next = end
			low := 0
			for _, f := range r.Fields {
				if f.Bits[1] < low || f.Bits[0] < f.Bits[1] || f.Bits[0] > 31 {
					return fmt.Errorf("field %s of %s%s overlaps the one before, or leaves its register", f.Name, b.Prefix(), r.Name)
				}
				low = f.Bits[0] + 1
			}
		}
	}
	return nil
}

func camel(name string) string {
	var b strings.Builder
	for word := range strings.SplitSeq(name, "_") {
		switch word {
		case "bea", "bfd", "bift", "bsl", "id", "mac", "mpls", "te", "ttl", "vlan":
			b.WriteString(strings.ToUpper(word))
		default:
			b.WriteString(strings.ToUpper(word[:1]) + word[1:])
		}
	}
	return b.String()
}

func run(check bool) error {
	source, err := os.ReadFile("hw/registers.yaml")
	if err != nil {
		return err
	}
	var d description
	decoder := yaml.NewDecoder(bytes.NewReader(source))
	decoder.KnownFields(true)
	if err := decoder.Decode(&d); err != nil {
		return err
	}
	if err := d.check(); err != nil {
		return err
	}
	all := template.Must(template.New("").Funcs(template.FuncMap{
		"upper": strings.ToUpper,
		"trim":  strings.TrimSpace,
		"camel": camel,
		"log2":  bits.TrailingZeros32,
		"add":   func(a, b uint32) uint32 { return a + b },
		"div":   func(a, b uint32) uint32 { return a / b },
	}).ParseFS(templates, "*.tmpl"))

	for name, path := range outputs {
		var buf bytes.Buffer
		if err := all.ExecuteTemplate(&buf, name, d); err != nil {
			return err
		}
		text := buf.Bytes()
		if strings.HasSuffix(path, ".go") {
			if text, err = format.Source(text); err != nil {
				return err
			}
		}
		if old, _ := os.ReadFile(path); bytes.Equal(old, text) {
			continue
		}
		if check {
			return fmt.Errorf("%s is stale: run make generate", path)
		}
		if err := os.WriteFile(path, text, 0o644); err != nil {
			return err
		}
	}
	return nil
}

func main() {
	check := flag.Bool("check", false, "fail if a generated file is stale")
	flag.Parse()
	if err := run(*check); err != nil {
		fmt.Fprintln(os.Stderr, "regsgen:", err)
		os.Exit(1)
	}
}
