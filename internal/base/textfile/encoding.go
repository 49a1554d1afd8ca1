package textfile

import (
	"bytes"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// Decode returns data as UTF-8 with LF line ends and no byte-order mark. It does not change data, and refuses
// what can be in no format.
func Decode(data []byte, warn Warn) ([]byte, error) {
	for _, magic := range []string{"\x1f\x8b", "PK\x03\x04", "\xfd7zXZ", "\x28\xb5\x2f\xfd"} {
		if bytes.HasPrefix(data, []byte(magic)) {
			return nil, Errorf(0, "the file is compressed; unpack it first")
		}
	}
	enc, err := markedEncoding(data)
	if err != nil {
		return nil, err
	}
	if enc != nil {
		if data, err = enc.NewDecoder().Bytes(data); err != nil {
			return nil, err
		}
	}
	if bytes.IndexByte(data, 0) >= 0 {
		return nil, Errorf(0, "not a text file")
	}
	if bytes.IndexByte(data, '\r') >= 0 {
		data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
		data = bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
	}
	if !utf8.Valid(data) {
		data = decodeStrayBytes(data, warn)
	}
	// Some tools add a mark to a file that has one, and DOS tools end a file with Ctrl-Z.
	text := bytes.TrimSuffix(bytes.TrimLeft(data, byteOrderMark), []byte("\x1a"))
	switch trimmed := bytes.TrimSpace(text); {
	case len(trimmed) == 0:
		return nil, ErrEmpty
	case bytes.HasPrefix(trimmed, []byte("```")):
		return nil, Errorf(lineAt(text, bytes.IndexByte(text, '`')), "remove the Markdown fence (```) around the text")
	}
	return text, nil
}

var xmlEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*encoding\s*=\s*["']([^"']*)["']`)

// markedEncoding returns the encoding that data shows or declares, or nil if it should be UTF-8.
func markedEncoding(data []byte) (encoding.Encoding, error) {
	// Every format begins with an ASCII character, so zero bytes show the width where no mark does.
	switch head := string(data[:min(len(data), 4)]); {
	case len(head) < 2:
		return nil, nil
	case head == "\xff\xfe\x00\x00" || head[1:] == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), nil
	case head[:2] == "\x00\x00":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM), nil
	case head[:2] == "\xff\xfe" || head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case head[:2] == "\xfe\xff" || head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	m := xmlEncoding.FindSubmatch(data[:min(len(data), 1024)])
	// A declaration that is readable as ASCII is not in UTF-16, whatever it says.
	if m == nil || strings.HasPrefix(strings.ToLower(string(m[1])), "utf") {
		return nil, nil
	}
	enc, err := htmlindex.Get(string(m[1]))
	if err != nil || enc == encoding.Replacement {
		return nil, Errorf(1, "unknown encoding %s; save the file as UTF-8", Quote(string(m[1])))
	}
	return enc, nil
}

// decodeStrayBytes reads the bytes that are not UTF-8 as Windows-1252, of which printable Latin-1 is a part.
// It keeps the rest, because a file that two editors have saved may hold both.
func decodeStrayBytes(data []byte, warn Warn) []byte {
	text := make([]byte, 0, len(data)+len(data)/8)
	warned := false
	for at := 0; at < len(data); {
		r, size := utf8.DecodeRune(data[at:])
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[at])
			if !warned {
				warn(lineAt(data, at), "byte 0x%02x is not UTF-8; reading such bytes as Windows-1252 (Latin-1)", data[at])
				warned = true
			}
		}
		text = utf8.AppendRune(text, r)
		at += size
	}
	return text
}

func lineAt(text []byte, offset int) int {
	return 1 + bytes.Count(text[:offset], []byte("\n"))
}
