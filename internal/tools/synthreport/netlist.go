package main

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type module struct {
	Cells    map[string]*cell
	Ports    map[string]signal
	Netnames map[string]signal
}

type signal struct {
	Direction string
	Hidden    int `json:"hide_name"`
	Bits      []net
}

type cell struct {
	Type        string
	Directions  map[string]string `json:"port_directions"`
	Connections map[string][]net
}

// A net is a wire's number, or 0 for a constant.
type net int

func (n *net) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return nil
	}
	number, err := strconv.Atoi(string(text))
	*n = net(number)
	return err
}

// memoryLUTs gives the LUTs that each kind of distributed memory takes (Xilinx UG574).
var memoryLUTs = map[string]int{
	"RAM32M16": 8, "RAM64M8": 8, "RAM32X16DR8": 8, "RAM32M": 4, "RAM64M": 4, "RAM64X1D": 2, "RAM128X1D": 4,
	"RAM256X1D": 8, "RAM64X1S": 1, "RAM128X1S": 2, "RAM256X1S": 4, "SRL16E": 1, "SRLC32E": 1,
}

type resources struct{ logicLUTs, memoryLUTs, registers, halfBlockRAMs, latches int }

func (m *module) resources() (resources, error) {
	var r resources
	for _, c := range m.Cells {
		switch {
		case strings.HasPrefix(c.Type, "LUT"), c.Type == "INV":
			r.logicLUTs++
		case memoryLUTs[c.Type] > 0:
			r.memoryLUTs += memoryLUTs[c.Type]
		case strings.HasPrefix(c.Type, "FD"):
			r.registers++
		case strings.HasPrefix(c.Type, "LD"):
			r.latches++
		case c.Type == "RAMB18E2":
			r.halfBlockRAMs++
		case c.Type == "RAMB36E2":
			r.halfBlockRAMs += 2
		default:
			return r, fmt.Errorf("cannot count cells of type %s", c.Type)
		}
	}
	return r, nil
}

func (c *cell) clocked() bool {
	return strings.HasPrefix(c.Type, "FD") || strings.HasPrefix(c.Type, "LD") || strings.HasPrefix(c.Type, "RAMB")
}

// passes reports whether a change at an input reaches the cell's outputs without a clock.
func (c *cell) passes(input string) bool {
	if memoryLUTs[c.Type] > 0 {
		// Yosys writes through the last address port of a multi-port RAM, and reads through the others.
		writeAddress := input == "ADDRH" || input == "ADDRD" && (c.Type == "RAM32M" || c.Type == "RAM64M")
		return !writeAddress && (strings.HasPrefix(input, "A") || input == "DPRA")
	}
	return !c.clocked()
}

type path struct {
	from, to string
	cells    []string
}

var copyNumber = regexp.MustCompile(`\[\d+\]`)

// deepestPaths returns the longest path into each register, memory and output, deepest first.
func (m *module) deepestPaths() []path {
	names := map[net]string{}
	for _, name := range slices.Sorted(maps.Keys(m.Netnames)) {
		for _, n := range m.Netnames[name].Bits {
			if m.Netnames[name].Hidden == 0 && (names[n] == "" || strings.HasSuffix(name, "_q")) {
				names[n] = copyNumber.ReplaceAllString(name, "")
			}
		}
	}
	drivers := map[net]*cell{}
	for _, c := range m.Cells {
		for port, nets := range c.Connections {
			for _, n := range nets {
				if n != 0 && c.Directions[port] == "output" && !c.clocked() {
					drivers[n] = c
				}
			}
		}
	}

	known := map[*cell]path{}
	var trace func(n net) path
	trace = func(n net) path {
		c := drivers[n]
		if c == nil {
			return path{from: names[n]}
		}
		longest, ok := known[c]
		if ok {
			return longest
		}
		for port, nets := range c.Connections {
			for _, in := range nets {
				if in != 0 && c.Directions[port] == "input" && c.passes(port) {
					if p := trace(in); len(p.cells) >= len(longest.cells) {
						longest = p
					}
				}
			}
		}
		longest.cells = append(slices.Clip(longest.cells), c.Type)
		known[c] = longest
		return longest
	}

	deepest := map[string]path{}
	end := func(to string, nets []net) {
		for _, n := range nets {
			if p := trace(n); len(p.cells) >= len(deepest[to].cells) {
				p.to = to
				deepest[to] = p
			}
		}
	}
	for name, c := range m.Cells {
		to := strings.TrimRight(copyNumber.ReplaceAllString(name, ""), ".0123456789")
		if q := c.Connections["Q"]; len(q) == 1 {
			to = names[q[0]]
		}
		for port, nets := range c.Connections {
			if c.Directions[port] == "input" && !c.passes(port) {
				end(to, nets)
			}
		}
	}
	for name, p := range m.Ports {
		if p.Direction == "output" {
			end(name, p.Bits)
		}
	}
	return slices.SortedFunc(maps.Values(deepest), func(a, b path) int {
		return cmp.Or(len(b.cells)-len(a.cells), cmp.Compare(a.to, b.to))
	})
}
