package topology

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// One network in each format.
var samples = map[string]string{
	"t.yaml": "nodes:\n  - {name: Zürich, bfr-id: 1}\n  - {name: Œuf, bfr-id: 2}\nlinks:\n  - {a: Zürich, b: Œuf}\n",
	"t.json": "{\n\t\"nodes\": [{\"name\": \"Zürich\", \"bfr-id\": 1}, {\"name\":\t\"Œuf\", \"bfr-id\": 2}],\n" +
		"\t\"links\": [{\"a\": \"Z\\u00fcrich\", \"b\": \"Œuf\"}]\n}\n",
	"t.gml": "# made by hand\nCreator \"me\"\ngraph\n[\n node [ id 1 label \"Zürich\" ]\n node [ id 2 label \"Œuf\" ]\n" +
		" edge [ source 1 target 2 ]\n]\n",
	"t.graphml": `<?xml version="1.0"?>
<graphml><key id="k" attr.name="label"/><graph>
<node id="1"><data key="k">Zürich</data></node><node id="2"><data key="k">Œuf</data></node>
<edge source="1" target="2"/></graph></graphml>
`,
}

func mustParse(t testing.TB, name, text, costAttr string) (*Network, []string) {
	t.Helper()
	var warnings []string
	n, err := Parse(name, []byte(text), Options{costAttr, func(s string) { warnings = append(warnings, s) }})
	if err != nil {
		t.Fatal(err)
	}
	return n, warnings
}

func wantEqual[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func wantError(t testing.TB, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*Error](err); !ok || err.Error() != want {
		t.Errorf("error (%T):\n got %v\nwant %s", err, err, want)
	}
}

// wantRefusals takes pairs of a file's text and the message that follows its name.
func wantRefusals(t *testing.T, name, costAttr string, cases [][2]string) {
	t.Helper()
	for _, c := range cases {
		_, err := Parse(name, []byte(c[0]), Options{CostAttr: costAttr})
		wantError(t, err, name+c[1])
	}
}

func names(n *Network) (names []string) {
	for _, node := range n.Nodes {
		names = append(names, node.Name)
	}
	return names
}

func encode(enc encoding.Encoding) func(string) string {
	return func(s string) string {
		s, err := enc.NewEncoder().String(s)
		if err != nil {
			panic(err)
		}
		return s
	}
}

func TestFormatsAndEncodingsAgree(t *testing.T) {
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	utf16 := encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	ways := map[string]func(string) string{
		"UTF-8":              func(s string) string { return s },
		"UTF-8, mark":        func(s string) string { return "\ufeff" + s },
		"UTF-8, two marks":   func(s string) string { return "\ufeff\ufeff" + s },
		"UTF-16LE, mark":     func(s string) string { return utf16(crlf(s)) },
		"UTF-16BE, mark":     encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16LE":           encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-16BE":           encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)),
		"UTF-32LE, mark":     encode(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"UTF-32BE":           encode(utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)),
		"Windows-1252":       encode(charmap.Windows1252),
		"one Latin-1 byte":   func(s string) string { return strings.Replace(s, "ü", "\xfc", 1) },
		"CRLF":               crlf,
		"CR":                 strings.NewReplacer("\n", "\r").Replace,
		"Ctrl-Z":             func(s string) string { return s + "\x1a" },
		"leading blank line": func(s string) string { return "\n" + s },
	}
	want := &Network{Nodes: []Node{{Name: "Zürich", BFRID: 1}, {Name: "Œuf", BFRID: 2}}, Links: []Link{link(0, 1)}}
	mustComplete(t, want)
	for file, text := range samples {
		for way, save := range ways {
			t.Run(file+"/"+way, func(t *testing.T) {
				for _, name := range []string{file, strings.ToUpper(file), "/dev/stdin"} {
					got, _ := mustParse(t, name, save(text), "")
					wantEqual(t, name, got, want)
				}
			})
		}
	}
}

func TestGuessedEncodingWarns(t *testing.T) {
	_, warnings := mustParse(t, "t.yaml", "nodes:\r\n- name: Z\xfcrich\r\n", "")
	wantEqual(t, "warnings", warnings,
		[]string{"t.yaml:2: byte 0xfc is not UTF-8; reading such bytes as Windows-1252 (Latin-1)"})
}

func TestDeclaredEncoding(t *testing.T) {
	for declared, c := range map[string][2]string{
		"ISO-8859-2":   {"\xa3\xf3d\xbc", "Łódź"},
		"windows-1251": {"\xca\xe8\xbf\xe2", "Київ"},
		"Shift_JIS":    {"\x93\x8c\x8b\x9e", "東京"},
		"UTF-16":       {"Łódź", "Łódź"}, // saved again as UTF-8
	} {
		n, warnings := mustParse(t, "t.xml",
			`<?xml version="1.0" encoding="`+declared+`"?><graphml><graph><node id="`+c[0]+`"/></graph></graphml>`, "")
		wantEqual(t, declared, names(n), c[1:])
		wantEqual(t, "warnings", warnings, nil)
	}
}

func TestNotATopology(t *testing.T) {
	wantRefusals(t, "t", "", [][2]string{
		{"", ": the file is empty"},
		{"\ufeff \n", ": the file is empty"},
		{"# nothing\n---\n", ": the file is empty"},
		{"\x1f\x8b\x08\x00", ": the file is compressed; unpack it first"},
		{"\x7fELF\x02\x00\x00", ": not a text file"},
		{"\n```yaml\nnodes:\n```", ":2: remove the Markdown fence (```) around the text"},
		{"a,b\n", `:1: the file must be a mapping with keys such as nodes and links, not "a,b"`},
		{"<html/>", `:1: not GraphML: the root element is "html", not "graphml"`},
		{`<?xml version="1.0" encoding="x"?>`, `:1: unknown encoding "x"; save the file as UTF-8`},
	})
}

func TestReadFileErrors(t *testing.T) {
	dir := t.TempDir()
	_, err := ReadFile(dir, Options{})
	wantError(t, err, dir+": is a directory")

	_, err = ReadFile(dir+"/a\x1b\nb", Options{})
	wantError(t, err, dir+`/a\x1b\nb: no such file or directory`)
	if !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("%v is not fs.ErrNotExist", err)
	}

	if _, err := os.Stat("/dev/zero"); err == nil {
		_, err = ReadFile("/dev/zero", Options{})
		wantError(t, err, "/dev/zero: larger than 64 MiB, which is the limit")
	}
}

func TestExamplesLoad(t *testing.T) {
	files, _ := filepath.Glob("../examples/*.yaml")
	if len(files) == 0 {
		t.Fatal("no examples")
	}
	for _, file := range files {
		if _, err := ReadFile(file, Options{}); err != nil {
			t.Error(err)
		}
	}
}

func TestIslandsWarn(t *testing.T) {
	_, warnings := mustParse(t, "t", "{nodes: [name: A, name: B, name: C, name: D], links: [{a: B, b: A}]}", "")
	wantEqual(t, "warnings", warnings, []string{`t: the network is 3 islands: no path joins "A" and "C", for one`})
}

func TestFind(t *testing.T) {
	n := &Network{Nodes: []Node{{Name: "P"}, {Name: "Bath"}, {Name: "Washington"}, {Name: "Zürich"}}}
	for name, want := range map[string]int{"P": 0, "Zürich": 3, "Zu\u0308rich": 3} {
		if got, err := n.Find(name); got != want || err != nil {
			t.Errorf("Find(%q) = %d, %v; want %d", name, got, err, want)
		}
	}
	for name, near := range map[string]string{"p": "P", "Wash": "Washington", "zurich": "Zürich", "Bat\x1b": "Bath"} {
		_, err := n.Find(name)
		wantError(t, err, fmt.Sprintf("unknown node %q; the nearest name is %q", name, near))
	}
	_, err := new(Network).Find("A")
	wantError(t, err, `unknown node "A"`)
}

func TestLimits(t *testing.T) {
	bomb := "nodes: [{<<: [&n0 {name: A}"
	for i := 1; i < 40; i++ {
		bomb += fmt.Sprintf(", &n%d {<<: [*n%d, *n%[2]d]}", i, i-1)
	}
	bomb += "]}]"
	const deep = ":1: nested more than 64 levels deep"
	const many = "more than 4000000 values, which is the limit"
	repeat := strings.Repeat
	for _, c := range [][3]string{
		{"t.yaml", repeat("[", 20_000), deep},
		{"t.yaml", repeat("- ", 20_000), deep},
		{"t.yaml", "nodes: [&a {<<: *a}]", deep},
		{"t.json", repeat("[", 20_000), deep},
		{"t.json", repeat("[", 65) + repeat("]", 65), deep},
		{"t.gml", repeat("a [ ", 65), deep},
		{"t.graphml", "<graphml>" + repeat("<a>", 65), deep},
		{"t.yaml", bomb, ":1: more than 4000000 values with aliases expanded, which is the limit"},
		{"t.yaml", repeat("1,", maxValues+1), ":1: " + many},
		{"t.json", repeat("1,", maxValues+1), ": " + many},
		{"t.gml", repeat("a 1 ", maxValues+1), ":1: " + many},
		{"t.graphml", "<graphml " + repeat(`a="" `, maxValues+1), ": " + many},
		{"t.yaml", repeat("%TAG ! x\n", 65), ":65: more than 64 YAML directives, which is the limit"},
		{"t.yaml", repeat("---\n", 99), ":65: more than 64 empty YAML documents, which is the limit"},
		{"t.yaml", "nodes:\n" + repeat("- name: A\n", maxNodes+1), ":65537: more than 65535 nodes, which is the limit"},
		{"t.gml", "graph [" + repeat("node [id 1]\n", maxNodes+1), ":65536: more than 65535 nodes, which is the limit"},
		{
			"t.gml", "graph [" + repeat("edge [source 1 target 2]\n", maxLinks+1),
			":250001: more than 250000 edges, which is the limit",
		},
		{
			"t.graphml", "\n<!DOCTYPE a [<!ENTITY b SYSTEM \"other.xml\">]><graphml>&b;</graphml>",
			":2: entity declarations are not supported; write their text in place",
		},
	} {
		_, err := Parse(c[0], []byte(c[1]), Options{})
		wantError(t, err, c[0]+c[2])
	}
}

// ring returns a file in which each node has a link to each of the next ten.
func ring(file string, nodes int) []byte {
	f := map[string][6]string{
		"t.yaml":    {"nodes:\n", "- name: n%d\n", "links:\n", "- {a: n%d, b: n%d}\n", "", ""},
		"t.json":    {`{"nodes": [`, `{"name": "n%d"}`, `], "links": [`, `{"a": "n%d", "b": "n%d"}`, "]}", ","},
		"t.gml":     {"graph [\n", "node [ id %d label \"n\" ]\n", "", "edge [ source %d target %d ]\n", "]", ""},
		"t.graphml": {"<graphml><graph>", `<node id="%d"/>`, "", `<edge source="%d" target="%d"/>`, "</graph></graphml>", ""},
	}[file]
	var ns, ls [][]byte
	for i := range nodes {
		ns = append(ns, fmt.Appendf(nil, f[1], i))
		for j := range 10 {
			ls = append(ls, fmt.Appendf(nil, f[3], i, (i+j+1)%nodes))
		}
	}
	sep := []byte(f[5])
	return slices.Concat([]byte(f[0]), bytes.Join(ns, sep), []byte(f[2]), bytes.Join(ls, sep), []byte(f[4]))
}

func TestLargeNetworkLoads(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 100,000 links in each format")
	}
	for file := range samples {
		n, _ := mustParse(t, file, string(ring(file, 10_000)), "")
		wantEqual(t, file, [2]int{len(n.Nodes), len(n.Links)}, [2]int{10_000, 100_000})
	}
}

func BenchmarkParse(b *testing.B) {
	for _, file := range []string{"t.yaml", "t.json", "t.gml", "t.graphml"} {
		for _, nodes := range []int{1_000, 10_000} {
			b.Run(fmt.Sprintf("%s/%d", file[2:], nodes), func(b *testing.B) {
				data := ring(file, nodes)
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					if _, err := Parse(file, data, Options{}); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
