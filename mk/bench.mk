# The measurements behind docs/reference/performance.md. Each part is a target, and leaves its output in build/bench/PART.txt.

# The longest come first, as two run at a time. A timed part has the machine to itself.
BENCH_UNTIMED := bench-size bench-rtl bench-outage bench-pnr
BENCH_TIMED := bench-bfdd bench-edge bench-lab bench-software bench-planner bench-corpus bench-simulator

.PHONY: bench bench-page $(BENCH_UNTIMED) $(BENCH_TIMED) need-root need-corpus

bench: build sim-tools
	@$(MAKE) -k -j2 --output-sync=target $(BENCH_UNTIMED); untimed=$$?; \
	$(MAKE) -k -j1 $(BENCH_TIMED) && test $$untimed = 0 || \
		{ echo "The page is unchanged. Run the parts that failed again, and then make bench-page." >&2; exit 1; }
	@$(MAKE) bench-page

bench-page:
	go run ./internal/tools/benchpage

BENCH_GO := go test -p 1 -run '^$$' -timeout 60m
BENCH_MAKE := MAKEFLAGS= $(MAKE) --no-print-directory
bench-synth = $(BENCH_MAKE) build/core-2-$2.json SYNTH_PORTS=2 SYNTH_REPAIR_BITS=$2 && \
	json=$$(go run ./internal/tools/synthreport -json build/core-2-$2.json) && echo "$1 = $$json"

measure-size = $(call bench-synth,everything,256) && $(call bench-synth,no-repair,0) && yosys -V | awk '{ print "yosys:", $$2 }'
measure-rtl = $(BENCH_GO) -bench . -skip 'BenchmarkAgainstSoftware|BenchmarkSimulator' -benchtime 1x ./testbench ./internal/router
measure-outage = $(BENCH_GO) -bench SimulatedOutage -benchtime 1x ./internal/tests/interop
measure-pnr = $(BENCH_MAKE) pnr && printf 'routed = ' && cat build/pnr.json
measure-bfdd = internal/tests/interop/prepare build/interop && \
	BIERNIC_OUTAGE=1 BIERNIC_PEERS='$(abspath build/interop)' go test -count 1 -v -run '^TestOutageOfBfdd$$' ./internal/tests/interop
measure-edge = BIERNIC_EDGE_COST=1 go test -count 7 -v -run '^TestCostOfAPacket$$' ./internal/host/edge
measure-lab = GOFLAGS="$$(go env GOFLAGS) -skip=TestTutorial" $(BENCH_MAKE) test-lab
measure-software = $(BENCH_GO) -bench AgainstSoftware -benchtime 1x ./testbench
measure-planner = echo "cores: $$(nproc)" && $(BENCH_GO) -bench PlanOneRouter -benchtime 500ms ./frr
measure-corpus = $(BENCH_GO) -bench Kdl -benchtime 3x ./internal/netplan ./internal/check/verify && \
	$(BENCH_GO) -bench SimGeant -benchtime 1x ./cmd/nicmgr
measure-simulator = $(BENCH_GO) -bench Simulator -benchtime 5x -count 7 ./testbench && verilator --version | awk '{ print "verilator:", $$2 }'

bench-bfdd bench-edge bench-lab: need-root
bench-corpus: need-corpus
bench-rtl bench-outage bench-software bench-corpus bench-simulator: sim-tools
bench-outage: build

# A run that fails, or lacks a figure of the page, stays in PART.log and replaces nothing.
$(BENCH_UNTIMED) $(BENCH_TIMED): private SHELL := bash
$(BENCH_UNTIMED) $(BENCH_TIMED): bench-%:
	@mkdir -p build/bench
	set -o pipefail; { $(measure-$*); } 2>&1 | tee build/bench/$*.log
	@go run ./internal/tools/benchpage -check build/bench/$*.log
	@mv build/bench/$*.log build/bench/$*.txt

need-root:
	@test "$$(id -u)" = 0 || { echo "bench-bfdd, bench-edge and bench-lab need root, to make network namespaces" >&2; exit 1; }

need-corpus:
	@test -d "$$BIERNIC_CORPUS/topologies/zoo" || \
		{ echo "bench-corpus needs BIERNIC_CORPUS to name the public networks; see docs/reference/development.md" >&2; exit 1; }
