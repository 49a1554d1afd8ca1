// Command synthreport sums up a Yosys netlist for UltraScale+, and fails if it is over the limits given.
// It also sums up a place and route.
package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"os"
)

func run() error {
	maxLUTs := flag.Int("max-luts", 0, "most LUTs, those used as memory included; 0 for no limit")
	maxLevels := flag.Int("max-levels", 0, "most logic levels; 0 for no limit")
	paths := flag.Int("paths", 5, "how many of the deepest paths to show")
	asJSON := flag.Bool("json", false, "print the sums as JSON")
	device := flag.String("routed", "", "the file is nextpnr's report for this `device`; print its sums as JSON")
	flag.Parse()

	file, err := os.Open(flag.Arg(0))
	if err != nil {
		return err
	}
	defer file.Close()
	if *device != "" {
		routed, err := readRouting(file, *device)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Name(), err)
		}
		return json.NewEncoder(os.Stdout).Encode(routed)
	}
	var design struct{ Modules map[string]*module }
	if err := json.NewDecoder(bufio.NewReader(file)).Decode(&design); err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	top := design.Modules["biernic_core"]
	if top == nil {
		return fmt.Errorf("%s has no module biernic_core", file.Name())
	}
	used, err := top.resources()
	if err != nil {
		return err
	}
	deepest := top.deepestPaths()
	luts, levels := used.logicLUTs+used.memoryLUTs, len(deepest[0].cells)

	if *asJSON {
		return json.NewEncoder(os.Stdout).Encode(map[string]any{
			"luts": luts, "memory_luts": used.memoryLUTs, "registers": used.registers,
			"block_rams": float64(used.halfBlockRAMs) / 2, "latches": used.latches, "levels": levels,
		})
	}
	fmt.Println("Estimate by Yosys for UltraScale+; not placed, routed or run on a board.")
	fmt.Printf("LUTs          %d (%d as logic, %d as memory)\n", luts, used.logicLUTs, used.memoryLUTs)
	fmt.Printf("Registers     %d\n", used.registers)
	fmt.Printf("Block RAM     %.1f of 36 Kib\n", float64(used.halfBlockRAMs)/2)
	fmt.Printf("Latches       %d\n", used.latches)
	fmt.Printf("Logic levels  %d (a read of LUT RAM counts as one)\n", levels)
	for _, p := range deepest[:min(*paths, len(deepest))] {
		fmt.Printf("  %d: %s -> %s by %v\n", len(p.cells), p.from, p.to, p.cells)
	}

	var over []error
	if used.latches > 0 {
		over = append(over, errors.New("the design has latches"))
	}
	if *maxLUTs > 0 && luts > *maxLUTs {
		over = append(over, fmt.Errorf("%d LUTs are more than %d", luts, *maxLUTs))
	}
	if *maxLevels > 0 && levels > *maxLevels {
		over = append(over, fmt.Errorf("%d logic levels are more than %d", levels, *maxLevels))
	}
	return errors.Join(over...)
}

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "synthreport:", err)
		os.Exit(1)
	}
}
