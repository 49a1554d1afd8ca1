package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/google/renameio/v2"
)

// unchanged stands for the RTL without a mutant, among the ids.
const unchanged = "none"

// A history is what earlier runs found.
type history struct {
	// These only order the trials, so they may be old.
	Cost   map[trial]time.Duration // without a mutant
	Likely map[string]trial        // what last caught a mutant

	// These hold for one program, and so for one RTL, one sample and one set of tests.
	Program string
	Caught  map[string]trial
	Passed  map[string][]trial

	path string
}

func loadHistory(path, program string) (*history, error) {
	h := &history{Cost: map[trial]time.Duration{}, Likely: map[string]trial{}, path: path}
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, h)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if h.Program != program {
		h.Program, h.Caught, h.Passed = program, map[string]trial{}, map[string][]trial{}
	}
	return h, nil
}

func (h *history) passed(id string, t trial) bool { return slices.Contains(h.Passed[id], t) }

func (h *history) save() error { return writeJSON(h.path, h) }

func writeJSON(path string, value any) error {
	text, err := json.MarshalIndent(value, "", "\t")
	if err != nil {
		return err
	}
	return renameio.WriteFile(path, text, 0o644)
}
