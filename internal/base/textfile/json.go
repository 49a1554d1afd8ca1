package textfile

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"go.yaml.in/yaml/v3"
)

// JSON returns the tree that YAML would, so that one decoder serves both.
// The YAML library cannot stand in: it refuses some of JSON's escapes and tabs.
func JSON(text []byte, maxValues int) (*yaml.Node, error) {
	if err := LimitMarks(text, ",:[{", maxValues); err != nil {
		return nil, err
	}
	// Unmarshal gives the offset of a fault in the file; a Decoder gives it within a token.
	if err := json.Unmarshal(text, new(json.RawMessage)); err != nil {
		return nil, jsonError(text, err)
	}
	p := jsonParser{text: text, dec: json.NewDecoder(bytes.NewReader(text)), line: 1}
	p.dec.UseNumber()
	return p.value(1)
}

func jsonError(text []byte, err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return err
	}
	at := min(max(int(syntax.Offset)-1, 0), len(text)-1)
	line := lineAt(text, at)
	before := bytes.TrimRight(text[:at], " \t\n")
	switch c := text[at]; {
	case strings.HasSuffix(err.Error(), "exceeded max depth"):
		return TooDeep(line)
	case c == '/' || c == '#':
		return Errorf(line, "invalid JSON: comments are not allowed; remove them, or use YAML")
	case (c == ']' || c == '}') && bytes.HasSuffix(before, []byte(",")):
		return Errorf(lineAt(text, len(before)), "invalid JSON: remove the comma before %q", c)
	}
	return Errorf(line, "invalid JSON: %w", err)
}

type jsonParser struct {
	text   []byte
	dec    *json.Decoder
	offset int64 // lines are counted up to here
	line   int
}

func (p *jsonParser) value(depth int) (*yaml.Node, error) {
	token, err := p.dec.Token()
	if err != nil {
		return nil, err
	}
	end := p.dec.InputOffset()
	p.line += bytes.Count(p.text[p.offset:end], []byte("\n"))
	p.offset = end

	v := &yaml.Node{Kind: yaml.ScalarNode, Line: p.line}
	switch token {
	case nil:
		v.Tag = nullTag
		return v, nil
	case true, false:
		v.Tag, v.Value = boolTag, fmt.Sprint(token)
		return v, nil
	case json.Delim('{'):
		v.Kind = yaml.MappingNode
	case json.Delim('['):
		v.Kind = yaml.SequenceNode
	default:
		v.Value = fmt.Sprint(token)
		return v, nil
	}
	if depth > MaxDepth {
		return nil, TooDeep(p.line)
	}
	for p.dec.More() {
		child, err := p.value(depth + 1)
		if err != nil {
			return nil, err
		}
		v.Content = append(v.Content, child)
	}
	_, err = p.dec.Token()
	return v, err
}
