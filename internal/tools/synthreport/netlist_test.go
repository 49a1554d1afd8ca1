package main

import (
	"encoding/json"
	"slices"
	"testing"
)

// Register a reaches register b through a LUT, a LUT RAM's read port and a LUT. Two more LUTs lead to the write port.
const netlist = `{
"netnames": {"a_q": {"bits": [2]}, "b_q": {"bits": [6]}},
"cells": {
  "a": {"type": "FDRE", "port_directions": {"D": "input", "Q": "output"}, "connections": {"D": [6], "Q": [2]}},
  "x": {"type": "LUT2", "port_directions": {"I0": "input", "I1": "input", "O": "output"}, "connections": {"I0": [2], "I1": ["1"], "O": [3]}},
  "w": {"type": "INV", "port_directions": {"I": "input", "O": "output"}, "connections": {"I": [3], "O": [7]}},
  "m": {"type": "RAM32M16", "port_directions": {"ADDRA": "input", "ADDRH": "input", "DOA": "output"},
        "connections": {"ADDRA": [3], "ADDRH": [7], "DOA": [4]}},
  "y": {"type": "LUT1", "port_directions": {"I0": "input", "O": "output"}, "connections": {"I0": [4], "O": [5]}},
  "b": {"type": "LDCE", "port_directions": {"D": "input", "Q": "output"}, "connections": {"D": [5], "Q": [6]}}
}}`

func TestNetlist(t *testing.T) {
	var m module
	if err := json.Unmarshal([]byte(netlist), &m); err != nil {
		t.Fatal(err)
	}
	if got, err := m.resources(); err != nil || got != (resources{logicLUTs: 3, memoryLUTs: 8, registers: 1, latches: 1}) {
		t.Errorf("got %+v, %v", got, err)
	}
	paths := m.deepestPaths()
	if p := paths[0]; p.from != "a_q" || p.to != "b_q" || !slices.Equal(p.cells, []string{"LUT2", "RAM32M16", "LUT1"}) {
		t.Errorf("the deepest path is %+v", p)
	}
	if p := paths[1]; p.to != "m" || len(p.cells) != 2 {
		t.Errorf("the next is %+v", p)
	}
	m.Cells["x"].Type = "DSP48E2"
	if _, err := m.resources(); err == nil {
		t.Error("an unknown cell goes uncounted")
	}
}
