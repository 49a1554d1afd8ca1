package main

import (
	"strings"
	"testing"
)

const teFigure2 = "../../examples/te-nine.yaml"

func TestPlanTETables(t *testing.T) {
	args := []string{"plan", teFigure2, "--te", "--router", "B", "--router", "E"}
	out, _ := invoke(t, 0, append(args, "--fail-node", "C")...)
	mustContain(t, out, "BIER-TE bits: 33 of 64\n", "| 59 | H      | fw-connected | D       |\n", "B's extended BIER-TE BIFT\n",
		"| 36           | fw-connected | C       | 1   | B-->I: {38,49} ", "| B-->D: {38,52,59} | 44 ", "unless the BFR-NBR is dead")
	out, _ = invoke(t, 0, append(args, "--strategy", "none")...)
	mustContain(t, out, "E's BIER-TE BIFT\n", "| 54           | fw-connected | F       |\n", "| 3            | local-decap  |         |\n")

	out, _ = invoke(t, 0, append(args, "--fail-node", "C", "--json")...)
	decodeJSON[any](t, out)
	mustContain(t, out, `{"bsl":64,"te_bits":[{"bit":1,"router":"D","action":"local_decap"},`,
		`{"bit":36,"router":"B","action":"forward_connected","nbr":"C","link":7,"fpa":true,"grafts":[`,
		`{"trigger":44,"to":"D","path":[38,52,59],"clear":[44,48,50,51,56,58,60],"unless":[]}`)

	out, _ = invoke(t, 0, "plan", "../../examples/tunnels.yaml", "--te")
	mustContain(t, out, "| fw-routed ", " via ")
}

func TestPlanTETree(t *testing.T) {
	out, _ := invoke(t, 0, "plan", teFigure2, "--te", "--from", "A", "--to", "H", "--to", "D")
	mustContain(t, out, "| 44 | C      | fw-connected | D       |\n", "Bits       1,4,36,39,44,52,58\nBitString  0208084800000009\n")
	out, _ = invoke(t, 0, "plan", teFigure2, "--te", "--from", "A", "--json")
	mustContain(t, out, `{"from":"A","to":["D","E","F","H"],"bits":[1,2,3,4,`)
}

func TestVerifyTE(t *testing.T) {
	args := []string{"verify", teFigure2, "--te", "--trees", "300"}
	out, _ := invoke(t, 0, args...)
	mustContain(t, out, "(100.0%) of the", "No fault on 300 trees.")
	if again, _ := invoke(t, 0, args...); again != out {
		t.Errorf("one seed gives\n%s\nand\n%s", out, again)
	}
	if other, _ := invoke(t, 0, append(args, "--seed", "2")...); other == out {
		t.Error("the seed changes nothing")
	}

	out, _ = invoke(t, 0, append(args, "--json", "--strategy", "none")...)
	report := decodeJSON[struct {
		Paths  int
		Faults []any
		TE     struct{ Trees, Connected, Delivered int }
	}](t, out)
	if te := report.TE; report.Paths == 0 || report.Faults == nil || te.Trees != 300 || te.Delivered == 0 || te.Delivered >= te.Connected {
		t.Errorf("without fast reroute: %s", out)
	}
}

func TestBadTEInput(t *testing.T) {
	crowded := tempFile(t, "crowded.yaml", "bsl: 64\nnodes: [{name: A, bfr-id: 1}, {name: B}]\nlinks: ["+strings.Repeat("{a: A, b: B}, ", 32)+"]\n")
	alone := tempFile(t, "alone.yaml", "nodes: [{name: A, bfr-id: 1}]\n")
	for want, args := range map[string][]string{
		"crowded.yaml: BIER-TE needs 65 bits": {"plan", crowded, "--te"},
		"--from needs --te":                   {"plan", teFigure2, "--from", "A"},
		"--to needs --from":                   {"plan", teFigure2, "--te", "--to", "D"},
		"--layout is for plain BIER":          {"plan", teFigure2, "--te", "--layout", "extended"},
		"--router is for the tables":          {"plan", teFigure2, "--te", "--from", "A", "--router", "B"},
		`--from: unknown node "Z"`:            {"plan", teFigure2, "--te", "--from", "Z"},
		`--to: unknown node "Z"`:              {"plan", teFigure2, "--te", "--from", "A", "--to", "Z"},
		`--to: "B" has no bfr-id`:             {"plan", teFigure2, "--te", "--from", "A", "--to", "B"},
		"nobody can receive":                  {"plan", alone, "--te", "--from", "A"},
		"too large":                           {"plan", teFigure2, "--te", "--device-size", "repair-bits=0"},
		"--seed needs --te":                   {"verify", teFigure2, "--seed", "1"},
		"must be at least 1":                  {"verify", teFigure2, "--te", "--trees", "0"},
		"there is no tree":                    {"verify", alone, "--te"},
	} {
		out, diagnostics := invoke(t, 2, args...)
		if mustContain(t, diagnostics, want); out != "" {
			t.Errorf("nicmgr %q printed %q", args, out)
		}
	}
}
