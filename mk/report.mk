# The pages of verify and sim, in headless Chromium. Abilene and Cogentco need BIERNIC_CORPUS.

REPORT_TEST := BIERNIC_BROWSER=chromium BIERNIC_SCREENSHOTS='$(abspath build/report)' go test -count 1 ./internal/tests/report

.PHONY: report-tools test-report report-picture

report-tools: build sim-tools
	@scripts/need chromium
	@rm -rf build/report && mkdir -p build/report

test-report: report-tools
	$(REPORT_TEST) -v

report-picture: report-tools
	@test -n "$$BIERNIC_CORPUS" || { echo "the picture shows Abilene, so BIERNIC_CORPUS must be set" >&2; exit 1; }
	@scripts/need pngquant
	$(REPORT_TEST) -run '^TestAbilene$$'
	pngquant --force --strip --nofs --output docs/reference/report.png 128 build/report/abilene.png
