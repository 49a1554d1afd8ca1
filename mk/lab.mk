# Applications' multicast across a lab of simulated NICs, with FRRouting's ospfd.

.PHONY: lab-tools test-lab

lab-tools: sim-tools
	@scripts/need socat iperf
	@internal/tests/interop/prepare build/interop

ifeq ($(shell id -u),0)
test-lab: build lab-tools
	BIERNIC_PEERS='$(abspath build/interop)' go test -count 1 -timeout 20m -v ./internal/tests/lab
else
test-lab:
	@echo "test-lab needs root, to make network namespaces and TAPs, and was not run" >&2; test "$$CI" != true
endif
