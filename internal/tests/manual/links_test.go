// Package manual checks the README and the pages under docs.
package manual

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const repository = "../../.."

var (
	fenced      = regexp.MustCompile("(?ms)^ *```.*?^ *```")
	code        = regexp.MustCompile("`[^`\n]*`")
	link        = regexp.MustCompile(`\]\(([^)\s]*)[^)]*\)`)
	heading     = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	punctuation = regexp.MustCompile(`[^\pL\pN_ -]`)
)

func prose(path string) string {
	return fenced.ReplaceAllString(string(testkit.Must(os.ReadFile(path))), "")
}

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

func pages() []string {
	return append(testkit.Must(filepath.Glob(repository+"/docs/*.md")), testkit.Must(filepath.Glob(repository+"/docs/*/*.md"))...)
}

func TestEveryLinkResolves(t *testing.T) {
	for _, page := range append(pages(), repository+"/README.md") {
		if _, broken := follow(page); broken != nil {
			t.Errorf("%s: %q lead nowhere", filepath.Base(page), broken)
		}
	}
}

func TestTheReadmeLeadsToEveryPage(t *testing.T) {
	linked, _ := follow(repository + "/README.md")
	for _, page := range pages() {
		if !slices.Contains(linked, page) {
			t.Errorf("the README has no link to %s", filepath.Base(page))
		}
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	page := testkit.TempFile(t, "a.md", "# What `x` does: 1\n## B\n## B\n```sh\n# c\n[](none)\n```\n"+
		"[](#what-x-does-1) [`a`](a.md#b-1) `[](none)` [](https://example.org/none) [](#c) ![](b.png) [two\nlines](a.md#b-2)")
	if _, broken := follow(page); !slices.Equal(broken, []string{"#c", "b.png", "a.md#b-2"}) {
		t.Errorf("found %q", broken)
	}
}
