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

	"github.com/biernic/biernic/internal/base/textfile"
)

// An Error reports bad input: a file that cannot be read, a network that is not valid, or an unknown name.
// Every error that this package returns is an *Error. It prints as "file:line: cause", and has these fields:
//
//	File string // empty if the input is not a file
//	Line int    // from 1; 0 if the fault has no line
//	Err  error
type Error = textfile.Error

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
	n, err := ParsePartial(name, data, opts)
	if err == nil {
		warnOfIslands(n, opts.warner(name))
	}
	return n, err
}

// ParsePartial is [Parse] for a file to which links will be added, as from an IGP. It does not warn of islands.
func ParsePartial(name string, data []byte, opts Options) (*Network, error) {
	n, err := parse(name, data, opts.CostAttr, opts.warner(name))
	if err != nil {
		return nil, textfile.Named(name, err)
	}
	return n, nil
}

func (o Options) warner(name string) textfile.Warn {
	return func(line int, format string, args ...any) {
		if o.Warn != nil {
			o.Warn(textfile.Named(name, textfile.Errorf(line, format, args...)).Error())
		}
	}
}

func parse(name string, data []byte, costAttr string, warn textfile.Warn) (*Network, error) {
	if len(data) > maxFileSize {
		return nil, textfile.Errorf(0, "larger than %d MiB, which is the limit", maxFileSize>>20)
	}
	text, err := textfile.Decode(data, warn)
	if err != nil {
		return nil, err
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
		return nil, textfile.Errorf(0, "--cost-attr is for GML and GraphML; in %s a link has the key \"cost\"", f)
	}
	read := textfile.YAML
	if f == formatJSON {
		read = textfile.JSON
	}
	root, err := read(text, maxValues)
	if err != nil {
		return nil, err
	}
	return decodeNetwork(root)
}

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

func warnOfIslands(n *Network, warn textfile.Warn) {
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
				islands, textfile.Quote(n.Nodes[0].Name), textfile.Quote(n.Nodes[i].Name))
			return
		}
	}
}
