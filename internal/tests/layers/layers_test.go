// Package layers tries the import rules of .golangci.yml, where a pattern that matches no file would pass in silence.
package layers

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	repository = "../../.."
	module     = "github.com/biernic/biernic/"
)

// Each import is forbidden by the rule, or allowed if there is none.
var imports = []struct{ from, to, rule string }{
	{"internal/bier", "driver", "foundation"},
	{"internal/base", "internal/bier", "foundation"},
	{"frr", "internal/bier", ""},
	{"frr", "internal/check", "exported"},
	{"tablemgr", "internal/netplan", "exported"},
	{"driver", "internal/sim/build", "exported"},
	{"cosim", "internal/sim/build", ""},
	{"cosim", "internal/sim/netsim", "cosim"},
	{"tablemgr/netplan", "internal/netplan", ""},
	{"tablemgr/netplan", "internal/check", "netplan"},
	{"internal/netplan", "internal/router", "netplan"},
	{"internal/check", "internal/netplan", ""},
	{"internal/check", "internal/router", "check"},
	{"internal/host", "internal/router", "host"},
	{"internal/router", "api", ""},
	{"internal/router", "internal/host", ""},
	{"internal/router", "internal/adapter/ospfd", "router"},
	{"internal/router", "internal/sim", "router"},
	{"internal/router", "google.golang.org/grpc/codes", "router-protocols"},
	{"internal/router", "github.com/prometheus/client_golang/prometheus", "router-protocols"},
	{"internal/adapter/gnmi", "internal/router", ""},
	{"internal/adapter/gnmi", "internal/adapter/bfdd", "adapter"},
	{"internal/sim/netsim", "internal/check", ""},
	{"internal/sim/netsim", "internal/router/intent", "sim"},
	{"internal/render", "internal/sim", ""},
	{"internal/render", "internal/router", "render"},
	{"internal/serve", "internal/adapter/gnmi", ""},
	{"internal/serve", "internal/sim", ""},
	{"internal/serve", "internal/render", "printing"},
	{"cmd", "internal/render", ""},
	{"cmd", "internal/tests", "product"},
	{"internal/serve", "internal/tools", "product"},
	{"frr", "testbench", "product"},
	{"testbench/internal/forwarder", "internal/bier", "oracle"},
	{"testbench/internal/forwarder", "internal/check", "oracle"},
}

func TestEachRuleForbidsAndAllows(t *testing.T) {
	linters := testkit.Must(filepath.Glob(testkit.Must(filepath.Abs(repository + "/bin/golangci-lint-*/golangci-lint"))))
	if len(linters) == 0 {
		if os.Getenv("CI") != "true" {
			t.Skip("there is no golangci-lint: run make lint")
		}
		t.Fatal("there is no golangci-lint")
	}
	dir := t.TempDir()
	write := func(name, text string) {
		path := filepath.Join(dir, name)
		testkit.Check(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)))
	}
	for _, name := range []string{"go.mod", "go.sum", ".golangci.yml"} {
		write(name, string(testkit.Must(os.ReadFile(filepath.Join(repository, name)))))
	}
	// Importers are packages of their own, below their layers, so that there is no cycle.
	for i, c := range imports {
		to := c.to
		if !strings.Contains(to, ".") {
			write(to+"/leaf.go", "package leaf\n")
			to = module + to
		}
		write(fmt.Sprintf("%s/case%d/import.go", c.from, i), fmt.Sprintf("package p\n\nimport _ %q\n", to))
	}
	lint := exec.CommandContext(t.Context(), linters[len(linters)-1], "run", "--allow-parallel-runners", "--enable-only=depguard",
		"--max-same-issues=0", "--max-issues-per-linter=0", "--uniq-by-line=false")
	lint.Dir = dir
	lint.Env = append(os.Environ(), "GOLANGCI_LINT_CACHE="+t.TempDir())
	output, _ := lint.CombinedOutput() // it fails, as it should

	var config struct {
		Linters struct {
			Settings struct {
				Depguard struct{ Rules map[string]any }
			}
		}
	}
	testkit.Check(t, yaml.Unmarshal(testkit.Must(os.ReadFile(repository+"/.golangci.yml")), &config))
	untried := config.Linters.Settings.Depguard.Rules
	for i, c := range imports {
		var rules []string
		for _, match := range regexp.MustCompile(fmt.Sprintf(`/case%d/.* from list '(.*?)'`, i)).FindAllSubmatch(output, -1) {
			rules = append(rules, string(match[1]))
		}
		if c.rule == "" && len(rules) > 0 || c.rule != "" && !slices.Contains(rules, c.rule) {
			t.Errorf("the import of %s by %s is forbidden by %q, want %q", c.to, c.from, rules, c.rule)
		}
		delete(untried, c.rule)
	}
	for rule := range untried {
		t.Errorf("no import tries the rule %s", rule)
	}
	if t.Failed() {
		t.Logf("golangci-lint:\n%s", output)
	}
}
