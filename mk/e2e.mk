# The black-box tests of nicmgr, and the outside client that they run.

GRPCURL := v1.9.4

.PHONY: grpcurl test-e2e

grpcurl: bin/tools/grpcurl

bin/tools/grpcurl: mk/e2e.mk
	GOBIN='$(abspath $(@D))' go install github.com/fullstorydev/grpcurl/cmd/grpcurl@$(GRPCURL)
	@touch $@

test: grpcurl

test-e2e: sim-tools grpcurl
	go test -count 1 -timeout 30m -v ./internal/tests/e2e
