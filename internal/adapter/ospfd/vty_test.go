package ospfd

import (
	"bytes"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzAnswer wants the text before a sound ending and nothing else, however the socket splits the bytes.
func FuzzAnswer(f *testing.F) {
	for _, stream := range []string{"{}\x00\x00\x00\x00", "\x00\x00\x00\x00", "% No\n\x00\x00\x00\x00", "{}\x00\x00\x00\x02", "{}\x00\x00\x00", "{\x00}\x00\x00\x00\x00"} {
		f.Add(stream)
	}
	f.Fuzz(func(t *testing.T, stream string) {
		text, rest, _ := strings.Cut(stream, "\x00")
		sound := strings.HasPrefix(rest, "\x00\x00\x00") && !strings.HasPrefix(text, "%")
		whole, err := readAnswer(strings.NewReader(stream))
		split, splitErr := readAnswer(iotest.OneByteReader(strings.NewReader(stream)))
		if sound != (err == nil) || sound != (splitErr == nil) || !bytes.Equal(whole, split) || sound && string(whole) != text {
			t.Fatalf("%q gives %q, %v; and byte by byte %q, %v", stream, whole, err, split, splitErr)
		}
		if err != nil {
			testkit.OneLine(t, err)
		}
	})
}

// FuzzSummary wants an area only if it was asked for, or none was.
func FuzzSummary(f *testing.F) {
	f.Add(captured("whole", "summary"), "")
	f.Add(`{"routerId": "10.0.0.1", "areas": {"0.0.0.1": {}, "\u001b": {}}}`, "0.0.0.1")
	f.Fuzz(func(t *testing.T, answer, area string) {
		if area != "" {
			area = "0.0.0.1"
		}
		if s, err := parseSummary([]byte(answer), area); err != nil {
			testkit.OneLine(t, err)
		} else if !s.router.Is4() || area != "" && s.area != area {
			t.Fatalf("%q gives %+v", answer, s)
		}
	})
}
