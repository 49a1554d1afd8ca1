package topology

import (
	"html"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/biernic/biernic/internal/base/textfile"
)

// A gmlParser reads Himsolt's Graph Modelling Language: a list of keys, each with a number, a string or a list.
// It is laxer than that grammar, as real files are, and keeps no tree.
type gmlParser struct {
	rest   string
	line   int
	depth  int
	values int
}

// A gmlPair is a key and its value. If the value is a list, the parser stands at its first key.
type gmlPair struct {
	attr
	isList bool
}

func parseGML(text []byte) (*graph, error) {
	p := gmlParser{rest: string(text), line: 1}
	var g *graph
	err := p.list(gmlPair{}, func(pair gmlPair) error {
		if !pair.isList || pair.name != "graph" {
			return p.skip(pair)
		}
		if g != nil {
			return errSecondGraph(pair.line)
		}
		g = new(graph)
		return p.graph(pair, g)
	})
	if err == nil && g == nil {
		err = textfile.Errorf(0, "invalid GML: there is no \"graph [\"")
	}
	return g, err
}

func errSecondGraph(line int) error {
	return textfile.Errorf(line, "a second graph begins here; a file holds one")
}

func (p *gmlParser) graph(owner gmlPair, g *graph) error {
	directed := false
	err := p.list(owner, func(pair gmlPair) error {
		switch {
		case pair.isList && pair.name == "node":
			return p.node(pair, g)
		case pair.isList && pair.name == "edge":
			return p.edge(pair, g)
		case pair.name == "directed":
			directed = pair.value == "1"
		}
		return p.skip(pair)
	})
	for i := range g.edges {
		g.edges[i].directed = directed
	}
	return err
}

func (p *gmlParser) node(owner gmlPair, g *graph) (err error) {
	var n graphNode
	if n.element, err = p.element(owner, map[string]*string{"id": &n.id}); err != nil {
		return err
	}
	for _, a := range n.attrs {
		if a.name == "isGroup" {
			n.isGroup = a.value == "1"
		}
	}
	return g.addNode(n)
}

func (p *gmlParser) edge(owner gmlPair, g *graph) (err error) {
	var e graphEdge
	if e.element, err = p.element(owner, map[string]*string{"source": &e.source, "target": &e.target}); err != nil {
		return err
	}
	return g.addEdge(e)
}

// element reads a node or an edge. The keys in ids may come only once, and are no attributes.
func (p *gmlParser) element(owner gmlPair, ids map[string]*string) (element, error) {
	e := element{line: owner.line}
	err := p.list(owner, func(pair gmlPair) error {
		switch id := ids[pair.name]; {
		case pair.isList:
			return p.skip(pair)
		case id == nil:
			e.attrs = append(e.attrs, pair.attr)
		case *id != "":
			return textfile.Errorf(pair.line, "key %s is given twice", textfile.Quote(pair.name))
		default:
			*id = pair.value
		}
		return nil
	})
	return e, err
}

func (p *gmlParser) skip(pair gmlPair) error {
	if !pair.isList {
		return nil
	}
	return p.list(pair, p.skip)
}

// list calls visit for each pair of the list that owner opened; a zero owner stands for the file.
// If a pair's value is a list, visit must read or skip it.
func (p *gmlParser) list(owner gmlPair, visit func(gmlPair) error) error {
	if p.depth++; p.depth > textfile.MaxDepth {
		return textfile.TooDeep(owner.line)
	}
	for {
		p.skipSpace()
		if p.rest == "" && owner.isList {
			return textfile.Errorf(owner.line, "invalid GML: the list %s is never closed with \"]\"", textfile.Quote(owner.name))
		}
		if p.rest == "" {
			return nil
		}
		if p.rest[0] == ']' && owner.isList {
			p.take(1)
			p.depth--
			return nil
		}
		pair, err := p.pair()
		if err != nil {
			return err
		}
		if err := visit(pair); err != nil {
			return err
		}
	}
}

func (p *gmlParser) pair() (gmlPair, error) {
	pair := gmlPair{attr: attr{line: p.line, name: p.word()}}
	if first, _ := utf8.DecodeRuneInString(pair.name); !unicode.IsLetter(first) && first != '_' {
		found, _, _ := strings.Cut(pair.name+p.rest, "\n")
		return pair, textfile.Errorf(pair.line, "invalid GML: expected a key, found %s", textfile.Quote(found))
	}
	if p.values++; p.values > maxValues {
		return pair, textfile.TooMany(pair.line, maxValues, "values")
	}
	p.skipSpace()
	switch {
	case p.rest == "" || p.rest[0] == ']':
		return pair, textfile.Errorf(pair.line, "invalid GML: key %s has no value", textfile.Quote(pair.name))
	case p.rest[0] == '[':
		p.take(1)
		pair.isList = true
	case p.rest[0] == '"':
		length := strings.IndexByte(p.rest[1:], '"')
		if length < 0 {
			return pair, textfile.Errorf(p.line, "invalid GML: a string is never closed")
		}
		pair.value = strings.TrimSpace(unescapeGML(p.take(length + 2)[1 : length+1]))
		// A lost quote turns the file inside out, and the next fault would be far from it.
		if next, _ := utf8.DecodeRuneInString(p.rest); unicode.IsLetter(next) || unicode.IsDigit(next) {
			return pair, textfile.Errorf(pair.line, "invalid GML: a quote is missing or misplaced in %s; inside a string write &quot;",
				textfile.Quote(pair.name))
		}
	default:
		// Were a word on a later line taken as the value, a missing value would swallow the next key.
		sameLine := p.line == pair.line
		pair.value = p.word()
		if _, ok := parseNumber(pair.value); !ok && !sameLine {
			return pair, textfile.Errorf(pair.line, "invalid GML: key %s has no value", textfile.Quote(pair.name))
		}
	}
	return pair, nil
}

func (p *gmlParser) take(n int) string {
	s := p.rest[:n]
	p.rest = p.rest[n:]
	p.line += strings.Count(s, "\n")
	return s
}

// until takes the text before the first rune for which stop holds.
func (p *gmlParser) until(stop func(rune) bool) string {
	if n := strings.IndexFunc(p.rest, stop); n >= 0 {
		return p.take(n)
	}
	return p.take(len(p.rest))
}

func (p *gmlParser) word() string {
	return p.until(func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`[]"#`, r) })
}

func (p *gmlParser) skipSpace() {
	for {
		p.until(func(r rune) bool { return !unicode.IsSpace(r) })
		if !strings.HasPrefix(p.rest, "#") {
			return
		}
		p.until(func(r rune) bool { return r == '\n' })
	}
}

var gmlEntity = regexp.MustCompile(`&#?\w{1,32};`)

// unescapeGML leaves a bare & alone, where HTML's rules would find "&reg" in "a&region".
func unescapeGML(s string) string {
	// Nothing that is used is longer, and entities are slow to replace.
	s = textfile.Shorten(s, 16*maxText)
	if !strings.Contains(s, "&") {
		return s
	}
	return gmlEntity.ReplaceAllStringFunc(s, func(entity string) string {
		text := html.UnescapeString(entity)
		if len(text) > 1 && strings.HasSuffix(text, ";") {
			return entity
		}
		return text
	})
}
