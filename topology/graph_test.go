package topology

import (
	"strings"
	"testing"
)

// costs returns each link as {a, b, cost from a, cost from b}.
func costs(n *Network) (links [][4]int) {
	for _, l := range n.Links {
		links = append(links, [4]int{l.A.Node, l.B.Node, int(l.A.Cost), int(l.B.Cost)})
	}
	return links
}

func TestGMLNames(t *testing.T) {
	for nodes, want := range map[string][]string{
		`id 1 label "A" | id 2 label "A" | id 3 label "A#2" | id 4 label "A"`: {"A", "A#3", "A#2", "A#4"},
		`id 7 | id 8 label "7" | id 9 label " " | id "x" name "N"`:            {"7#2", "7", "9", "N"},
		`id 1 label "AT&T &amp; a&reg=1 &notit; &#233;&uuml;&quot;&semi;"`:    {`AT&T & a&reg=1 &notit; éü";`},
		"id 1 label \" New\n York \" | id 2 label \"&#27;[2J\"":               {"New York", "\ufffd[2J"},
		"id 1 # label \"no\"\n label \"#[]\" graphics [ label \"no\" ]":       {"#[]"},
		`id 1 label Paris | id 2 label 010 | id 3 label "box" isGroup 1`:      {"Paris", "010"},
		`id 1 label "` + strings.Repeat("é", 200) + `"`:                       {strings.Repeat("é", 122) + "..."},
	} {
		n, _ := mustParse(t, "t.gml", "graph [ node [ "+strings.ReplaceAll(nodes, "|", "] node [")+" ] ]", "")
		wantEqual(t, nodes, names(n), want)
		for i, node := range n.Nodes {
			wantEqual(t, "BFR-id", node.BFRID, i+1)
		}
	}
}

func TestGMLLinks(t *testing.T) {
	const edges = `
		edge [ source 1 target 2 w 2.5 ]
		edge [ source 1 target 2 w 0.2 ]
		edge [ source 2 target 2 ]
		edge [ source 2 target 1 w "7" ]
		node [ id 1 ] node [ id 2 ] `
	const loop = `t.gml:4: skipped a self-loop at "2"`

	n, warnings := mustParse(t, "t.gml", "graph ["+edges+"]", "w")
	wantEqual(t, "links", costs(n), [][4]int{{0, 1, 3, 3}, {0, 1, 1, 1}, {1, 0, 7, 7}})
	wantEqual(t, "warnings", warnings, []string{loop})

	n, warnings = mustParse(t, "t.gml", "graph ["+edges+"directed 1 ]", "w")
	wantEqual(t, "directed links", costs(n), [][4]int{{0, 1, 3, 7}, {0, 1, 1, 1}})
	wantEqual(t, "warnings", warnings,
		[]string{loop, "t.gml:3: directed edges with no opposite edge are used both ways (1, from this one on)"})
}

func TestPositions(t *testing.T) {
	const nodes = "graph [ node [ id 1 Longitude -74.5 Latitude 40 ] node [ id 2 lon 1 lat 2 ] node [ id 3 lon 1 ] "
	n, _ := mustParse(t, "t.gml", nodes+"]", "")
	for i, want := range []*Position{{-74.5, 40}, {1, 2}, nil} {
		wantEqual(t, "position", n.Nodes[i].Position, want)
	}
	n, _ = mustParse(t, "t.gml", nodes+"node [ id 4 lon 300 lat 200 ] ]", "")
	wantEqual(t, "position in a drawing", n.Nodes[0].Position, nil)
}

func TestBadGML(t *testing.T) {
	const two = "graph [ node [ id 1 ] node [ id 2 ]\n"
	wantRefusals(t, "t.gml", "", [][2]string{
		{`Creator "me"`, `: invalid GML: there is no "graph ["`},
		{"graph [ ]", ": the network has no nodes"},
		{two + "node [ id 3", `:2: invalid GML: the list "node" is never closed with "]"`},
		{two + "] ]", `:2: invalid GML: expected a key, found "]"`},
		{two + "node [ id ] ]", `:2: invalid GML: key "id" has no value`},
		{two + "node [ id\nlabel \"x\" ] ]", `:2: invalid GML: key "id" has no value`},
		{two + `node [ label "x ] ]`, ":2: invalid GML: a string is never closed"},
		{
			two + "node [ label \"x ]\nnode [ label \"y\" ] ]",
			`:2: invalid GML: a quote is missing or misplaced in "label"; inside a string write &quot;`,
		},
		{two + "] graph [ ]", ":2: a second graph begins here; a file holds one"},
		{two + `node [ label "x" ] ]`, ":2: a node has no id"},
		{two + "node [ id 3 id 4 ] ]", `:2: key "id" is given twice`},
		{two + "node [ id 1 ] ]", `:2: node id "1" is already used on line 1`},
		{two + "edge [ source 1 ] ]", ":2: an edge needs a source and a target"},
		{two + "edge [ source 1 target 3 ] ]", `:2: an edge names node id "3", which no node has`},
	})
	const edge = two + "edge [ source 1 target 2 "
	wantRefusals(t, "t.gml", "w", [][2]string{
		{edge + "] ]", `: --cost-attr "w": no edge has it; the edge has no attributes`},
		{edge + "km 1 ] edge [ source 1 target 2 W 1 ] ]", `: --cost-attr "w": no edge has it; the edges have "W", "km"`},
		{edge + "w 1 ]\nedge [ source 1 target 2 km 1 ] ]", `:3: --cost-attr "w": this edge lacks it; the edge has "km"`},
		{edge + "km 1\nw \"1,5\" ] ]", `:3: --cost-attr "w": "1,5" is not a number; the edge has "km", "w"`},
		{edge + "w -1 ] ]", `:2: --cost-attr "w": -1 is outside 0 to 16777215`},
		{edge + "w 1e10 ] ]", `:2: --cost-attr "w": 1e10 is outside 0 to 16777215`},
	})
}

const drawing = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE graphml SYSTEM "graphml.dtd">
<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
  <key id="g" for="node" yfiles.type="nodegraphics"/>
  <key id="l" for="node" attr.name="label"/>
  <key id="nw" for="node" attr.name="w"><default>99</default></key>
  <graph edgedefault="directed">
    <node id="box">
      <data key="g"><y:GroupNode><y:NodeLabel>Group</y:NodeLabel></y:GroupNode></data>
      <graph>
        <node id="a"><data key="g"><y:ShapeNode><y:NodeLabel>Core
          1<y:LabelModel/></y:NodeLabel></y:ShapeNode></data></node>
      </graph>
    </node>
    <node id="b"><data key="l"><![CDATA[<b>]]> caf&eacute; &amp; <!-- no -->bar</data></node>
    <node id="c"/>
    <edge source="a" target="b"/>
    <edge source="b" target="a"><data key="ew"> 8 </data></edge>
    <edge source="b" target="c" directed="false"/>
  </graph>
  <key id="ew" for="edge" attr.name="w"><default>5</default></key>
</graphml>`

func TestGraphML(t *testing.T) {
	n, warnings := mustParse(t, "t.graphml", drawing, "w")
	wantEqual(t, "names", names(n), []string{"Core 1", "<b> café & bar", "c"})
	wantEqual(t, "links", costs(n), [][4]int{{0, 1, 5, 8}, {1, 2, 5, 5}})
	wantEqual(t, "warnings", warnings, nil)
}

func TestBadGraphML(t *testing.T) {
	const open = "<graphml><graph>\n"
	wantRefusals(t, "t.graphml", "", [][2]string{
		{"<graphml/>", ": not GraphML: there is no <graph> element"},
		{open, ":2: invalid XML: unexpected EOF"},
		{open + `<node id="a"></graph>`, ":2: invalid XML: element <node> closed by </graph>"},
		{open + `<node id="AT&T"/>`, ":2: invalid XML: invalid character entity &T (no semicolon); write & as &amp;"},
		{open + "<node/>", ":2: a node has no id"},
		{open + "<hyperedge/>", ":2: a hyperedge is not a link; replace it with edges"},
		{open + "</graph><graph/>", ":2: a second graph begins here; a file holds one"},
	})
}
