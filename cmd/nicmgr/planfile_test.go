package main

import (
	"bytes"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzPlanFile checks that any plan is either judged or refused in one line. Besides its bytes it changes one value
// to another of the same key, which is the kind of edit that gets past the syntax.
func FuzzPlanFile(f *testing.F) {
	networks := []string{sevenRouters, "../../examples/egress-eight.yaml", "../../examples/tunnels.yaml", "../../examples/lan.yaml"}
	for i, network := range networks {
		var plan bytes.Buffer
		if status := run([]string{"plan", network, "--json"}, &plan, io.Discard); status != statusDone {
			f.Fatalf("%s: status %d", network, status)
		}
		f.Add(uint8(i), plan.String(), uint16(5), uint16(i))
	}
	member := regexp.MustCompile(`("\w+"): ?("[^"]*"|\w+)`)
	f.Fuzz(func(t *testing.T, network uint8, plan string, at, from uint16) {
		if all := member.FindAllStringSubmatchIndex(plan, -1); all != nil {
			m := all[int(at)%len(all)]
			alike := slices.DeleteFunc(all, func(o []int) bool { return plan[o[2]:o[3]] != plan[m[2]:m[3]] })
			other := alike[int(from)%len(alike)]
			plan = plan[:m[0]] + plan[other[0]:other[1]] + plan[m[1]:]
		}
		var out, said strings.Builder
		status := run([]string{"verify", networks[int(network)%len(networks)], "--plan", testkit.TempFile(t, "plan.json", plan)}, &out, &said)
		if refused := status == statusBadInput; refused != (out.Len() == 0) || strings.Count(said.String(), "\n") != min(status, 1) {
			t.Errorf("status %d, with\n%s%s", status, &out, &said)
		}
	})
}
