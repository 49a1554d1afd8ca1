package textfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// An Error reports bad input.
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

// Errorf leaves File for Named to fill in.
func Errorf(line int, format string, args ...any) error {
	return &Error{Line: line, Err: fmt.Errorf(format, args...)}
}

// Named makes any error an *Error of that file.
func Named(name string, err error) error {
	e, ok := errors.AsType[*Error](err)
	if !ok {
		e = &Error{Err: err}
	}
	e.File = name
	return e
}

// TooDeep is for a file that passes MaxDepth.
func TooDeep(line int) error {
	return Errorf(line, "nested more than %d levels deep", MaxDepth)
}

// TooMany is for a file that passes another limit.
func TooMany(line, limit int, things string) error {
	return Errorf(line, "more than %d %s, which is the limit", limit, things)
}

// A Warn reports something in a file that was read, but perhaps not as its author meant.
type Warn func(line int, format string, args ...any)

// Quote shows text from the input in a message.
func Quote(s string) string {
	return strconv.Quote(Shorten(s, 60))
}

// Shorten cuts text to size bytes or a few less, and then adds dots.
func Shorten(s string, size int) string {
	if len(s) <= size {
		return s
	}
	for size > 0 && !utf8.RuneStart(s[size]) {
		size--
	}
	return s[:size] + "..."
}

// IsControl reports whether r could move a terminal's cursor or reorder its text.
func IsControl(r rune) bool {
	return unicode.IsControl(r) || r >= 0x2028 && r <= 0x202e || r >= 0x2066 && r <= 0x2069
}

func escapeControls(s string) string {
	var b strings.Builder
	for _, r := range s {
		if IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
