package main

import (
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/biernic/biernic/internal/tests/testkit"
)

func counter(page string, line int, what, lines string, n int) string {
	return fmt.Sprintf("C '\x01f\x02verilog/m.v\x01l\x02%d\x01n\x023\x01page\x02%s\x01o\x02%s\x01S\x02%s\x01h\x02TOP.m' %d\n", line, page, what, lines, n)
}

func folder(runs ...string) fstest.MapFS {
	files := fstest.MapFS{}
	for i, text := range runs {
		files[fmt.Sprint(i, ".dat")] = &fstest.MapFile{Data: []byte("# SystemC::Coverage-3\n" + text)}
	}
	return files
}

func TestReport(t *testing.T) {
	common := counter("v_line/m", 10, "block", "10-12,15", 7) +
		counter("v_branch/m", 13, "if", "13", 7) + counter("v_branch/m", 13, "else", "", 0) +
		counter("v_toggle/m", 2, "q[0]", "", 0) + counter("v_toggle/m", 2, "q[1]", "", 2)
	runs := folder(
		common+counter("v_line/m", 14, "case", "14", 0)+counter("v_toggle/m", 2, "q[2]", "", 2),
		common+counter("v_line/m__W8", 14, "case", "14", 1)+counter("v_toggle/m", 2, "q[2]", "", 9),
	)
	var out strings.Builder
	testkit.Check(t, run(&out, runs, 83, true))
	testkit.Contains(t, strings.Join(strings.Fields(out.String()), " "),
		"m.v 5/6 83.3% 1/3 33.3% all 5/6 83.3% 1/3 33.3% m.v:13: never reached: else m.v: q: 2 of 3 bits never toggled")
	testkit.Refused(t, run(&out, runs, 84, false), "83.3%", "below 84%")
}

func TestBadCountsAreRefused(t *testing.T) {
	for text, want := range map[string]string{
		"":            "no line was counted",
		"C 'cut":      "0.dat: line 2 is not a counter",
		"C ' 1":       "0.dat: line 2 is not a counter",
		"C 'x' many":  "0.dat: line 2",
		"C 'what?' 1": "has no place",
	} {
		testkit.Refused(t, run(&strings.Builder{}, folder(text), 0, false), want)
	}
}
