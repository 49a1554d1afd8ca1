package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// stored says which part of each command's output comes from the state folder.
var stored = map[string]*regexp.Regexp{
	"show intent":    regexp.MustCompile(``),
	"show device":    regexp.MustCompile(`^\$\.status\.(generation|election_id)$`),
	"show neighbors": regexp.MustCompile(`\]\.(name|state|down_bit)$`),
	"show bfd":       regexp.MustCompile(`\]\.(session\.|client$)`),
	"show flows":     regexp.MustCompile(`\]\.(flow|delivery)\.`),
}

// stateFacts starts a daemon on each sample of a state folder, and gives the values that it then shows.
func stateFacts(t *tree) (facts []string, err error) {
	folders, err := fs.ReadDir(samples, "samples/states")
	if err != nil {
		return nil, err
	}
	for _, folder := range folders {
		more, err := opened(t, folder.Name())
		if err != nil {
			return nil, fmt.Errorf("the state folder %s: %w", folder.Name(), err)
		}
		facts = append(facts, more...)
	}
	return facts, nil
}

func opened(t *tree, folder string) (facts []string, err error) {
	w, err := t.workspace()
	if err != nil {
		return nil, err
	}
	if err := os.Rename(filepath.Join(w.path, "states", folder), filepath.Join(w.path, "state")); err != nil {
		return nil, err
	}
	stop, err := w.serve(nil, "--bfdd", "unix:bfdd.sock", "--bfdd-hold", "1h")
	if err != nil {
		return nil, err
	}
	defer stop()
	for command, paths := range stored {
		text, err := output(w.nicmgr(strings.Fields(command + " --json")...))
		if err != nil {
			return nil, err
		}
		err = walkAll(command, text, func(path string, value any) {
			switch value.(type) {
			case map[string]any, []any:
			default:
				if paths.MatchString(path) {
					facts = append(facts, fmt.Sprintf("%s: %s %s = %#v", folder, command, path, value))
				}
			}
		})
		if err != nil {
			return nil, err
		}
	}
	return facts, nil
}
