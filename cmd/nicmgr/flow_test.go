package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestFlowUsage(t *testing.T) {
	t.Setenv("NICMGR_SERVER", "unix:"+filepath.Join(t.TempDir(), "none.sock"))
	file := func(text string) string { return testkit.TempFile(t, "flows.yaml", text) }
	serve := func(flags ...string) []string {
		return append([]string{"serve", "--state-dir", t.TempDir(), "--listen", os.Getenv("NICMGR_SERVER")}, flags...)
	}
	for want, args := range map[string][]string{
		"flow takes one of: add, delete": {"flow", "ad"},
		"give the group":                 {"flow", "add", "--to", "B3"},
		"name the receivers":             {"flow", "add", "239.1.1.1"},
		"the receivers after --to":       {"flow", "add", "239.1.1.1", "B3"},
		"leave the flag out":             {"flow", "delete", "239.1.1.1", "--source", ""},
		"--ttl must be":                  {"flow", "add", "239.1.1.1", "--to", "B3", "--ttl", "0"},
		"4294967297 is too large":        {"flow", "add", "239.1.1.1", "--bfr-id", "4294967297"},
		"is not UTF-8":                   {"flow", "add", "239.1.1.1", "--to", "\xff"},
		"--drop goes with neither":       {"flow", "deliver", "--drop", "--local"},
		"--for needs the name":           {"flow", "undeliver", "--for", ""},
		"or none for the default":        {"flow", "deliver", ""},
		"to have no flows, write {}":     {"flow", "load", file("")},
		`flows.yaml:2: unknown field`:    {"flow", "load", file("flows:\n  - {group: 239.1.1.1, to: [B3]}")},
		"flows.yaml: flow number 1":      {"flow", "load", file("flows: [{group: 224.0.0.5}]")},
		"receivers' names or --bfr-id":   {"flow", "add-receivers", "239.1.1.1"},
		"--owner needs a name":           {"flow", "load", file("{}"), "--replace", "--owner", ""},
		"no name for an owner":           {"flow", "remove-receivers", "239.1.1.1", "B3", "--owner", "a b"},
		"--edge-xdp is only for --edge":  serve("--edge-xdp", "native"),
		"--edge needs a name":            serve("--edge", ""),
		"--poll is 0s":                   serve("--poll", "0"),
	} {
		_, stderr := invoke(t, statusBadInput, args...)
		testkit.Contains(t, stderr, want)
	}
}
