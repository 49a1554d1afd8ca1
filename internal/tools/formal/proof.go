package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// The methods of proof.
const (
	pdr       = "pdr"
	induction = "induction"
	bounded   = "bounded"
)

// A proof is one entry of proofs.yaml.
type proof struct {
	Name       string
	Claim      string
	Harness    string
	Parameters map[string]int
	Method     string
	Depth      int
	Zeroed     bool
	Cut        []string
	Edits      []edit
	Breaks     []breakage
}

// An edit replaces the one place in a file of the RTL that has some text.
type edit struct {
	File, From, To string
}

// A breakage is an edit after which the named assertion must fail.
type breakage struct {
	edit  `yaml:",inline"`
	Fails string
}

func loadProofs(path string) ([]proof, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var proofs []proof
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	if err := decoder.Decode(&proofs); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	named := map[string]bool{}
	for i := range proofs {
		p := &proofs[i]
		p.Harness = cmp.Or(p.Harness, p.Name)
		if err := p.check(); err != nil {
			return nil, fmt.Errorf("%s: proof %q: %w", path, p.Name, err)
		}
		if named[p.Name] {
			return nil, fmt.Errorf("%s: two proofs are named %q", path, p.Name)
		}
		named[p.Name] = true
	}
	return proofs, nil
}

func (p *proof) check() error {
	switch {
	case p.Name == "" || strings.ContainsAny(p.Name, "/. "):
		return errors.New("its name must be one word")
	case p.Method != pdr && p.Method != induction && p.Method != bounded:
		return fmt.Errorf("its method is %q, and must be %s, %s or %s", p.Method, pdr, induction, bounded)
	case p.Depth < 0 || (p.Method == pdr) != (p.Depth == 0):
		return fmt.Errorf("%s and %s need a depth, and %s has none", induction, bounded, pdr)
	case len(p.Breaks) == 0:
		return errors.New("it has no break, so nothing shows that it can fail")
	}
	return nil
}

func (p *proof) broken(b breakage) []edit { return append(slices.Clone(p.Edits), b.edit) }

// copySources puts the RTL and the harnesses of hw into one folder, with the edits made.
func copySources(hw, to string, edits []edit) error {
	if err := os.RemoveAll(to); err != nil {
		return err
	}
	for _, from := range []string{"verilog", "formal"} {
		if err := os.CopyFS(to, os.DirFS(filepath.Join(hw, from))); err != nil {
			return err
		}
	}
	for _, e := range edits {
		path := filepath.Join(to, e.File)
		text, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		if n := strings.Count(string(text), e.From); n != 1 {
			return fmt.Errorf("%s has %q in %d places, and an edit needs exactly one", e.File, e.From, n)
		}
		if err := os.WriteFile(path, []byte(strings.Replace(string(text), e.From, e.To, 1)), 0o644); err != nil {
			return err
		}
	}
	return nil
}
