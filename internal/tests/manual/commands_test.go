package manual

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

var (
	flagName   = regexp.MustCompile(`--[a-z][a-z0-9-]*`)
	listedFlag = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z0-9-]+)`)
	subcommand = regexp.MustCompile(`(?m)^  ([a-z-]+) `)
	invocation = regexp.MustCompile("(?:^|[ `\n])nicmgr ([a-z][^`\n#|&;]*)")
	makeTarget = regexp.MustCompile("(?m)(?:^|`)make ([a-z][a-z0-9-]*[a-z0-9])(?:[ `]|$)")
)

// commands returns the flags of a command and of all below it, by their words after nicmgr.
func commands(t *testing.T, nicmgr string, words []string, all map[string][]string) map[string][]string {
	t.Helper()
	help := testkit.Start(t, exec.Command(nicmgr, append(slices.Clone(words), "--help")...)).Succeeds()
	name := strings.Join(words, " ")
	for _, flag := range listedFlag.FindAllStringSubmatch(help, -1) {
		all[name] = append(all[name], flag[1])
	}
	_, list, _ := strings.Cut(help, "Available Commands:")
	list, _, _ = strings.Cut(list, "\n\n")
	for _, sub := range subcommand.FindAllStringSubmatch(list, -1) {
		if sub[1] != "help" && sub[1] != "completion" {
			commands(t, nicmgr, append(slices.Clone(words), sub[1]), all)
		}
	}
	return all
}

// This covers the commands that need a card or systemd, and so cannot be run.
func TestCommandsAndFlagsAreThoseOfTheProgram(t *testing.T) {
	all := commands(t, program(t), nil, map[string][]string{})
	var manual string
	for _, page := range pages(t, repository) {
		text := strings.ReplaceAll(read(page), "\\\n", " ")
		manual += text
		shown := append(code.FindAllString(prose(page), -1), fenced.FindAllString(regexp.MustCompile("(?s)```text.*?```").ReplaceAllString(text, ""), -1)...)
		for _, line := range invocation.FindAllStringSubmatch(strings.Join(shown, "\n"), -1) {
			words := strings.Fields(line[1])
			if len(words) > 3 && words[1] == "exec" {
				if words[3] != "nicmgr" {
					continue
				}
				words = words[4:]
			}
			flags := all[words[0]]
			if len(words) > 1 && all[words[0]+" "+words[1]] != nil {
				flags = all[words[0]+" "+words[1]]
			}
			for _, flag := range append(flagName.FindAllString(strings.Join(words, " "), -1), "--help") {
				if !slices.Contains(flags, flag) {
					t.Errorf("%s: nicmgr %s: no such command, or it lacks %s", page, line[1], flag)
				}
			}
		}
	}

	mentioned := flagName.FindAllString(manual, -1)
	for command, flags := range all {
		for _, flag := range flags {
			if !slices.Contains(mentioned, flag) {
				t.Errorf("the manual does not mention %s, of nicmgr %s", flag, command)
			}
		}
	}
}

func TestMakeTargetsExist(t *testing.T) {
	makefiles := read(repository + "/Makefile")
	for _, file := range testkit.Must(filepath.Glob(repository + "/mk/*.mk")) {
		makefiles += read(file)
	}
	words := strings.Fields(strings.ReplaceAll(makefiles, ":", " "))
	for _, page := range pages(t, repository) {
		for _, target := range makeTarget.FindAllStringSubmatch(read(page), -1) {
			if !slices.Contains(words, target[1]) {
				t.Errorf("%s: there is no make %s", page, target[1])
			}
		}
	}
}

func TestTheGuideQuotesTheExample(t *testing.T) {
	example := regexp.MustCompile(`(?m)^\t(// )?`).ReplaceAllString(read(repository+"/tablemgr/netplan/example_test.go"), "")
	blocks := regexp.MustCompile("(?s)```(?:go|text)\n(.*?)```").FindAllStringSubmatch(read(repository+"/docs/guide/programming.md"), -1)
	if len(blocks) != 2 {
		t.Fatalf("the guide has %d blocks of the example, want its code and its output", len(blocks))
	}
	testkit.Contains(t, example, blocks[0][1], blocks[1][1])
}
