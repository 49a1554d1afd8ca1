# Every fuzz target in turn. Go keeps a failing input in the package's testdata/fuzz, where make test runs it again.

FUZZTIME ?= 10s
FUZZ ?= .
FUZZFLAGS ?=

.PHONY: fuzz

fuzz: sim-tools
	@failed=; ran=; \
	for found in $$(grep -roE --include='*_test.go' --exclude-dir='_*' '^func Fuzz\w+' . | sed 's|/[^/]*:func |:|' | grep -E '$(FUZZ)' | sort); do \
		echo "$$found"; ran=1; \
		go test -run '^$$' -fuzz "^$${found#*:}\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 100x $(FUZZFLAGS) "$${found%:*}" || failed="$$failed $$found"; \
	done; \
	test -n "$$ran" || { echo "no fuzz target matches FUZZ=$(FUZZ)" >&2; exit 1; }; \
	test -z "$$failed" || { echo "failed:$$failed" >&2; exit 1; }
