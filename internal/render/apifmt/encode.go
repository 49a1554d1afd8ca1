// Package apifmt prints the API's messages, for people and for scripts, and reads tables and flows from YAML.
// Nothing that it returns holds a control character other than its own line ends.
package apifmt

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"
	"unicode"

	"go.yaml.in/yaml/v3"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

// isControl reports whether r could move a terminal's cursor or reorder its text, or is one that YAML forbids.
func isControl(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) || r == 0xfffe || r == 0xffff
}

// Clean makes text safe for one line of a terminal. Its escapes are those of a JSON or YAML string.
func Clean(text string) string {
	var b strings.Builder
	for _, r := range text {
		if isControl(r) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

func oneLine(m proto.Message, zeros bool) (string, error) {
	loose, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: zeros}.Marshal(m)
	if err != nil {
		return "", err
	}
	var compact bytes.Buffer // protojson varies its spaces on purpose
	err = json.Compact(&compact, loose)
	return Clean(compact.String()) + "\n", err
}

// JSON returns one line, with the names of the .proto files and with zero values.
func JSON(m proto.Message) (string, error) { return oneLine(m, true) }

// YAML returns a document without zero values.
func YAML(m proto.Message) (string, error) {
	line, err := oneLine(m, false)
	if err != nil {
		return "", err
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(line), &document); err != nil {
		return "", err
	}
	restyle(&document)

	var b strings.Builder
	encoder := yaml.NewEncoder(&b)
	encoder.SetIndent(2)
	if err := encoder.Encode(&document); err != nil {
		return "", err
	}
	if err := encoder.Close(); err != nil {
		return "", err
	}
	lines := strings.Split(b.String(), "\n")
	for i := range lines {
		lines[i] = Clean(lines[i])
	}
	return strings.Join(lines, "\n"), nil
}

// restyle puts each innermost mapping on one line, and reports whether n is or holds a mapping.
func restyle(n *yaml.Node) (mapping bool) {
	for _, child := range n.Content {
		mapping = restyle(child) || mapping
	}
	// A string that Clean would change keeps its double quotes, within which the escapes mean what they say.
	if mapping || n.Kind == yaml.ScalarNode && !strings.ContainsFunc(n.Value, isControl) {
		n.Style = 0
	}
	return mapping || n.Kind == yaml.MappingNode
}
