# BFD against FRRouting, BIRD, tshark and gnmi_cli, in network namespaces.

GNMI_CLI := v0.14.1

.PHONY: gnmi-cli test-interop

gnmi-cli: bin/tools/gnmi_cli

bin/tools/gnmi_cli: mk/interop.mk
	GOBIN='$(abspath $(@D))' go install github.com/openconfig/gnmi/cmd/gnmi_cli@$(GNMI_CLI)
	@touch $@

ifeq ($(shell id -u),0)
# The cases mostly wait for timers, so all run at once.
test-interop: build sim-tools gnmi-cli
	@internal/tests/interop/prepare build/interop
	BIERNIC_PEERS='$(abspath build/interop)' go test -count 1 -parallel 8 -timeout 15m -v ./internal/tests/interop
else
test-interop:
	@echo "test-interop needs root, to make network namespaces and TAPs, and was not run" >&2; test "$$CI" != true
endif
