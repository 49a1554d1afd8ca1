package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const output = `cpu: A Processor  
BenchmarkLogs
BenchmarkRate/a-2   	       1	  2500000 ns/op	        18.5 peak-MB
BenchmarkRate/b-2   	       1	  1000000 ns/op	        2 peak-MB
    cost_test.go:1: in its namespace:
        BenchmarkEdge/one-read 1 30 µs
        BenchmarkEdge/one-read 1 10 µs
        BenchmarkEdge/one-read 1 1200 µs
        BenchmarkEdge/one-read 1 20 µs
no-repair = {
  "luts": 64663, "device": "hx8k", "latches": 0
}
PASS
`

func TestFigures(t *testing.T) {
	parts := map[string]*part{"p": testkit.Must(readPart(testkit.TempFile(t, "p.txt", output)))}
	for text, want := range map[string]string{
		`fig "p/Rate/a" "ns/op" | show 0`:                                        "2,500,000",
		`fig "p/Rate/*" "ns/op" | times 1e-6 | show 1`:                           "1.0 to 2.5",
		`fig "p/Rate/*" "ns/op" | times 1e-7 | show 0`:                           "0",
		`fig "p/Rate/*" "peak-MB" | most | show 1`:                               "18.5",
		`fig "p/Rate/*" "peak-MB" | least | show 0`:                              "2",
		`fig "p/Rate/*" "ns/op" | over (fig "p/Rate/*" "peak-MB") | show 0`:      "135,135 to 500,000",
		`fig "p/Rate/a" "peak-MB" | minus (fig "p/Rate/b" "peak-MB") | show 1`:   "16.5",
		`fig "p/Edge/one-read" "µs" | median | show 0`:                           "25",
		`fig "p/Edge/one-read" "µs" | count | show 0`:                            "4",
		`both (fig "p/no-repair" "luts") (fig "p/no-repair" "latches") | show 0`: "0 to 64,663",
		`note "p" "cpu"`:    "A Processor",
		`note "p" "device"`: "hx8k",
	} {
		if got, missing, err := render("{{"+text+"}}", parts); string(got) != want || len(missing) > 0 || err != nil {
			t.Errorf("%s is %q, want %q; missing %v, error %v", text, got, want, missing, err)
		}
	}
}

func TestNothingIsWrittenWithoutEveryFigure(t *testing.T) {
	dir := t.TempDir()
	page := filepath.Join(dir, "page.md")
	testkit.Check(t, os.WriteFile(filepath.Join(dir, "p.txt"), []byte(output), 0o600))
	testkit.Check(t, os.WriteFile(filepath.Join(dir, "failed.log"), []byte(output), 0o600))
	testkit.Check(t, write(`{{fig "p/Rate/b" "peak-MB" | show 0}} MB`, dir, page))
	for text, want := range map[string]string{
		`{{fig "p/Rate/c" "ns/op" | median | show 0}} {{note "p" "frr"}}`: "make bench-p lacks:\n  ns/op of Rate/c\n  the line frr:",
		`{{fig "p/Rate/a" "ns/op" | over (fig "p/Rate/a" "MB")}}`:         "make bench-p lacks:\n  MB of Rate/a",
		`{{fig "failed/Rate/a" "ns/op"}}`:                                 "make bench-failed has not run; it gives:\n  ns/op of Rate/a",
		`{{fig "p/Rate/a" "ns/op" | over (fig "p/Rate/*" "ns/op")}}`:      "1 values cannot be paired with 2",
		`{{fig "p/Rate/a" "ns/op" | over (fig "p/no-repair" "latches")}}`: "give +Inf",
	} {
		if err := write(text, dir, page); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	if got := string(testkit.Must(os.ReadFile(page))); got != "2 MB" {
		t.Errorf("the page is %q", got)
	}
}

func TestCheckLooksAtOnePart(t *testing.T) {
	const text = `{{fig "p/Rate/a" "ns/op"}} {{fig "q/Other" "cycles"}}`
	testkit.Check(t, check(text, testkit.TempFile(t, "p.log", output)))
	for content, want := range map[string]string{
		"--- SKIP: BenchmarkRate\nPASS\n": "make bench-p lacks:\n  ns/op of Rate/a",
		"BenchmarkRate/a 1 NaN ns/op\n":   "Rate/a has NaN ns/op",
		output + `cut = {"luts": `:        "cut: unexpected EOF",
	} {
		if err := check(text, testkit.TempFile(t, "p.log", content)); err == nil || !strings.HasSuffix(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", content, err, want)
		}
	}
}

func TestThePageAndTheMakefileHaveTheSameParts(t *testing.T) {
	_, missing, err := render(performance, nil)
	testkit.Check(t, err)
	makefile := string(testkit.Must(os.ReadFile("../../../mk/bench.mk")))
	for _, m := range regexp.MustCompile(`(?m)^measure-(\w+) =`).FindAllStringSubmatch(makefile, -1) {
		if missing[m[1]] == nil || !strings.Contains(performance, "`make bench-"+m[1]+"`") {
			t.Errorf("the page has no figure of bench-%s, or does not name it", m[1])
		}
		delete(missing, m[1])
	}
	if len(missing) > 0 {
		t.Errorf("no target measures %v", missing)
	}
}
