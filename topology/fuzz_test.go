package topology

import (
	"errors"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/base/textfile"
)

// fuzz checks that any input gives either a sound network or one printable line.
func fuzz(f *testing.F, name string, seeds ...string) {
	for _, seed := range seeds {
		f.Add([]byte(seed), "")
		f.Add([]byte(seed), "w")
	}
	f.Fuzz(func(t *testing.T, data []byte, costAttr string) {
		checkMessage := func(s string) {
			if !strings.HasPrefix(s, name+":") || strings.ContainsFunc(s, textfile.IsControl) || len(s) > 4096 {
				t.Errorf("message %q", s)
			}
		}
		n, err := Parse(name, data, Options{costAttr, checkMessage})
		if err == nil {
			checkComplete(t, n)
			return
		}
		if _, ok := errors.AsType[*Error](err); !ok || n != nil {
			t.Errorf("got %v and an error of type %T", n, err)
		}
		checkMessage(err.Error())
	})
}

func FuzzYAML(f *testing.F) {
	fuzz(f, "t.yaml", samples["t.yaml"], everyKey, twoNodes+"- &l {a: A, b: B}\n- {<<: [*l], cost: 2}")
}

func FuzzJSON(f *testing.F) { fuzz(f, "t.json", samples["t.json"]) }

func FuzzGML(f *testing.F) {
	fuzz(f, "t.gml", samples["t.gml"],
		`graph [ directed 1 node [ id 1 label "&#65;" lon 1 lat 2 ] node [ id 2 label "A" ] edge [ source 1 target 2 w 3 ] ]`)
}

func FuzzGraphML(f *testing.F) { fuzz(f, "t.graphml", samples["t.graphml"], drawing) }

func FuzzUnnamedFormat(f *testing.F) {
	fuzz(f, "t", samples["t.yaml"], samples["t.json"], samples["t.gml"], samples["t.graphml"], "\xff\xfe{\x00}\x00")
}
