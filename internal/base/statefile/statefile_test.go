package statefile

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzEnvelope wants content only from a file that has its checksum, and the file left alone.
func FuzzEnvelope(f *testing.F) {
	file := File{Path: filepath.Join(f.TempDir(), "f"), Format: 2}
	testkit.Check(f, file.Save(map[string]int{"a": 1}))
	sound := testkit.Must(os.ReadFile(file.Path))
	for i := range sound {
		f.Add(sound[:i+1])
		f.Add(append(append(bytes.Clone(sound[:i]), '7'), sound[i+1:]...))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		testkit.Check(t, os.WriteFile(file.Path, data, 0o600))
		decoded := false
		err := file.Load(func(content []byte) error {
			if decoded = true; !bytes.Contains(data, content) || !bytes.Contains(data, fmt.Appendf(nil, "%x", sha256.Sum256(content))) {
				t.Errorf("%q gives %q", data, content)
			}
			return nil
		})
		if decoded != (err == nil) || bytes.Equal(data, sound) && !decoded {
			t.Errorf("%q: decoded %t, with the error %v", data, decoded, err)
		}
		if err != nil {
			testkit.Refused(t, err, file.Path)
			testkit.OneLine(t, err)
		}
		if !bytes.Equal(testkit.Must(os.ReadFile(file.Path)), data) {
			t.Errorf("%q was changed", data)
		}
	})
}
