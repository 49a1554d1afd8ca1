# Places and routes a part of the core, as a check of the estimate.

NARROW := hw/synth/biernic_narrow.v

.PHONY: pnr lint-narrow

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
