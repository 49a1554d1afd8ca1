# The formal proofs. `make formal PROOFS=queue` runs those whose names match.

.PHONY: formal

formal:
	@scripts/need yosys
	go test ./internal/tools/formal
	go run ./internal/tools/formal -run '$(PROOFS)'
