package main

import (
	"strings"
	"testing"
)

func TestRouting(t *testing.T) {
	const report = `{
"utilization": {"ICESTORM_LC": {"used": 7, "available": 9}, "ICESTORM_RAM": {"used": 2}},
"fmax": {"clk": {"achieved": 80.5, "constraint": 12}},
"critical_paths": [
  {"from": "<async>", "to": "posedge clk", "path": [{"type": "logic"}]},
  {"from": "posedge clk", "to": "posedge clk", "path": [
    {"type": "clk-to-q"}, {"type": "routing"}, {"type": "logic"}, {"type": "routing"}, {"type": "setup", "to": {"port": "I2"}}]}
]}`
	for port, levels := range map[string]int{"I2": 2, "CEN": 1} {
		got, err := readRouting(strings.NewReader(strings.Replace(report, "I2", port, 1)), "chip")
		if err != nil || got != (routing{"chip", 7, 2, 80.5, levels}) {
			t.Errorf("into %s: got %+v, %v", port, got, err)
		}
	}
	if _, err := readRouting(strings.NewReader(netlist), "chip"); err == nil {
		t.Error("a netlist is taken for a report")
	}
}
