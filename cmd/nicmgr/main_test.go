package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const sevenRouters = "../../examples/seven.yaml"

// invoke runs nicmgr, and fails the test unless it ends with that status.
func invoke(t *testing.T, status int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, diagnostics strings.Builder
	if got := run(args, &out, &diagnostics); got != status {
		t.Errorf("nicmgr %q: status %d, want %d\n%s", args, got, status, &diagnostics)
	}
	return out.String(), diagnostics.String()
}

func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func decodeJSON[T any](t *testing.T, text string) (value T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return value
}

func mustContain(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

func TestHelpAndVersion(t *testing.T) {
	out, _ := invoke(t, 0)
	mustContain(t, out, "plan", "verify")
	out, _ = invoke(t, 0, "--version")
	mustContain(t, out, "nicmgr version ")
}

func TestBadInputGetsOneMessage(t *testing.T) {
	zeroCost := tempFile(t, "zero.yaml", "nodes: [{name: A}, {name: B}]\nlinks:\n  - {a: A, b: B, cost: 0}\n")
	nonBFR := tempFile(t, "p.yaml", "nodes: [{name: P, bier: false}, {name: A, bfr-id: 1}]\nlinks: [{a: A, b: P}]\n")
	huge := tempFile(t, "huge.graphml", "<graphml><graph>"+numbered(`<node id="%d"/>`, 4097)+"</graph></graphml>")
	for want, args := range map[string][]string{
		`unknown command "paln"`:        {"paln"},
		"name a topology file":          {"plan"},
		`"x" is a second`:               {"verify", sevenRouters, "x"},
		"unknown flag: --rooter":        {"plan", sevenRouters, "--rooter", "B1"},
		`"best" is not one of ti-lfa`:   {"plan", sevenRouters, "--strategy", "best"},
		`"all" is not one of node`:      {"verify", sevenRouters, "--protect", "all"},
		`"wide" is not one of extended`: {"plan", sevenRouters, "--layout", "wide"},
		"must be a power of two":        {"plan", sevenRouters, "--device-size", "rows=9"},
		"missing.yaml":                  {"plan", "missing.yaml"},
		"zero.yaml:3":                   {"verify", zeroCost},
		`unknown node "B9"`:             {"plan", sevenRouters, "--router", "B9"},
		"bier: false":                   {"plan", nonBFR, "--router", "P"},
		`--fail-node: unknown node "X"`: {"plan", sevenRouters, "--fail-node", "X"},
		`--fail-link: unknown node "X"`: {"plan", sevenRouters, "--fail-link", "B1:X"},
		`no link joins "B1" and "B5"`:   {"plan", sevenRouters, "--fail-link", "B1:B5"},
		"numbered from 0 to 7":          {"plan", sevenRouters, "--fail-link", "8"},
		"neither two names":             {"plan", sevenRouters, "--fail-link", "B1"},
		`router "B2": too large`:        {"plan", sevenRouters, "--json", "--device-size", "ports=2"},
		"it needs 3 ports":              {"verify", sevenRouters, "--device-size", "ports=2"},
		"--plan: open missing.json":     {"verify", sevenRouters, "--plan", "missing.json"},
		"seven.yaml: line 1":            {"verify", sevenRouters, "--plan", sevenRouters},
		"verify takes at most 4096":     {"verify", huge},
	} {
		out, diagnostics := invoke(t, 2, args...)
		mustContain(t, diagnostics, want)
		if out != "" || strings.Count(diagnostics, "nicmgr: ")-strings.Count(diagnostics, "nicmgr: warning: ") != 1 {
			t.Errorf("nicmgr %q printed %q and %q", args, out, diagnostics)
		}
	}
}

func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("no space left") }

func TestFailedOutputIsAFailure(t *testing.T) {
	for _, command := range []string{"plan", "verify"} {
		var diagnostics strings.Builder
		if status := run([]string{command, sevenRouters}, fullDisk{}, &diagnostics); status != 1 {
			t.Errorf("%s: status %d", command, status)
		}
		mustContain(t, diagnostics.String(), "no space left")
	}
}

func TestPlanJSON(t *testing.T) {
	out, diagnostics := invoke(t, 0, "plan", sevenRouters, "--router", "B1", "--json")
	got := decodeJSON[struct {
		Routers []struct {
			Name    string
			Entries []any
		}
	}](t, out)
	want := decodeJSON[any](t, `{"bfr_id": 5, "paths": [
		{"nbr": "B6", "link": 0, "action": "plain", "fbm": [4, 5, 6, 7],
		 "backup": {"nbr": "B4", "link": 2, "action": "explicit", "protects": "node", "fbm": [5],
		            "segments": [{"node": "B3"}, {"node": "B4"}]}}]}`)
	if len(got.Routers) != 1 || got.Routers[0].Name != "B1" || !reflect.DeepEqual(got.Routers[0].Entries[3], want) || diagnostics != "" {
		t.Errorf("got %s%s", out, diagnostics)
	}
}

func TestPlanLayouts(t *testing.T) {
	args := []string{"plan", sevenRouters, "--router", "B1", "--strategy", "tunnel", "--fail-node", "B6", "--layout"}
	out, _ := invoke(t, 0, append(args, "single-backup")...)
	mustContain(t, out, "B1's primary BIFT\n", "| 5      | 1111000 | B6      |\n", "B1's backup BIFT\n",
		"| 3      | 0000100 | B3       | Tunnel |     | BFR-NBR B2 ", "| 5      | 0011000 | B5       | Tunnel | 1   | BFR-NBR B6 ")
	out, _ = invoke(t, 0, append(args, "per-failure")...)
	mustContain(t, out, "B1's backup BIFT for B6 (in use)\n", "B1's backup BIFT for B2\n", "| 5      | 0011000 | B5      | Tunnel ")
}

func TestNamesWithCommasAndColons(t *testing.T) {
	file := tempFile(t, "names.yaml", `
nodes: [{name: "a,b", bfr-id: 1}, {name: "x:y", bfr-id: 2}, {name: "a,b:x", bfr-id: 3}, {name: "y", bfr-id: 4}, {name: "z", bfr-id: 5}]
links: [{a: "a,b", b: "x:y"}, {a: "a,b:x", b: "y"}, {a: "z", b: "x:y"}, {a: "x:y", b: "z"}, {a: "z", b: "a,b"}]
`)
	out, _ := invoke(t, 0, "plan", file, "--json", "--router", "a,b", "--router", "z", "--router", "z", "--fail-link", "z:x:y")
	if strings.Count(out, `"name"`) != 2 || strings.Count(out, `"active":true`) != 2 {
		t.Errorf("want two routers, and both of z's parallel links down:\n%s", out)
	}
	_, diagnostics := invoke(t, 2, "plan", file, "--fail-link", "a,b:x:y")
	mustContain(t, diagnostics, "two ways")
}

func TestDeviceSizeNarrowsECMP(t *testing.T) {
	// Entries with two, three and four equal-cost paths divide the buckets in different ways.
	file := tempFile(t, "fan.yaml", "nodes: [{name: S}, {name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}, "+
		numbered("{name: M%d}, ", 4)+"]\nlinks: ["+numbered("{a: S, b: M%d}, ", 4)+numbered("{a: A, b: M%d}, ", 2)+
		numbered("{a: B, b: M%d}, ", 3)+numbered("{a: C, b: M%d}, ", 4)+"]\n")
	out, diagnostics := invoke(t, 0, "verify", file, "--device-size", "rows=8")
	mustContain(t, diagnostics, `warning: to fit 8 rows, ECMP is narrowed at router "S"`)
	mustContain(t, out, "No fault")
}

func TestVerifyReport(t *testing.T) {
	out, _ := invoke(t, 0, "verify", sevenRouters, "--json", "--encap", "ethernet")
	mustContain(t, out, `{"paths":42,"protected":42,"node_protected":26,"faults":[],`, `"unprotected":[]`)
	out, _ = invoke(t, 0, "verify", sevenRouters, "--strategy", "lfa")
	mustContain(t, out, "Path stretch", "Redundant copies", "needs a stronger strategy\n    B5 -> B6 (link 1): 4 BFERs\n")
}

func TestVerifyWarnsOfPathsBeyondAnyTTL(t *testing.T) {
	var links strings.Builder
	for i := range 256 {
		fmt.Fprintf(&links, "{a: N%d, b: N%d}, ", i, i+1)
	}
	file := tempFile(t, "line.yaml", "nodes: ["+numbered("{name: N%d}, ", 256)+"{name: N256, bfr-id: 1}]\nlinks: ["+links.String()+"]\n")
	_, diagnostics := invoke(t, 0, "verify", file)
	mustContain(t, diagnostics, "up to 256 hops")
}

func TestVerifyAnEditedPlan(t *testing.T) {
	plan, _ := invoke(t, 0, "plan", sevenRouters, "--json", "--router", "B1")
	invoke(t, 0, "verify", sevenRouters, "--plan", tempFile(t, "plan.json", plan))

	// Without its first segment, B1's backup for B5 follows B2's shortest path to B4, through B6.
	damaged := tempFile(t, "damaged.json", strings.Replace(plan, `{"node":"B3"},{"node":"B4"}`, `{"node":"B4"}`, 1))
	out, _ := invoke(t, 1, "verify", sevenRouters, "--plan", damaged)
	mustContain(t, out, "loss from B1 to B5, with B6 dead: at B7, the copy is sent into the failure")
	out, _ = invoke(t, 1, "verify", sevenRouters, "--plan", damaged, "--json")
	mustContain(t, out, `"faults":[{"kind":"loss","failure":{"node":"B6"},"router":"B1","receiver":"B5","at":"B7",`)
}
