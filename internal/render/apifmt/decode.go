package apifmt

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/encoding/protojson"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/base/textfile"
)

// These bound what aliases can make of a small file. Its values are limited only by its size.
const (
	maxDepth    = 32
	maxExpanded = 128 << 20
	maxValues   = maxExpanded
)

var protoPosition = regexp.MustCompile(`\(line (\d+):\d+\): (.*)`)

// ReadTables reads YAML or JSON: a Tables message, or a GetIntentResponse that holds one. Errors begin with name.
func ReadTables(name string, data []byte) (*pb.Tables, error) {
	root, text, err := readMapping(data, "tables", "neighbors, adjacencies and bifts")
	if err != nil {
		return nil, inFile(name, err)
	}
	for i := 0; i < len(root.Content); i += 2 {
		if root.Content[i].Value == "tables" {
			var shown pb.GetIntentResponse
			err := protojson.Unmarshal(text, &shown)
			if err == nil && shown.Tables == nil {
				err = errors.New("the tables are null; to have none, write {}")
			}
			return shown.Tables, inFile(name, err)
		}
	}
	tables := &pb.Tables{}
	return tables, inFile(name, protojson.Unmarshal(text, tables))
}

// ReadFlows reads a FlowSet from YAML or JSON. Errors begin with name.
func ReadFlows(name string, data []byte) (*pb.FlowSet, error) {
	set := &pb.FlowSet{}
	_, text, err := readMapping(data, "flows", "flows and deliveries")
	if err == nil {
		err = protojson.Unmarshal(text, set)
	}
	return set, inFile(name, err)
}

func inFile(name string, err error) error {
	if err == nil {
		return nil
	}
	if m := protoPosition.FindStringSubmatch(err.Error()); m != nil {
		return errors.New(Clean(name + ":" + m[1] + ": " + m[2]))
	}
	return errors.New(Clean(textfile.Named(name, err).Error()))
}

// readMapping also returns the document as JSON. What and keys are for its errors.
func readMapping(data []byte, what, keys string) (root *yaml.Node, text []byte, err error) {
	root, err = parse(data)
	switch {
	case errors.Is(err, textfile.ErrEmpty):
		// More likely a mishap than a wish to stop all forwarding.
		return nil, nil, fmt.Errorf("%w; to have no %s, write {}", err, what)
	case err != nil:
		return nil, nil, err
	case root.Kind != yaml.MappingNode:
		return nil, nil, fmt.Errorf("%s are a mapping, with keys such as %s", what, keys)
	}
	w := jsonWriter{line: 1}
	err = w.write(root, 0)
	return root, w.Bytes(), err
}

// parse guesses no encoding, since a name that is misread would be stored, and match nothing.
func parse(data []byte) (*yaml.Node, error) {
	var guessed error
	text, err := textfile.Decode(data, func(line int, _ string, _ ...any) {
		guessed = textfile.Errorf(line, "this line is not UTF-8; save the file as UTF-8")
	})
	if err = cmp.Or(err, guessed); err != nil {
		return nil, err
	}
	if json.Valid(text) {
		return textfile.JSON(text, maxValues)
	}
	return textfile.YAML(text, maxValues)
}

// A jsonWriter keeps each value on the line that it had in the YAML, so that protojson's errors name that line.
type jsonWriter struct {
	bytes.Buffer
	line int
}

func (w *jsonWriter) write(n *yaml.Node, depth int) error {
	if depth > maxDepth || w.Len() > maxExpanded {
		return textfile.Errorf(n.Line, "nested too deeply, or too large with its aliases")
	}
	for ; w.line < n.Line; w.line++ {
		w.WriteByte('\n')
	}
	switch {
	case n.Kind == yaml.AliasNode:
		return w.write(n.Alias, depth+1)
	case n.Kind == yaml.MappingNode:
		return w.collection(n, depth, "{}", ",:")
	case n.Kind == yaml.SequenceNode:
		return w.collection(n, depth, "[]", ",,")
	case textfile.IsNull(n):
		w.WriteString("null")
	case textfile.IsBool(n):
		w.WriteString(strings.ToLower(n.Value))
	default:
		// protojson takes a quoted number too, so a name such as 7 needs no quotes in the file.
		quoted, err := json.Marshal(n.Value)
		w.Write(quoted)
		return err
	}
	return nil
}

func (w *jsonWriter) collection(n *yaml.Node, depth int, brackets, separators string) error {
	w.WriteByte(brackets[0])
	for i, child := range n.Content {
		if i > 0 {
			w.WriteByte(separators[i%2])
		}
		if err := w.write(child, depth+1); err != nil {
			return err
		}
	}
	return w.WriteByte(brackets[1])
}
