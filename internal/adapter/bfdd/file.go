package bfdd

import (
	"encoding/json"
	"path/filepath"

	"github.com/biernic/biernic/internal/base/statefile"
)

const (
	fileName = "bfdd.json"

	// format is the version of the file. load must go on reading every earlier one; testdata has a sample of each.
	format = 1
)

func fileIn(dir string) statefile.File {
	return statefile.File{Path: filepath.Join(dir, fileName), Format: format, Loss: "bfdd's sessions anew"}
}

// load returns no requests if there is no file.
func load(dir string) (requests []request, err error) {
	err = fileIn(dir).Load(func(content []byte) error { return json.Unmarshal(content, &requests) })
	return requests, err
}

func save(dir string, requests []request) error { return fileIn(dir).Save(requests) }
