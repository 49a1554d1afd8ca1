package main

import (
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// The samples are scripts and their inputs. A field is held only if some line of a script makes it appear.
//
//go:embed samples
var samples embed.FS

// A workspace is a new folder to run nicmgr in. It has a copy of the samples, and a link to the tree's examples.
type workspace struct {
	*tree
	path, program string
}

func (t *tree) workspace() (*workspace, error) {
	program, err := t.nicmgr()
	if err != nil {
		return nil, err
	}
	path, err := os.MkdirTemp(t.scratch, "")
	if err != nil {
		return nil, err
	}
	files, err := fs.Sub(samples, "samples")
	if err != nil {
		return nil, err
	}
	return &workspace{t, path, program}, errors.Join(os.CopyFS(path, files), os.Symlink(filepath.Join(t.dir, "examples"), filepath.Join(path, "examples")))
}

// nicmgr keeps the daemon's socket and the lab's folder inside the workspace.
func (w *workspace) nicmgr(args ...string) *exec.Cmd {
	cmd := w.command(w.program, args...)
	cmd.Dir = w.path
	cmd.Env = append(cmd.Env, "NICMGR_SERVER=unix:api.sock", "NICMGR_LAB="+filepath.Join(w.path, "lab"))
	return cmd
}

// script runs the lines of a sample, and returns the fields that each prints. A line is "COMMAND: ARGUMENTS".
func (w *workspace) script(name string) (facts []string, err error) {
	text, err := os.ReadFile(filepath.Join(w.path, name))
	if err != nil {
		return nil, err
	}
	for _, line := range lines(string(text)) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		more, err := w.fields(line)
		if err != nil {
			return nil, err
		}
		facts = append(facts, more...)
	}
	return facts, nil
}

func (w *workspace) fields(line string) ([]string, error) {
	command, args, _ := strings.Cut(line, ":")
	text, err := output(w.nicmgr(strings.Fields(command + " " + args + " --json")...))
	if err != nil && text == "" { // a report of faults comes with status 1
		return nil, err
	}
	return fieldsOf(command, text)
}

var index = regexp.MustCompile(`\[\d+\]`)

// fieldsOf gives the path and the type of all that is in some JSON documents.
func fieldsOf(command, text string) (facts []string, err error) {
	err = walkAll(command, text, func(path string, value any) {
		kind := "null"
		switch value.(type) {
		case map[string]any:
			kind = "object"
		case []any:
			kind = "array"
		case string:
			kind = "string"
		case json.Number:
			kind = "number"
		case bool:
			kind = "boolean"
		}
		facts = append(facts, fmt.Sprintf("%s %s %s", command, index.ReplaceAllString(path, "[]"), kind))
	})
	return facts, err
}

func walkAll(command, text string, visit func(path string, value any)) error {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	for {
		var document any
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("%s printed no JSON: %w", command, err)
		}
		walk("$", document, visit)
	}
}

func walk(path string, value any, visit func(path string, value any)) {
	visit(path, value)
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			walk(path+"."+key, member, visit)
		}
	case []any:
		for i, item := range value {
			walk(fmt.Sprintf("%s[%d]", path, i), item, visit)
		}
	}
}

// scriptFacts is for a script that needs nothing else to run.
func scriptFacts(name string) func(*tree) ([]string, error) {
	return func(t *tree) ([]string, error) {
		w, err := t.workspace()
		if err != nil {
			return nil, err
		}
		return w.script(name)
	}
}
