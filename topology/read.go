package topology

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// Options adjust how a file is read.
type Options struct {
	// CostAttr names the edge attribute of a GML or GraphML file that holds the cost. Without it every cost is 1.
	CostAttr string
	// Warn, if not nil, is given each warning as "file:line: text".
	Warn func(string)
}

// ReadFile reads the network in a file, as [Parse] does. The file may be a pipe.
func ReadFile(path string, opts Options) (*Network, error) {
	data, err := readLimited(path)
	if err != nil {
		if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
			err = pathErr.Err
		}
		return nil, &Error{File: path, Err: err}
	}
	return Parse(path, data, opts)
}

// readLimited reads just enough of an endless stream for Parse to refuse it.
func readLimited(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, maxFileSize+1))
}

// Parse reads a network from YAML, JSON, GML or GraphML, and completes it as [Network.Complete] does.
// The extension of name tells the format, or else the content does. Messages begin with name.
func Parse(name string, data []byte, opts Options) (*Network, error) {
	warn := func(line int, format string, args ...any) {
		if opts.Warn != nil {
			opts.Warn(inFile(name, errorAt(line, format, args...)).Error())
		}
	}
	n, err := parse(name, data, opts.CostAttr, warn)
	if err != nil {
		return nil, inFile(name, err)
	}
	warnOfIslands(n, warn)
	return n, nil
}

func inFile(name string, err error) error {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		e = &Error{Err: err}
	}
	e.File = name
	return e
}

func parse(name string, data []byte, costAttr string, warn warnFunc) (*Network, error) {
	if len(data) > maxFileSize {
		return nil, errorAt(0, "larger than %d MiB, which is the limit", maxFileSize>>20)
	}
	text, err := decodeText(data, warn)
	if err != nil {
		return nil, err
	}
	switch trimmed := bytes.TrimSpace(text); {
	case len(trimmed) == 0:
		return nil, errEmpty()
	case bytes.HasPrefix(trimmed, []byte("```")):
		return nil, errorAt(lineAt(text, bytes.IndexByte(text, '`')), "remove the Markdown fence (```) around the text")
	}

	f := detectFormat(name, text)
	if f == formatGML || f == formatGraphML {
		read := parseGML
		if f == formatGraphML {
			read = parseGraphML
		}
		g, err := read(text)
		if err != nil {
			return nil, err
		}
		return g.network(costAttr, warn)
	}

	if costAttr != "" {
		return nil, errorAt(0, "--cost-attr is for GML and GraphML; in %s a link has the key \"cost\"", f)
	}
	read := parseYAML
	if f == formatJSON {
		read = parseJSON
	}
	root, err := read(text)
	if err != nil {
		return nil, err
	}
	return decodeNetwork(root)
}

func errEmpty() error { return errorAt(0, "the file is empty") }

type format string

const (
	formatYAML    format = "YAML"
	formatJSON    format = "JSON"
	formatGML     format = "GML"
	formatGraphML format = "GraphML"
)

// gmlStart matches comments, then keys with plain values such as Creator, then the graph.
var gmlStart = regexp.MustCompile(`^(?:\s|#.*\n|\w+[ \t]+(?:"[^"]*"|[\w.+-]+)\s)*graph(?:\s|#.*\n)*\[`)

func detectFormat(name string, text []byte) format {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".yaml", ".yml":
		return formatYAML
	case ".json":
		return formatJSON
	case ".gml":
		return formatGML
	case ".graphml":
		return formatGraphML
	}
	text = bytes.TrimSpace(text)
	switch {
	case text[0] == '<':
		return formatGraphML
	case json.Valid(text):
		return formatJSON
	case gmlStart.Match(text[:min(len(text), 64<<10)]):
		return formatGML
	}
	return formatYAML
}

func warnOfIslands(n *Network, warn warnFunc) {
	parent := make([]int, len(n.Nodes))
	for i := range parent {
		parent[i] = i
	}
	root := func(i int) int {
		for parent[i] != i {
			parent[i] = parent[parent[i]]
			i = parent[i]
		}
		return i
	}
	islands := len(n.Nodes)
	for i := range n.Links {
		if a, b := root(n.Links[i].A.Node), root(n.Links[i].B.Node); a != b {
			parent[b] = a
			islands--
		}
	}
	for i := range n.Nodes {
		if root(i) != root(0) {
			warn(0, "the network is %d islands: no path joins %s and %s, for one",
				islands, quote(n.Nodes[0].Name), quote(n.Nodes[i].Name))
			return
		}
	}
}
