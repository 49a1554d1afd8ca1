package topology

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/biernic/biernic/internal/base/textfile"
)

// A graphMLParser streams a GraphML document into a graph. It ignores namespaces, which hand-written files omit.
type graphMLParser struct {
	dec    *xml.Decoder
	depth  int
	values int

	graph graph
	keys  map[string]string // attribute names, by key id
}

// A tag is an element's start, and its line.
type tag struct {
	xml.StartElement
	line int
}

func (t tag) get(name string) string {
	for _, a := range t.Attr {
		if a.Name.Local == name && a.Name.Space == "" {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

func parseGraphML(text []byte) (*graph, error) {
	// The decoder holds all of an element's attributes at once, however many.
	if err := textfile.LimitMarks(text, "=", maxValues); err != nil {
		return nil, err
	}
	p := graphMLParser{
		dec:   xml.NewDecoder(bytes.NewReader(text)),
		graph: graph{nodeDefaults: map[string]attr{}, edgeDefaults: map[string]attr{}},
		keys:  map[string]string{},
	}
	p.dec.Entity = xml.HTMLEntity
	// textfile.Decode has already honoured the declared encoding.
	p.dec.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil }

	found := false
	_, err := p.content(func(root tag) error {
		if root.Name.Local != "graphml" {
			return textfile.Errorf(root.line, "not GraphML: the root element is %s, not \"graphml\"", textfile.Quote(root.Name.Local))
		}
		return p.children(func(t tag) error {
			switch {
			case t.Name.Local == "key":
				return p.key(t)
			case t.Name.Local != "graph":
				return p.skip(t)
			case found:
				return errSecondGraph(t.line)
			}
			found = true
			return p.subgraph(t)
		})
	})
	if err != nil {
		return nil, err
	}
	if !found {
		return nil, textfile.Errorf(0, "not GraphML: there is no <graph> element")
	}
	// Only now are all keys known: some writers put them after the graph.
	for i := range p.graph.nodes {
		p.nameAttrs(p.graph.nodes[i].attrs)
	}
	for i := range p.graph.edges {
		p.nameAttrs(p.graph.edges[i].attrs)
	}
	return &p.graph, nil
}

func (p *graphMLParser) nameAttrs(attrs []attr) {
	for i := range attrs {
		attrs[i].name = cmp.Or(p.keys[attrs[i].name], attrs[i].name)
	}
}

func (p *graphMLParser) key(key tag) error {
	name := textfile.Shorten(cmp.Or(key.get("attr.name"), key.get("id")), maxText)
	p.keys[key.get("id")] = name
	domain := cmp.Or(key.get("for"), "all")
	return p.children(func(t tag) error {
		value, err := p.content(p.skip)
		if t.Name.Local != "default" || value == "" {
			return err
		}
		if domain == "node" || domain == "all" {
			p.graph.nodeDefaults[name] = attr{name, value, t.line}
		}
		if domain == "edge" || domain == "all" {
			p.graph.edgeDefaults[name] = attr{name, value, t.line}
		}
		return err
	})
}

// subgraph adds the nodes and edges of a <graph>, at whatever depth, to the one network.
func (p *graphMLParser) subgraph(owner tag) error {
	directed := owner.get("edgedefault") == "directed"
	return p.children(func(t tag) error {
		switch t.Name.Local {
		case "node":
			return p.node(t)
		case "edge":
			return p.edge(t, directed)
		case "hyperedge":
			return textfile.Errorf(t.line, "a hyperedge is not a link; replace it with edges")
		}
		return p.skip(t)
	})
}

func (p *graphMLParser) node(owner tag) error {
	// The node is added first, so that it keeps its place ahead of any nodes inside it.
	i := len(p.graph.nodes)
	n := graphNode{element: element{line: owner.line}, id: owner.get("id")}
	if err := p.graph.addNode(n); err != nil {
		return err
	}
	// yEd keeps the label deep inside a <data>: y:NodeLabel on the desktop, y:Label.Text or y:Label on the web.
	var findLabel func(tag) error
	findLabel = func(t tag) error {
		text, err := p.content(findLabel)
		switch t.Name.Local {
		case "NodeLabel", "Label.Text":
			n.drawn = cmp.Or(n.drawn, text)
		case "Label":
			n.drawn = cmp.Or(n.drawn, t.get("Text"))
		}
		return err
	}
	err := p.children(func(t tag) error {
		switch t.Name.Local {
		case "data":
			return p.data(t, &n.element, findLabel)
		case "graph":
			n.isGroup = true
			return p.subgraph(t)
		}
		return p.skip(t)
	})
	p.graph.nodes[i] = n
	return err
}

func (p *graphMLParser) edge(owner tag, directed bool) error {
	if own := owner.get("directed"); own != "" {
		directed = own == "true" || own == "1"
	}
	e := graphEdge{element{line: owner.line}, owner.get("source"), owner.get("target"), directed}
	err := p.children(func(t tag) error {
		if t.Name.Local == "data" {
			return p.data(t, &e.element, p.skip)
		}
		return p.skip(t)
	})
	if err != nil {
		return err
	}
	return p.graph.addEdge(e)
}

func (p *graphMLParser) data(t tag, e *element, visit func(tag) error) error {
	value, err := p.content(visit)
	e.attrs = append(e.attrs, attr{t.get("key"), value, t.line})
	return err
}

func (p *graphMLParser) skip(tag) error { return p.children(p.skip) }

func (p *graphMLParser) children(visit func(tag) error) error {
	_, err := p.content(visit)
	return err
}

// content reads to the end of the current element and returns its own text. visit must read each child.
func (p *graphMLParser) content(visit func(tag) error) (string, error) {
	p.depth++
	defer func() { p.depth-- }()
	var text []byte
	for {
		line, _ := p.dec.InputPos()
		if p.depth > textfile.MaxDepth {
			return "", textfile.TooDeep(line)
		}
		token, err := p.dec.Token()
		if errors.Is(err, io.EOF) {
			return "", nil // the decoder reports an element left open as a syntax error
		}
		if err != nil {
			return "", xmlError(line, err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			if p.values++; p.values > maxValues {
				return "", textfile.TooMany(line, maxValues, "values")
			}
			if err := visit(tag{t, line}); err != nil {
				return "", err
			}
		case xml.EndElement:
			return string(bytes.TrimSpace(text)), nil
		case xml.CharData:
			if len(text) == 0 {
				t = bytes.TrimLeft(t, " \t\n")
			}
			text = append(text, t...)
		case xml.Directive:
			if bytes.Contains(t, []byte("<!ENTITY")) {
				return "", textfile.Errorf(line, "entity declarations are not supported; write their text in place")
			}
		}
	}
}

func xmlError(line int, err error) error {
	cause := strings.TrimPrefix(err.Error(), "xml: ")
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		line, cause = syntax.Line, syntax.Msg
	}
	cause = textfile.Shorten(cause, 120)
	if strings.HasPrefix(cause, "invalid character entity") {
		cause += "; write & as &amp;"
	}
	return textfile.Errorf(line, "invalid XML: %s", cause)
}
