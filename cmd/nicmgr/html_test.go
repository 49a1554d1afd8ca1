package main

import (
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A drawnPage is the part of a page's data that the flags decide. internal/tests/report looks at what a browser makes of it.
type drawnPage struct {
	Settings []string
	Opening  string
	Failures []struct{ Key, Label string }
	Sources  []struct {
		Node   int
		Tree   []int
		Before struct{ R [][4]int }
		After  []*struct{ R [][4]int }
	}
	Tables []struct {
		Title string
		Cells [][]string
	}
}

// draw runs a command with --html, which must not change what it prints.
func draw(t *testing.T, status int, args ...string) drawnPage {
	t.Helper()
	dir := t.TempDir()
	want, _ := invoke(t, status, slices.DeleteFunc(slices.Clone(args), func(arg string) bool {
		return args[0] == "verify" && (strings.HasPrefix(arg, "--from=") || strings.HasPrefix(arg, "--to="))
	})...)
	if got, _ := invoke(t, status, append(args, "--html", dir+"/page.html")...); got != want {
		t.Errorf("with --html:\n%s\nwithout:\n%s", got, want)
	}
	if files := testkit.Must(os.ReadDir(dir)); len(files) != 1 {
		t.Errorf("the folder holds %v", files)
	}
	page := testkit.Must(os.ReadFile(dir + "/page.html"))
	return decodeJSON[drawnPage](t, string(regexp.MustCompile(`type="application/json">(.*?)</script>`).FindSubmatch(page)[1]))
}

func TestVerifyPage(t *testing.T) {
	if p := draw(t, 0, "verify", sevenRouters); len(p.Sources) != 7 || len(p.Failures) != 15 || len(p.Sources[0].Before.R) != 6 {
		t.Errorf("by default: %+v", p)
	}
	p := draw(t, 0, "verify", sevenRouters, "--from=B3", "--from=B5", "--to=B5", "--to=B1", "--double", "--json")
	if s := p.Sources; len(s) != 2 || s[0].Node != 2 || len(s[0].Before.R) != 2 || len(s[1].Before.R) != 1 || p.Tables[len(p.Tables)-1].Title != "Two failures at once" {
		t.Errorf("for two sources: %+v", p)
	}
	p = draw(t, 0, "verify", teFigure2, "--te", "--trees=10", "--from=A", "--to=D", "--to=H")
	if !slices.Equal(p.Sources[0].Tree, []int{1, 4, 36, 39, 44, 52, 58}) || !slices.Contains(p.Settings, "BIER-TE") {
		t.Errorf("with --te: %+v", p)
	}
	islands := testkit.TempFile(t, "islands.yaml", "nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}]\nlinks: [{a: B, b: C}]")
	for _, flag := range []string{"--te=false", "--te"} {
		if r := draw(t, 0, "verify", islands, flag).Sources[0].Before.R; len(r) != 2 || r[0][1] != int(verify.CutOff) {
			t.Errorf("from an island, with %s: %v", flag, r)
		}
	}
}

func TestAPageShowsFaults(t *testing.T) {
	plan, _ := invoke(t, 0, "plan", sevenRouters, "--json", "--router", "B1")
	damaged := testkit.TempFile(t, "damaged.json", strings.Replace(plan, `{"node":"B3"},{"node":"B4"}`, `{"node":"B4"}`, 1))
	faults := draw(t, 1, "verify", sevenRouters, "--plan", damaged).Tables[0]
	if want := []string{"B6 dead", "loss", "B1", "B5", "B7", "the copy is sent into the failure"}; faults.Title != "Faults" || !slices.Equal(faults.Cells[1], want) {
		t.Errorf("got %q", faults)
	}
}

func TestSimPage(t *testing.T) {
	testkit.NeedsModel(t)
	sim := func(flags string) drawnPage {
		return draw(t, 0, append([]string{"sim", sevenRouters, "--from=B1", "--to=B5", "--packets=40"}, strings.Fields(flags)...)...)
	}
	p := sim("--fail-link=B1:B6 --strategy=none --reconverge=4us")
	if after := p.Sources[0].After; len(after) != 3 || p.Opening != p.Failures[1].Key || after[1].R[0][1] != int(verify.Lost) || after[2].R != nil {
		t.Errorf("B5 should get nothing until reconvergence: %+v", p)
	}
	if p = sim("--fail-node=B1"); len(p.Failures) != 2 || p.Sources[0].After[1] != nil {
		t.Errorf("with a dead source: %+v", p)
	}
	if p = sim("--packets=1"); len(p.Failures) != 0 || p.Sources[0].Before.R[0][1] != int(verify.Delivered) {
		t.Errorf("without a failure: %+v", p)
	}
}

func TestBadOutputsAreRefusedAtOnce(t *testing.T) {
	network := testkit.TempFile(t, "net.yaml", "this is not read")
	dir := filepath.Dir(network)
	testkit.Check(t, errors.Join(os.Symlink(network, dir+"/link"), syscall.Mkfifo(dir+"/pipe", 0o600)))
	for path, want := range map[string]string{
		"":                      "needs the name of a file",
		dir + "/new/":           "needs the name of a file",
		dir:                     "is not a regular file",
		dir + "/pipe":           "is not a regular file",
		dir + "/none/page.html": "cannot write " + dir + "/none/page.html: no such file or directory",
		network + "/page.html":  "not a directory",
		dir + "/./net.yaml":     "would overwrite " + network,
		dir + "/link":           "would overwrite " + network,
	} {
		for _, args := range [][]string{{"verify", "--html"}, {"sim", "--from=A", "--html"}} {
			_, diagnostics := invoke(t, 2, append(args, path, network)...)
			testkit.Contains(t, diagnostics, args[len(args)-1], want)
		}
	}
	_, diagnostics := invoke(t, 2, "verify", sevenRouters, "--plan", network, "--html", network)
	testkit.Contains(t, diagnostics, "would overwrite")
	if files := testkit.Must(os.ReadDir(dir)); len(files) != 3 {
		t.Errorf("the folder holds %v", files)
	}
}

func TestAnOutputIsReplacedWholeOrNotAtAll(t *testing.T) {
	path := testkit.TempFile(t, "page.html", "old")
	link := filepath.Dir(path) + "/link"
	testkit.Check(t, errors.Join(os.Chmod(path, 0o640), os.Symlink("page.html", link)))
	for _, c := range []struct {
		err  error
		want string
	}{{errors.New("interrupted"), "old"}, {nil, "new"}} {
		err := (&output{"html", link}).write(func(file *os.File) error {
			testkit.Must(file.WriteString("new"))
			return c.err
		})
		got, files := string(testkit.Must(os.ReadFile(path))), testkit.Must(os.ReadDir(filepath.Dir(path)))
		if mode := testkit.Must(os.Stat(path)).Mode(); !errors.Is(err, c.err) || got != c.want || len(files) != 2 || mode != 0o640 {
			t.Errorf("after %v: %v, %q with mode %v, among %v", c.err, err, got, mode, files)
		}
	}
}

func TestBadVerifyFlags(t *testing.T) {
	html := "--html=" + t.TempDir() + "/page.html"
	silent := testkit.TempFile(t, "silent.yaml", "nodes: [{name: A}, {name: B, bfr-id: 1}]\nlinks: [{a: A, b: B}]")
	for want, args := range map[string][]string{
		"--from needs --html":           {sevenRouters, "--from=B1"},
		"--to needs --html":             {sevenRouters, "--to=B1"},
		`--from: unknown node "Z"`:      {sevenRouters, html, "--from=Z"},
		`--to: unknown node "Z"`:        {sevenRouters, html, "--to=Z"},
		`--from: "A" has no bfr-id`:     {silent, html, "--from=A"},
		"nobody can receive":            {silent, html},
		"--pairs needs --double":        {sevenRouters, "--pairs=3"},
		"fewer than two nodes":          {silent, "--double"},
		"--pairs is 0":                  {sevenRouters, "--double", "--pairs=0"},
		"--seed needs --te or --double": {sevenRouters, "--seed=3"},
	} {
		out, diagnostics := invoke(t, 2, append([]string{"verify"}, args...)...)
		if testkit.Contains(t, diagnostics, want); out != "" {
			t.Errorf("%q printed %q", args, out)
		}
	}
}
