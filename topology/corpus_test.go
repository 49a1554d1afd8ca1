package topology

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// corpus returns the files that match pattern in the folder that BIERNIC_CORPUS names.
func corpus(t *testing.T, pattern string) []string {
	t.Helper()
	dir := os.Getenv("BIERNIC_CORPUS")
	if dir == "" {
		t.Skip("set BIERNIC_CORPUS to a folder that holds topologies/ and vectors/")
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join("..", dir)
	}
	files, _ := filepath.Glob(filepath.Join(dir, pattern))
	if len(files) == 0 {
		t.Fatalf("no %s in %s", pattern, dir)
	}
	return files
}

func readText(t *testing.T, file string) string {
	t.Helper()
	data, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func stem(file string) string { return strings.TrimSuffix(filepath.Base(file), filepath.Ext(file)) }

func TestCorpusZoo(t *testing.T) {
	want := map[string]string{}
	for _, row := range strings.Split(strings.TrimSpace(readText(t, corpus(t, "vectors/zoo-coverage.tsv")[0])), "\n")[1:] {
		cells := strings.Split(row, "\t")
		want[cells[0]] = cells[1] + " " + cells[2]
	}
	files := corpus(t, "topologies/zoo/*.gml")
	wantEqual(t, "files", len(files), len(want))
	for _, file := range files {
		n, _ := mustParse(t, "format by content", readText(t, file), "")
		wantEqual(t, file, fmt.Sprint(len(n.Nodes), len(n.Links)), want[stem(file)])
		checkComplete(t, n)
	}
}

func TestCorpusSNDlib(t *testing.T) {
	dist := regexp.MustCompile(`\bdist (\S+)`)
	for _, file := range corpus(t, "topologies/sndlib/*.gml") {
		text := readText(t, file)
		n, _ := mustParse(t, file, text, "dist")
		if stats := fmt.Sprintf("nodes %d\n    links %d\n", len(n.Nodes), len(n.Links)); !strings.Contains(text, stats) {
			t.Fatalf("%s does not say %q", file, stats)
		}
		for i, m := range dist.FindAllStringSubmatch(text, -1) {
			km, _ := strconv.ParseFloat(m[1], 64)
			wantEqual(t, file, n.Links[i].B.Cost, uint32(max(1, math.Round(km))))
		}
	}
}

func TestCorpusGraphMLEqualsGML(t *testing.T) {
	for _, file := range corpus(t, "topologies/zoo-graphml/*.graphml") {
		got, _ := mustParse(t, file, readText(t, file), "")
		want, _ := mustParse(t, "twin.gml", readText(t, corpus(t, "topologies/zoo/"+stem(file)+".gml")[0]), "")
		wantEqual(t, file, got.Nodes, want.Nodes)
		// Some twins list their edges in another order.
		sorted := func(n *Network) [][4]int {
			return slices.SortedFunc(slices.Values(costs(n)), func(a, b [4]int) int { return slices.Compare(a[:], b[:]) })
		}
		wantEqual(t, file, sorted(got), sorted(want))
	}
}
