# The measurements behind docs/performance.md.

.PHONY: bench bench-rtl bench-planner

bench: bench-rtl bench-planner

bench-rtl: sim-tools
	go test -run '^$$' -bench . -benchtime 1x -timeout 60m ./testbench ./internal/daemon

# One package at a time, as these are timed. Those on public networks need BIERNIC_CORPUS.
bench-planner: sim-tools
	go test -p 1 -run '^$$' -bench . -timeout 60m ./frr ./internal/verify ./cmd/nicmgr
