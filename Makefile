# Each target installs the tools that it lacks.

GOLANGCI_LINT := v2.15.0
LINTER := bin/golangci-lint-$(GOLANGCI_LINT)/golangci-lint
RTL := $(wildcard hw/verilog/*.v)
VERILATE := verilator -Wall -y hw/verilog hw/verilog/biernic_core.v

# The two-port build may take 5% of an Alveo U250.
SYNTH_PORTS ?= 2
SYNTH_REPAIR_BITS ?= 256
SYNTH_LIMITS ?= -max-luts 86000 -max-levels 6

.PHONY: build demo check test test-short test-race synth lint lint-go lint-rtl lint-cxx generate sim-tools clean

build:
	CGO_ENABLED=0 go build -o bin/nicmgr ./cmd/nicmgr

demo: build sim-tools
	@scripts/demo

# What to run before a commit.
check:
	@$(MAKE) --no-print-directory -j2 --output-sync=target test-short lint

test: sim-tools
	go test -timeout 30m ./...

# No model can be kept under that path, so a test that builds one without calling testkit.NeedsModel fails at once.
test-short: api-tools $(LINTER)
	BIERNIC_CACHE=/dev/null/call-testkit.NeedsModel BIERNIC_CORPUS= go test -short ./...

test-race: sim-tools
	go test -race -timeout 30m ./bfd ./tablemgr ./internal/adapter/... ./internal/router/... ./internal/serve/...

synth: build/core-$(SYNTH_PORTS)-$(SYNTH_REPAIR_BITS).json
	@go run ./internal/tools/synthreport $(SYNTH_LIMITS) $<

build/core-%.json: $(RTL) $(wildcard hw/verilog/*.vh) hw/synth/xcup.ys
	@scripts/need yosys
	@mkdir -p build
	@echo "Synthesizing $(SYNTH_PORTS) ports, which takes some minutes; the log is build/synth.log"
	@yosys -q -w 'Resizing cell port' -l build/synth.log -p 'read_verilog -sv -defer -Ihw/verilog $(RTL)' \
		-p 'chparam -set PORTS $(SYNTH_PORTS) -set REPAIR_BITS $(SYNTH_REPAIR_BITS) biernic_core' \
		-p 'script hw/synth/xcup.ys; write_json $@'

lint: lint-go lint-rtl lint-cxx

lint-go: $(LINTER)
	@unformatted=$$(gofmt -l $$(go list -f '{{.Dir}}' ./...)); test -z "$$unformatted" || { echo "gofmt: $$unformatted"; exit 1; }
	go mod tidy -diff
	go run ./internal/tools/regsgen -check
	CGO_ENABLED=0 go build ./...
	go vet ./...
	$< run

bin/golangci-lint-%/golangci-lint:
	GOBIN='$(abspath $(@D))' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$*

# The default build, the smallest, and the widest of each kind.
lint-rtl: sim-tools
	$(VERILATE) --lint-only
	$(VERILATE) --lint-only -GPORTS=1 -GBSL=64 -GTABLES=2 -GROWS=8 -GADJACENCIES=8 -GLABELS=8 -GBFD_SESSIONS=32
	$(VERILATE) --lint-only -GPORTS=2 -GBSL=1024 -GTABLES=64 -GDOWN_BITS=256 -GADJACENCIES=1024 -GLABELS=4096 -GBFD_SESSIONS=4096
	$(VERILATE) --lint-only -GPORTS=1 -GROWS=512 -GBFD_SESSIONS=0 -GREPAIR_BITS=0 --unroll-count 1024
	$(VERILATE) --lint-only -GPORTS=16 -GBSL=128 -GROWS=8

lint-cxx: sim-tools
	@mkdir -p build/lint
	$(VERILATE) --cc --Mdir build/lint
	for source in hw/sim/*.cpp; do \
		g++ -std=c++17 -O2 -Wall -Wextra -Werror -isystem build/lint \
			-isystem "$$(verilator --getenv VERILATOR_ROOT)/include" -c -o /dev/null $$source || exit; \
	done

generate:
	go run ./internal/tools/regsgen

sim-tools:
	@scripts/need verilator g++ make

clean:
	rm -rf bin build

include mk/*.mk

.DELETE_ON_ERROR:
