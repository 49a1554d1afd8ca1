# The host edge's eBPF object, which is committed so that users need no clang.

EDGE_OBJECT := internal/host/edge/bpf/edge.o
# Another version of clang makes other code. The BTF that describes the maps needs -g; the rest of it is stripped.
EDGE_CLANG ?= clang-14
EDGE_STRIP ?= llvm-strip-14

.PHONY: edge-tools generate-edge lint-edge build/edge.o

edge-tools:
	@scripts/need $(EDGE_CLANG)
	@command -v $(EDGE_STRIP) >/dev/null || scripts/need llvm-14
	@test -f /usr/include/bpf/bpf_helpers.h || scripts/need libbpf-dev

build/edge.o: edge-tools
	@mkdir -p build
	cd internal/host/edge/bpf && $(EDGE_CLANG) -target bpfel -mcpu=v2 -O2 -g -Wall -Wextra -Werror -fdebug-compilation-dir=. \
		-idirafter "/usr/include/$$($(EDGE_CLANG) -print-multiarch)" -c edge.c -o '$(abspath $@)'
	$(EDGE_STRIP) -g $@

generate: generate-edge
generate-edge: build/edge.o
	cp $< $(EDGE_OBJECT)

lint: lint-edge
lint-edge: build/edge.o
	@cmp -s $< $(EDGE_OBJECT) || { echo "$(EDGE_OBJECT) is stale: run make generate"; exit 1; }
