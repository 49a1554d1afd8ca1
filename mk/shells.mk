# The wrappers for OpenNIC and Corundum, and the test of the first under a real kernel's PCI stack.

SHELLS := hw/verilog/shells
LINT_SHELL := verilator -Wall -y hw/verilog -y $(SHELLS) -y $(SHELLS)/opennic -y $(SHELLS)/corundum \
	-GTABLES=2 -GROWS=8 -GADJACENCIES=8 -GLABELS=8 -GBFD_SESSIONS=32 -GREPAIR_BITS=64
OPENNIC := $(SHELLS)/opennic/biernic_opennic.v
CORUNDUM := $(SHELLS)/corundum/mqnic_app_block.v

.PHONY: lint-shells test-pci

lint: lint-shells
lint-shells: sim-tools
	@mkdir -p build/lint-shells
	$(LINT_SHELL) --lint-only -GPORTS=1 $(OPENNIC)
	$(LINT_SHELL) --cc --Mdir build/lint-shells -GPORTS=2 $(OPENNIC)
	$(LINT_SHELL) --lint-only -GIF_COUNT=1 -GPTP_TS_ENABLE=0 -GAXIL_APP_CTRL_ADDR_WIDTH=20 $(CORUNDUM)
	$(LINT_SHELL) --lint-only -GIF_COUNT=2 -GPORTS_PER_IF=2 $(CORUNDUM)
	$(LINT_SHELL) --cc --Mdir build/lint-shells $(CORUNDUM)
	for source in internal/tests/shells/harness/*.cpp; do \
		g++ -std=c++17 -O1 -Wall -Wextra -Werror -isystem build/lint-shells \
			-isystem "$$(verilator --getenv VERILATOR_ROOT)/include" -c -o /dev/null $$source || exit; \
	done

test-pci: build sim-tools
	@internal/tests/pci/prepare build/pci
	CGO_ENABLED=0 go build -o build/pci/init ./internal/tests/pci/guest
	CGO_ENABLED=0 go test -c -o build/pci/edge.test ./internal/host/edge
	BIERNIC_GUEST='$(abspath build/pci)' go test -count 1 -v ./internal/tests/pci
