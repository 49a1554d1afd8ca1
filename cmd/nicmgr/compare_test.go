package main

import (
	"cmp"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/check/compare"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/tests/testkit"
)

type fields = map[string]any

func TestCompareAgreesWithVerify(t *testing.T) {
	out, _ := invoke(t, 0, "compare", sevenRouters, "--json", "--min-copies")
	rows := decodeJSON[struct{ Strategies []fields }](t, out).Strategies
	if len(rows) != 9 {
		t.Fatalf("got %s", out)
	}
	for _, row := range rows {
		out, _ = invoke(t, 0, "verify", sevenRouters, "--json", "--min-copies",
			"--strategy", row["strategy"].(string), "--protect", cmp.Or[any](row["protect"], "node").(string))
		want := decodeJSON[fields](t, out)
		for key := range strings.FieldsSeq("paths protected node_protected stretch redundant_copies max_labels max_rows") {
			if row[key] == nil || !reflect.DeepEqual(row[key], want[key]) {
				t.Errorf("%s %v: %s is %v, and verify has %v", row["strategy"], row["protect"], key, row[key], want[key])
			}
		}
	}

	out, _ = invoke(t, 0, "compare", sevenRouters)
	testkit.Contains(t, strings.Join(strings.Fields(out), " "),
		"none - 0 (0.0%) 0 (0.0%) - - - - 0 5 30 ", " ti-lfa node 42 (100.0%) 26 (61.9%) 1.03 1.75 0.88 3 2 13 77 ", "of 42 paths")
}

func TestCompareOnASmallDevice(t *testing.T) {
	args := []string{"compare", sevenRouters, "--device-size", "rows=8"}
	out, _ := invoke(t, 0, append(args, "--json")...)
	rows := decodeJSON[compare.Report](t, out).Strategies
	if rows[0].Figures == nil || !slices.ContainsFunc(rows, func(r compare.Row) bool { return r.Figures == nil && strings.Contains(r.TooLarge, "rows") }) {
		t.Errorf("got %s", out)
	}
	out, _ = invoke(t, 0, args...)
	testkit.Contains(t, out, "  does not fit  ", `ti-lfa/node does not fit: router "`, "Warnings, which --json and verify list, under: ")

	_, diagnostics := invoke(t, 2, "compare", sevenRouters, "--device-size", "ports=2")
	testkit.Contains(t, diagnostics, `strategy none: router "B2": too large`)
}

func TestVerifyDouble(t *testing.T) {
	out, _ := invoke(t, 0, "verify", sevenRouters, "--double")
	testkit.Contains(t, strings.Join(strings.Fields(out), " "),
		"No fault", "link+link 28 12 (42.8%) 930 (79.0%) 124 (10.5%) 122 (10.3%) 0 (0.0%) 0 (0.0%) ", "Every pair was walked")
	out, _ = invoke(t, 0, "verify", sevenRouters, "--double", "--pairs=5", "--seed=9")
	testkit.Contains(t, out, " 5 of 28 ", "random sample, with seed 9")

	out, _ = invoke(t, 0, "verify", nineRouters, "--double", "--te", "--trees=10", "--json")
	got := decodeJSON[struct {
		Faults []any
		TE     verify.TEReport
		Double verify.DoubleReport
	}](t, out)
	if got.Faults == nil || got.TE.Trees != 10 || !got.Double.Exact || got.Double.Kinds[1].Pairs != 14*9 {
		t.Errorf("got %s", out)
	}
}
