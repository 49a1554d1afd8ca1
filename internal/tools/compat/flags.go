package main

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
)

// flagLister is laid over package main of nicmgr, since --help shows neither a flag's type nor the hidden flags.
const flagLister = `package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func init() {
	if len(os.Args) != 2 || os.Args[1] != "compat-flags" {
		return
	}
	var list func(*cobra.Command)
	list = func(cmd *cobra.Command) {
		path := cmd.CommandPath()
		fmt.Println(path)
		for _, alias := range cmd.Aliases {
			fmt.Println(path, "is also", alias)
		}
		flag := func(f *pflag.Flag) {
			fmt.Printf("%s --%s %s, default %q\n", path, f.Name, f.Value.Type(), f.DefValue)
			if f.Shorthand != "" {
				fmt.Printf("%s --%s is also -%s\n", path, f.Name, f.Shorthand)
			}
			if f.NoOptDefVal != "" && f.Value.Type() != "bool" {
				fmt.Printf("%s --%s alone means %q\n", path, f.Name, f.NoOptDefVal)
			}
		}
		cmd.LocalFlags().VisitAll(flag)
		cmd.InheritedFlags().VisitAll(flag)
		for _, sub := range cmd.Commands() {
			list(sub)
		}
	}
	for _, command := range commands {
		list(command())
	}
	os.Exit(0)
}
`

// nicmgr builds the tree's program once, with the lister of flags.
func (t *tree) nicmgr() (string, error) {
	if t.program != "" {
		return t.program, nil
	}
	lister, overlay, program := filepath.Join(t.scratch, "lister.go"), filepath.Join(t.scratch, "overlay.json"), filepath.Join(t.scratch, "nicmgr")
	text, err := json.Marshal(map[string]any{"Replace": map[string]string{filepath.Join(t.dir, "cmd/nicmgr/compatflags.go"): lister}})
	if err := errors.Join(err, os.WriteFile(lister, []byte(flagLister), 0o644), os.WriteFile(overlay, text, 0o644)); err != nil {
		return "", err
	}
	if _, err := output(t.command("go", "build", "-buildvcs=false", "-overlay", overlay, "-o", program, "./cmd/nicmgr")); err != nil {
		return "", err
	}
	t.program = program
	return program, nil
}

func flagFacts(t *tree) ([]string, error) {
	program, err := t.nicmgr()
	if err != nil {
		return nil, err
	}
	text, err := output(t.command(program, "compat-flags"))
	return lines(text), err
}
