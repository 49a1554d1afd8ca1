# The simulator on conda-forge's newest Verilator. Every other target uses the one on the path.

# Go's ./... passes over a folder whose name starts with an underscore.
NEWEST_VERILATOR := build/_verilator

.PHONY: test-verilator

$(NEWEST_VERILATOR)/bin/verilator:
	micromamba create --yes --quiet --prefix '$(abspath $(NEWEST_VERILATOR))' --override-channels --channel conda-forge verilator

ifneq ($(shell command -v micromamba),)
# These need only the default model. They check its forwarding, repair, BFD and cycle counts.
test-verilator: $(NEWEST_VERILATOR)/bin/verilator
	@scripts/need g++
	@$< --version
	PATH='$(abspath $(<D))':"$$PATH" go test -count 1 ./testbench -build default \
		-run '^Test(RandomTraffic|RandomSwitchovers|PruneAndGraft|BFDMovesTrafficByItself|Latency|SwitchoverDelay)$$'
else
test-verilator:
	@echo "test-verilator needs micromamba (https://mamba.readthedocs.io), which Debian 12 lacks, and was not run" >&2; test "$$CI" != true
endif
