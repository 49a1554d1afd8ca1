package topology

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// An Error reports bad input: a file that cannot be read, a network that is not valid, or an unknown name.
// Every error that this package returns is an *Error.
type Error struct {
	File string // empty if the input is not a file
	Line int    // from 1; 0 if the fault has no line
	Err  error
}

// Error returns "file:line: cause", which is one line and holds no control characters.
func (e *Error) Error() string {
	where := e.File
	if e.Line > 0 {
		where += ":" + strconv.Itoa(e.Line)
	}
	if where != "" {
		where += ": "
	}
	return escapeControls(where + e.Err.Error())
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// errorAt leaves File for Parse to fill in.
func errorAt(line int, format string, args ...any) error {
	return &Error{Line: line, Err: fmt.Errorf(format, args...)}
}

func errTooDeep(line int) error {
	return errorAt(line, "nested more than %d levels deep", maxDepth)
}

func errTooMany(line, limit int, things string) error {
	return errorAt(line, "more than %d %s, which is the limit", limit, things)
}

// A warnFunc reports something in a file that was read, but perhaps not as its author meant.
type warnFunc func(line int, format string, args ...any)

// quote shows text from the input in a message.
func quote(s string) string {
	return strconv.Quote(shorten(s, 60))
}

func shorten(s string, size int) string {
	if len(s) <= size {
		return s
	}
	for size > 0 && !utf8.RuneStart(s[size]) {
		size--
	}
	return s[:size] + "..."
}

// isControl reports whether r could move a terminal's cursor or reorder its text.
func isControl(r rune) bool {
	return unicode.IsControl(r) || r >= 0x2028 && r <= 0x202e || r >= 0x2066 && r <= 0x2069
}

func escapeControls(s string) string {
	var b strings.Builder
	for _, r := range s {
		if isControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
