# The formal proofs. `make formal PROOFS=queue` runs those whose names match.

.PHONY: formal

formal:
	@scripts/need yosys
	go test ./internal/formal
	go run ./internal/formal -run '$(PROOFS)'
