package main

import (
	"encoding/json"
	"errors"
	"io"
	"strings"
)

// A routing is the sum of what nextpnr-ice40 reports.
type routing struct {
	Device     string  `json:"device"`
	LogicCells int     `json:"logic_cells"`
	BlockRAMs  int     `json:"block_rams"`
	MHz        float64 `json:"mhz"`
	Levels     int     `json:"levels"` // LUTs on the slowest path from register to register
}

func readRouting(report io.Reader, device string) (routing, error) {
	var in struct {
		Utilization map[string]struct{ Used int }
		Fmax        map[string]struct{ Achieved float64 }
		Paths       []struct {
			From, To string
			Path     []struct {
				Type string
				To   struct{ Port string }
			}
		} `json:"critical_paths"`
	}
	if err := json.NewDecoder(report).Decode(&in); err != nil {
		return routing{}, err
	}
	r := routing{Device: device, LogicCells: in.Utilization["ICESTORM_LC"].Used, BlockRAMs: in.Utilization["ICESTORM_RAM"].Used}
	for _, clock := range in.Fmax {
		r.MHz = clock.Achieved
	}
	for _, p := range in.Paths {
		if p.From != p.To || !strings.HasPrefix(p.From, "posedge") {
			continue
		}
		for _, step := range p.Path {
			// A register's data passes through the LUT of its own cell, and its enable and reset do not.
			if step.Type == "logic" || step.Type == "setup" && strings.HasPrefix(step.To.Port, "I") {
				r.Levels++
			}
		}
	}
	if len(in.Fmax) != 1 || r.LogicCells == 0 || r.Levels == 0 {
		return r, errors.New("this is not nextpnr-ice40's report on a design with one clock")
	}
	return r, nil
}
