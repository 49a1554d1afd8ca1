package reroll

import (
	"regexp"
	"strings"
)

// Verilator commits a write to a memory under a flag of its own, which is seldom set.
var commit = regexp.MustCompile(`(?m)^    if \((vlSelf->__Vdlyvset__\w+)\) \{\n(?:        .*\n)+    \}\n`)

// skipCommits puts each run of commits under one test of all their flags, which spares a jump over each.
func skipCommits(code string) string {
	var out strings.Builder
	done := 0
	for all := commit.FindAllStringSubmatchIndex(code, -1); len(all) > 0; {
		var flags []string
		for i := 0; i < len(all) && (i == 0 || all[i][0] == all[i-1][1]); i++ {
			flags = append(flags, code[all[i][2]:all[i][3]])
		}
		if from, to := all[0][0], all[len(flags)-1][1]; len(flags) >= shortestRun {
			out.WriteString(code[done:from] + "    if (VL_UNLIKELY(" + strings.Join(flags, " | ") + ")) {\n" + code[from:to] + "    }\n")
			done = to
		}
		all = all[len(flags):]
	}
	return out.String() + code[done:]
}
