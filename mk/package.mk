# Installing, and the Debian package.

PREFIX ?= /usr/local

.PHONY: install deb test-package

# What is built knows its version, even where Go is set up not to ask git.
build test-package: export GOFLAGS := $(shell go env GOFLAGS 2>/dev/null) -buildvcs=auto

# Under sudo, go is often not on the PATH. What `make` has built is then installed.
install: $(if $(shell command -v go),build)
	@test -x bin/nicmgr || { echo "There is no bin/nicmgr, and no go to build it: run make first" >&2; exit 1; }
	packaging/install bin/nicmgr '$(DESTDIR)' '$(PREFIX)'

deb: build
	@rm -f build/nicmgr_*.deb
	@packaging/deb/build bin/nicmgr build

test-package: build sim-tools
	@command -v systemd-analyze >/dev/null || scripts/need systemd
	packaging/test bin/nicmgr
