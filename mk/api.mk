# The gRPC API: its generated code, its lint, and the outside client that tests it.

TOOLS := $(abspath bin/tools)
API_TOOLS := github.com/bufbuild/buf/cmd/buf@v1.75.0 \
	google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12 \
	google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2
BUF := cd api && PATH='$(TOOLS)':"$$PATH" buf

.PHONY: api-tools generate-api lint-api

# Go's build cache makes this quick once they are there.
api-tools:
	@for tool in $(API_TOOLS); do GOBIN='$(TOOLS)' go install $$tool || exit; done

generate: generate-api
generate-api: api-tools
	$(BUF) generate

lint: lint-api
lint-api: api-tools
	$(BUF) lint
	$(BUF) format --diff --exit-code
	rm -rf build/_api && $(BUF) generate --output ../build/_api
	@diff -r -x '*.proto' api/biernic build/_api/biernic || { echo "api/ is stale: run make generate"; exit 1; }
