package textfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// YAML returns the root of the file's one document. Aliases are left as references.
func YAML(text []byte, maxValues int) (*yaml.Node, error) {
	if err := screenYAML(text, maxValues); err != nil {
		return nil, err
	}
	var root *yaml.Node
	dec := yaml.NewDecoder(bytes.NewReader(text))
	for empty := 0; ; {
		var doc yaml.Node
		err := dec.Decode(&doc)
		switch {
		case errors.Is(err, io.EOF) && root == nil:
			return nil, ErrEmpty
		case errors.Is(err, io.EOF):
			return root, nil
		case err != nil:
			return nil, yamlError(text, err)
		case len(doc.Content) == 0 || IsNull(doc.Content[0]):
			// A stray "---" starts a document with nothing in it.
			if empty++; empty > maxDirectives {
				return nil, TooMany(doc.Line, maxDirectives, "empty YAML documents")
			}
		case root != nil:
			return nil, Errorf(doc.Line, "a second YAML document begins here; a file holds one")
		default:
			root = doc.Content[0]
		}
	}
}

// screenYAML finds what the library would not refuse in time, or would refuse without a line.
// The library builds the whole tree at once, so values are counted beforehand by the marks that start them.
func screenYAML(text []byte, maxValues int) error {
	line, values, directives := 1, 0, 0
	prev := '\n'
	for _, r := range string(text) {
		blank := r == ' ' || r == '\t' || isYAMLBreak(r)
		if r == ',' || r == '[' || r == '{' || blank && (prev == ':' || prev == '-' || prev == '?') {
			values++
		}
		if r == '%' && isYAMLBreak(prev) {
			directives++
		}
		switch {
		case directives > maxDirectives:
			return TooMany(line, maxDirectives, "YAML directives")
		case values > maxValues:
			return TooMany(line, maxValues, "values")
		case r == '\n':
			line++
		case r < ' ' && !blank, r >= 0x7f && r < 0xa0 && r != 0x85, r == 0xfffe, r == 0xffff:
			return Errorf(line, "invalid YAML: control character %U", r)
		}
		prev = r
	}
	return nil
}

func isYAMLBreak(r rune) bool { return r == '\n' || r == 0x85 || r == 0x2028 || r == 0x2029 }

var (
	yamlMessage   = regexp.MustCompile(`(?s)^(?:yaml: )?(?:line (\d+): )?(.*)`)
	unknownAnchor = regexp.MustCompile(`^unknown anchor '(.*)' referenced`)
	tabIndent     = regexp.MustCompile(`(?m)^ *\t[ \t]*[^\s#]`)
	noBreakSpace  = regexp.MustCompile(`(?m)^ *(?:-|[^#\n]*:)?\x{a0}`)
	// The library numbers lines from 0 in the messages of its parser, and from 1 in those of its scanner.
	parserMessage = regexp.MustCompile(`^did not find expected (key|node content|'-'|',' or|<)`)
)

func yamlError(text []byte, err error) error {
	m := yamlMessage.FindStringSubmatch(err.Error())
	line, _ := strconv.Atoi(m[1])
	cause := m[2]
	if line == 0 || parserMessage.MatchString(cause) {
		line++
	}
	if strings.HasPrefix(cause, "exceeded max depth") {
		return TooDeep(line)
	}
	if a := unknownAnchor.FindStringSubmatch(cause); a != nil {
		line = lineAt(text, max(0, bytes.Index(text, []byte("*"+a[1]))))
	}
	if strings.Contains(cause, "tab character") || strings.Contains(cause, "cannot start any token") {
		if at := tabIndent.FindIndex(text); at != nil && lineAt(text, at[0]) <= line+1 {
			return Errorf(lineAt(text, at[0]), "invalid YAML: a tab indents this line; use spaces")
		}
	}
	// Text copied from a web page has spaces that look right and are not.
	if at := noBreakSpace.FindIndex(text); at != nil {
		return Errorf(lineAt(text, at[1]), "invalid YAML: a no-break space (U+00A0) stands for a space; retype it")
	}
	if cause == "did not find expected key" || cause == "did not find expected '-' indicator" {
		cause += "; check the indentation from here on"
	}
	return Errorf(line, "invalid YAML: %s", Shorten(cause, 120))
}
