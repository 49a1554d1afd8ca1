package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const repository = "../../.."

// miniature is a tree with a little of each surface.
var miniature = map[string]string{
	"frr/frr.go": `package frr
const Limit = 8
type Plan struct { Rows int; cost int }
func (p *Plan) Size() int { return p.Rows }
func Compute(name string) *Plan { return nil }
// more
`,
	"topology/topology.go": `package topology
import "github.com/biernic/biernic/internal/textfile"
type Error = textfile.Error
`,
	"internal/textfile/textfile.go": "package textfile\ntype Error struct{ Line int }\nfunc (*Error) Error() string { return `` }",
	"internal/moved/textfile.go":    "package textfile\ntype Error struct{ Line int }\nfunc (*Error) Error() string { return `` }",
	"internal/cut/textfile.go":      "package textfile\ntype Error struct{}\nfunc (*Error) Error() string { return `` }",
	"cmd/nicmgr/main.go": `package main
import ("fmt"; "github.com/spf13/cobra")
var commands = []func() *cobra.Command{func() *cobra.Command {
	cmd := &cobra.Command{Use: "plan", Run: func(*cobra.Command, []string) { fmt.Println(` + "`" + `{"routers":[{"name":"A","rows":3}]}` + "`" + `) }}
	cmd.Flags().Bool("json", false, "")
	cmd.Flags().IntP("trees", "t", 5, "")
	// more
	return cmd
}}
func main() { root := &cobra.Command{}; root.AddCommand(commands[0]()); root.Execute() }
`,
	"api/buf.yaml": string(testkit.Must(os.ReadFile(repository + "/api/buf.yaml"))),
	"api/biernic/v1/flows.proto": `syntax = "proto3";
package biernic.v1;
message Flow {
  string group = 1;
  uint32 ttl = 2;
}
`,
	"hw/registers.yaml": `constants:
  - {name: version_minor, value: 0}
blocks:
  - name: control
    base: 0x1000
    registers:
      - {name: magic, offset: 0, access: R}
      - {name: status, offset: 4, access: R, fields: [{name: bank, bits: [0, 0]}]}
`,
	"go.mod": string(testkit.Must(os.ReadFile(repository + "/go.mod"))),
	"go.sum": string(testkit.Must(os.ReadFile(repository + "/go.sum"))),
}

// plant writes the miniature, with old replaced by now in one file.
func plant(t *testing.T, file, old, now string) *tree {
	t.Helper()
	if !strings.Contains(miniature[file], old) {
		t.Fatalf("%s has no %q", file, old)
	}
	dir := t.TempDir()
	for name, text := range miniature {
		if name == file {
			text = strings.Replace(text, old, now, 1)
		}
		path := filepath.Join(dir, name)
		testkit.Check(t, errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)))
	}
	return &tree{ctx: t.Context(), dir: dir, scratch: t.TempDir()}
}

// An edit must fail the guard with a message, or pass it if the message is empty.
type edit struct{ name, old, now, message string }

func try(t *testing.T, s surface, file string, edits ...edit) {
	record := t.TempDir()
	testkit.Check(t, write(plant(t, file, "", ""), record, []surface{s}))
	for _, e := range edits {
		t.Run(e.name, func(t *testing.T) {
			var out strings.Builder
			err := check(plant(t, file, e.old, e.now), record, []surface{s}, &out)
			if errors.Is(err, errBroken) != (e.message != "") || !strings.Contains(out.String(), e.message) {
				t.Errorf("the error is %v, want the message %q:\n%s", err, e.message, &out)
			}
		})
	}
}

func TestGoAPI(t *testing.T) {
	try(t, goAPI, "frr/frr.go",
		edit{"function removed", "func Compute", "func compute", "biernic/frr: Compute: removed"},
		edit{"method removed", "Size()", "size()", "(*Plan).Size: removed"},
		edit{"parameter changed", "name string", "name int", "Compute: changed from func(string) *Plan to func(int) *Plan"},
		edit{"constant changed", "= 8", "= 9", "Limit: value changed from 8 to 9"},
		edit{"no longer comparable", "cost int", "cost []int", "Plan: old is comparable, new is not"},
		edit{"package removed", "package frr", "package main", "biernic/frr: removed"},
		edit{"does not build", "// more", "}", "cannot be checked"},
		edit{"function added", "// more", "func Verify() {}", ""},
		edit{"generic type added", "// more", "type Set[T comparable] map[T]bool\nfunc (s Set[T]) Has(T) bool { return false }", ""},
		edit{"field added", "cost int", "Cost int", ""})
	try(t, goAPI, "topology/topology.go",
		edit{"field removed behind an alias", "internal/textfile", "internal/cut", "biernic/topology: Error.Line: removed"},
		edit{"type moved behind an alias", "internal/textfile", "internal/moved", ""})
}

func TestFlags(t *testing.T) {
	try(t, facts("flags.txt", flagFacts), "cmd/nicmgr/main.go",
		edit{"removed", `cmd.Flags().IntP("trees", "t", 5, "")`, "", `removed or changed: plan --trees int, default "5"`},
		edit{"default changed", "5,", "6,", `plan --trees int, default "5"`},
		edit{"type changed", "IntP", "UintP", `plan --trees int`},
		edit{"shorthand removed", `"t"`, `""`, "plan --trees is also -t"},
		edit{"added", "// more", `cmd.Flags().Bool("te", false, "")`, ""})
}

func TestJSON(t *testing.T) {
	plan := facts("planning.txt", func(t *tree) ([]string, error) {
		w, err := t.workspace()
		if err != nil {
			return nil, err
		}
		return w.fields("plan: two.yaml")
	})
	try(t, plan, "cmd/nicmgr/main.go",
		edit{"removed", `,"rows":3`, "", "removed or changed: plan $.routers[].rows number"},
		edit{"type changed", `"rows":3`, `"rows":"3"`, "plan $.routers[].rows number"},
		edit{"added, and a value changed", `"rows":3`, `"labels":[],"rows":4`, ""})
}

func TestProtobufs(t *testing.T) {
	t.Setenv("PATH", testkit.Must(filepath.Abs(repository+"/bin/tools"))+":"+os.Getenv("PATH"))
	if _, err := exec.LookPath("buf"); err != nil && os.Getenv("CI") != "true" {
		t.Skip("there is no buf: run make api-tools")
	}
	try(t, protobufs, "api/biernic/v1/flows.proto",
		edit{"removed", "uint32 ttl = 2;", "", `field "2" with name "ttl" on message "Flow" was deleted`},
		edit{"renamed", "ttl", "hops", `changed name from "ttl" to "hops"`},
		edit{"added", "}", "string owner = 3; }", ""})
}

func TestRegisters(t *testing.T) {
	try(t, facts("registers.txt", registerFacts), "hw/registers.yaml",
		edit{"removed", "- {name: magic, offset: 0, access: R}", "", "removed or changed: register control.magic at 0x1000"},
		edit{"block moved", "0x1000", "0x2000", "register control.status at 0x1004"},
		edit{"field moved", "[0, 0]", "[1, 1]", "control.status field bank, bits 0:0"},
		edit{"added", "registers:", "registers:\n      - {name: width, offset: 8, access: R}", ""},
		edit{"minor version raised", "value: 0", "value: 1", ""})
}

// A command whose JSON no sample prints would be unguarded from the next release on.
func TestTheRecordHasTheJSONOfEveryCommand(t *testing.T) {
	recorded := "\n"
	for _, name := range testkit.Must(filepath.Glob("release/*.txt")) {
		recorded += string(testkit.Must(os.ReadFile(name)))
	}
	commands := 0
	for _, line := range lines(recorded) {
		if command, _, found := strings.Cut(line, " --json bool"); found {
			if commands++; !strings.Contains(recorded, "\n"+command+" $ object\n") {
				t.Errorf("no script in samples runs %s", command)
			}
		}
	}
	if commands == 0 {
		t.Error("the record has no command with --json")
	}
}
