# Evidence that the testbench bites. See docs/design/evidence.md.

SOAK_FRAMES ?= 10000000
SEED ?= 1
MUTATE_FLAGS ?=
COVERED := BIERNIC_COVERAGE='$(abspath build/coverage)' go test -count 1 -timeout 3h ./testbench -seed $(SEED)

.PHONY: soak coverage mutate

soak: sim-tools
	go test -count 1 -timeout 0 -v ./testbench -run '^TestSoak$$' -frames $(SOAK_FRAMES) -seed $(SEED)

# Counting toggles makes a model many times slower to build and to run, so that is done on the smallest.
# Its bits start at 0, as random ones would seem to toggle.
coverage: sim-tools
	@rm -rf build/coverage && mkdir -p build/coverage
	BIERNIC_VERILATOR_FLAGS='--coverage-line -MAKEFLAGS OPT_FAST=-O1' $(COVERED)
	BIERNIC_VERILATOR_FLAGS='--coverage-toggle --coverage-max-width 64 --x-initial 0 -MAKEFLAGS OPT_FAST=-O1' $(COVERED) -build tiny
	@go run ./internal/tools/rtlcover

mutate: sim-tools
	@go run ./internal/tools/mutate -seed $(SEED) $(MUTATE_FLAGS)
