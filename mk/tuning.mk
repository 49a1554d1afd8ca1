# Checks of the estimate, and of the simulator's speed.

# The last commit before the simulator was tuned.
SIM_BASE ?= 573738f
NARROW := hw/synth/biernic_narrow.v

.PHONY: pnr bench-sim lint-narrow

pnr: build/narrow-routed.json
	@go run ./internal/tools/synthreport -routed 'iCE40 HX8K' $< > build/pnr.json
	@echo "Placed and routed by nextpnr for an iCE40; not run on a board, and no figure for a card."
	@cat build/pnr.json

# An iCE40 has no LUT RAM, so the rows become registers. Carry chains are off, as in make synth.
# Eight cells share one enable, which would leave the placer no room, so enables become logic.
build/narrow-routed.json: $(NARROW) $(RTL) $(wildcard hw/verilog/*.vh)
	@scripts/need yosys nextpnr-ice40
	@mkdir -p build
	@yosys -q -w 'Resizing cell port' -l build/narrow-synth.log -p 'read_verilog -sv -defer -Ihw/verilog $(RTL) $<; hierarchy -top biernic_narrow' \
		-p 'setattr -unset ram_style a:ram_style=distributed; synth_ice40 -nocarry -nodffe -top biernic_narrow -json build/narrow.json'
	nextpnr-ice40 -q -l build/narrow-pnr.log --hx8k --package ct256 --seed 1 --json build/narrow.json --report $@

lint: lint-narrow
lint-narrow: sim-tools
	verilator --lint-only -Wall -y hw/verilog $(NARROW)

# Both commits run this one's benchmark of a router, and then their own nicmgr sim, by turns.
SIM_NETWORK := sim examples/seven.yaml --from B1 --fail-link B1:B6 --packets

bench-sim: sim-tools
	@rm -rf build/_base && mkdir -p build/_base
	git archive $(SIM_BASE) | tar -x -C build/_base
	cd build/_base && sed -i 's/^func BenchmarkSimulator/func benchmarkOfBase/' testbench/*_test.go && \
		cp ../../testbench/simulator_test.go testbench && \
		go test -c -vet=off -o ../base.test ./testbench && go build -o ../base.nicmgr ./cmd/nicmgr
	go test -c -o build/now.test ./testbench && go build -o build/now.nicmgr ./cmd/nicmgr
	@for side in base now; do build/$$side.nicmgr $(SIM_NETWORK) 100 > /dev/null || exit; done
	@echo "base: $(SIM_BASE)"
	@for round in 1 2 3 4 5 6 7; do for side in base now; do \
		build/$$side.test -test.run '^$$' -test.bench '^BenchmarkSimulator$$' -test.benchtime 10x > build/$$side.txt || \
			{ cat build/$$side.txt; exit 1; }; \
		sed -n "/frames.s/s|^BenchmarkSimulator|&/$$side|p" build/$$side.txt; \
		start=$$(date +%s%N); build/$$side.nicmgr $(SIM_NETWORK) 3000 > build/$$side.txt 2>&1 || { cat build/$$side.txt; exit 1; }; \
		echo "BenchmarkNetwork/$$side 1 $$((3000 * 1000000000 / ($$(date +%s%N) - start))) packets/s"; \
	done; done
