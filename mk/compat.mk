# What the last release offers must keep working.

RELEASE := 6a17354
RELEASE_TREE := build/_release-$(RELEASE)
COMPAT = PATH='$(TOOLS)':"$$PATH" go run ./internal/tools/compat -run '$(SURFACES)'

.PHONY: compat compat-record test-release same-output

# `make compat SURFACES='go|flags'` takes those whose names match.
compat: api-tools sim-tools
	$(COMPAT)

# At a release: set RELEASE, add samples for its new commands, fields and formats of state, and run this as root.
compat-record: sim-tools $(RELEASE_TREE)
	$(COMPAT) -write -tree $(RELEASE_TREE)

OLD ?= $(RELEASE_TREE)/bin/nicmgr
BESIDE_RELEASE = BIERNIC_RELEASE='$(abspath $(OLD))' go test -count 1 -timeout 1h ./internal/tests/release

# An upgrade from the release, both ways to roll it back, and a second upgrade.
test-release: build sim-tools $(OLD)
	$(BESIDE_RELEASE) -run '^TestUpgradeAndRollBack$$'

# For a change that must leave plan, verify and compare as they are. OLD names another nicmgr than the release's.
# QUICK=1 takes the examples and a few of BIERNIC_CORPUS; NETWORKS=examples or NETWORKS=corpus/Geant, those that match.
same-output: build $(OLD)
	@mkdir -p build
	$(BESIDE_RELEASE) -v $(if $(QUICK),-short) -run '^TestSameOutput$$/$(NETWORKS)' > build/same-output.log; \
		status=$$?; grep -vE '^ *(=== |--- PASS)' build/same-output.log; exit $$status

$(RELEASE_TREE)/bin/nicmgr: | $(RELEASE_TREE)
	cd $(RELEASE_TREE) && CGO_ENABLED=0 go build -buildvcs=false -o bin/nicmgr ./cmd/nicmgr

$(RELEASE_TREE):
	@git cat-file -e '$(RELEASE)^{commit}' 2>/dev/null || git fetch --unshallow || \
		{ echo "The release $(RELEASE) is not in this checkout's history, and is built from it." >&2; exit 1; }
	@rm -rf $@.new && mkdir -p $@.new
	git archive -o $@.new/tar $(RELEASE) && tar -xf $@.new/tar -C $@.new && rm $@.new/tar && mv $@.new $@
