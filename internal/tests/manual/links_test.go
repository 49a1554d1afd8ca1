// Package manual checks the README and the pages under docs: their links, and the commands that they show.
package manual

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const repository = "../../.."

var prefix = flag.String("prefix", "", "check the manual under this `folder`, such as an unpacked package's usr")

var (
	fenced      = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	code        = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]*)[^)]*\)`)
	heading     = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func read(path string) string { return string(testkit.Must(os.ReadFile(path))) }

func prose(path string) string { return fenced.ReplaceAllString(read(path), "") }

// anchors are made as GitHub makes them.
func anchors(page string) (all []string) {
	seen := map[string]int{}
	for _, h := range heading.FindAllStringSubmatch(prose(page), -1) {
		name := strings.ReplaceAll(punctuation.ReplaceAllString(strings.ToLower(link.ReplaceAllString(h[1], "")), ""), " ", "-")
		if seen[name]++; seen[name] > 1 {
			name += fmt.Sprint("-", seen[name]-1)
		}
		all = append(all, name)
	}
	return all
}

// follow returns the files to which a page's relative links lead, and the links that lead nowhere.
func follow(page string) (files, broken []string) {
	for _, l := range link.FindAllStringSubmatch(code.ReplaceAllString(prose(page), ""), -1) {
		if strings.Contains(l[1], "://") {
			continue
		}
		file, anchor, hasAnchor := strings.Cut(l[1], "#")
		if file == "" {
			file = filepath.Base(page)
		}
		file = filepath.Join(filepath.Dir(page), file)
		if _, err := os.Stat(file); err != nil || hasAnchor && !slices.Contains(anchors(file), anchor) {
			broken = append(broken, l[1])
		} else {
			files = append(files, file)
		}
	}
	return files, broken
}

// pages returns the README of a tree, and then all that is under its docs.
func pages(t *testing.T, root string) []string {
	t.Helper()
	all := []string{filepath.Join(root, "README.md")}
	testkit.Check(t, filepath.WalkDir(filepath.Join(root, "docs"), func(path string, _ fs.DirEntry, err error) error {
		if filepath.Ext(path) == ".md" {
			all = append(all, path)
		}
		return err
	}))
	return all
}

func wantLinksToResolve(t *testing.T, root string) {
	t.Helper()
	for _, page := range pages(t, root) {
		if _, broken := follow(page); broken != nil {
			t.Errorf("%s: %q lead nowhere", page, broken)
		}
	}
}

func TestEveryLinkResolves(t *testing.T) { wantLinksToResolve(t, repository) }

// An installation has none of the source, so a link that holds in the repository can break there.
func TestInstalledManual(t *testing.T) {
	top := *prefix
	if top == "" {
		top = t.TempDir()
		install := exec.Command("packaging/install", "/bin/true", "", top)
		install.Dir = repository
		testkit.Start(t, install).Succeeds()
	}
	doc := filepath.Join(top, "share/doc/nicmgr")
	wantLinksToResolve(t, doc)
	for _, file := range append(pages(t, repository), testkit.Must(filepath.Glob(repository+"/api/biernic/v1/*.proto"))...) {
		name := testkit.Must(filepath.Rel(repository, file))
		if installed, err := os.ReadFile(filepath.Join(doc, name)); err != nil || string(installed) != read(file) {
			t.Errorf("%s is not installed as it is: %v", name, err)
		}
	}
}

func TestTheReadmeLeadsToEveryPage(t *testing.T) {
	all := pages(t, repository)
	linked, _ := follow(all[0])
	for _, page := range all[1:] {
		if !slices.Contains(linked, page) {
			t.Errorf("the README has no link to %s", page)
		}
	}
}

// Comments, help texts and unit files name pages too.
func TestPagesThatTheSourceNamesExist(t *testing.T) {
	grep := exec.Command("grep", "-rIoE", `docs/[a-z/-]+\.md`, "--exclude-dir=testdata", "--exclude-dir=release",
		"api", "bfd", "cmd", "cosim", "driver", "frr", "hw", "internal", "mk", "packaging", "scripts", "tablemgr", "testbench", "topology", "Makefile")
	grep.Dir = repository
	for line := range strings.Lines(testkit.Start(t, grep).Succeeds()) {
		file, page, _ := strings.Cut(strings.TrimSpace(line), ":")
		if _, err := os.Stat(filepath.Join(repository, page)); err != nil {
			t.Errorf("%s names %s, which does not exist", file, page)
		}
	}
}

func TestTheGuidesTakeHalfAnHour(t *testing.T) {
	const wordsAMinute = 200
	words := 0
	for _, page := range testkit.Must(filepath.Glob(repository + "/docs/guide/*.md")) {
		words += len(strings.Fields(read(page)))
	}
	if words == 0 || words > 30*wordsAMinute {
		t.Errorf("the guides have %d words, commands and output included; want at most %d", words, 30*wordsAMinute)
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	page := testkit.TempFile(t, "a.md", "# What `x` does: 1\n## B\n## B\n```sh\n# c\n[](none)\n```\n"+
		"[](#what-x-does-1) [`a`](a.md#b-1) `[](none)` [](https://example.org/none) [](#c) ![](b.png) [two\nlines](a.md#b-2)")
	if _, broken := follow(page); !slices.Equal(broken, []string{"#c", "b.png", "a.md#b-2"}) {
		t.Errorf("found %q", broken)
	}
}
