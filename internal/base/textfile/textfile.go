// Package textfile reads the files that people write, in whatever encoding their editor saved them. Its errors name
// the line and the cause. What a file means is for the caller to say.
package textfile

import (
	"bytes"
	"errors"

	"go.yaml.in/yaml/v3"
)

const (
	// MaxDepth is how deeply a file's values may be nested.
	MaxDepth = 64

	maxDirectives = 64 // the YAML library compares each with all those before it

	nullTag = "!!null"
	boolTag = "!!bool"
)

// ErrEmpty marks a file that has only space and comments.
var ErrEmpty = errors.New("the file is empty")

// IsNull reports whether a value is null, or left out.
func IsNull(v *yaml.Node) bool { return v.Kind == yaml.ScalarNode && v.Tag == nullTag }

// IsBool reports whether a value is true or false, and not a word in quotes.
func IsBool(v *yaml.Node) bool { return v.Kind == yaml.ScalarNode && v.Tag == boolTag }

// LimitMarks refuses text that has too many of the characters that each bring a value, before any is parsed.
func LimitMarks(text []byte, marks string, maxValues int) error {
	count := 0
	for _, mark := range []byte(marks) {
		count += bytes.Count(text, []byte{mark})
	}
	if count > maxValues {
		return TooMany(0, maxValues, "values")
	}
	return nil
}
