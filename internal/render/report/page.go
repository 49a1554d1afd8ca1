// Package report writes what verify or sim found as one web page that needs nothing else.
//
// The page's script only draws. Where packets go is worked out by package verify from the compiled tables, or seen by
// package netsim on the RTL's wires.
package report

import (
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"io"

	"github.com/biernic/biernic/topology"
)

//go:embed web/*.html web/*.css web/*.js
var web embed.FS

// scripts are joined in this order.
var scripts = []string{"dom.js", "model.js", "shapes.js", "map.js", "labels.js", "camera.js", "failures.js", "details.js", "panels.js", "arrivals.js", "main.js"}

// A Subject is a network, and the words that head its page.
type Subject struct {
	Net      *topology.Network
	Title    string
	Settings []string // such as the strategy
}

// A page is all that the script is given. Nodes, links, LANs and failures are known by their index.
type page struct {
	Simulated bool     `json:"simulated"`
	Title     string   `json:"title"`
	Settings  []string `json:"settings"`
	Figures   []figure `json:"figures"`
	Notes     []string `json:"notes"`            // on how to read the drawing
	Omitted   []string `json:"omitted,omitzero"` // what the page leaves out to stay small

	Nodes   []node   `json:"nodes"`
	Links   []link   `json:"links"`
	LANs    []lan    `json:"lans"`
	Layouts []layout `json:"layouts"`

	Failures []failure `json:"failures"`
	Opening  string    `json:"opening"` // the key of the failure that is shown first, if any
	Sources  []*source `json:"sources"`
	Causes   []string  `json:"causes"`

	Tables   []table   `json:"tables"`
	Arrivals *arrivals `json:"arrivals,omitempty"`
}

type figure struct {
	Label string `json:"label"`
	Value string `json:"value"`
	Note  string `json:"note"`
	Bad   bool   `json:"bad,omitempty"`
}

type node struct {
	Name   string `json:"name"`
	BFRID  int    `json:"id,omitempty"`
	NoBIER bool   `json:"noBIER,omitempty"`
}

type link struct {
	Ends        [2]int    `json:"ends"`
	Costs       [2]uint32 `json:"costs"`
	LAN         int       `json:"lan"` // -1 for none
	Unprotected bool      `json:"unprotected,omitempty"`
}

type lan struct {
	Name    string `json:"name"`
	Members []int  `json:"members"`
}

// A failure is one entry of the page's list. In a simulation, the entries are moments after the same failure.
type failure struct {
	Key         string   `json:"key"` // for the URL
	Group       string   `json:"group"`
	Label       string   `json:"label"`
	Title       string   `json:"title"`
	Subtitle    string   `json:"subtitle,omitempty"`
	Reconverged bool     `json:"reconverged,omitempty"`
	Links       []int    `json:"links,omitempty"`
	Nodes       []int    `json:"nodes,omitempty"`
	Detached    [][2]int `json:"detached,omitempty"` // LAN and node
}

func newFailure(key, group, label, title string, f topology.Failure) failure {
	entry := failure{Key: key, Group: group, Label: label, Title: title, Links: f.Links, Nodes: f.Nodes}
	for _, a := range f.Detached {
		entry.Detached = append(entry.Detached, [2]int{a.LAN, a.Node})
	}
	return entry
}

type table struct {
	Title string     `json:"title"`
	Note  string     `json:"note"`
	Cells [][]string `json:"cells"`          // headings first
	Keys  []string   `json:"keys,omitempty"` // for each row, the failure that shows it
}

const mostRows = 500

// addTable leaves out a table without rows, and shortens a long one.
func (p *page) addTable(t table) {
	rows := len(t.Cells) - 1
	if rows > mostRows {
		t.Cells, t.Keys = t.Cells[:mostRows+1], t.Keys[:min(len(t.Keys), mostRows)]
		t.Note += fmt.Sprintf(" These are the first %d of %d; --json has them all.", mostRows, rows)
	}
	if rows > 0 {
		p.Tables = append(p.Tables, t)
	}
}

func row(values ...any) (cells []string) {
	for _, v := range values {
		cells = append(cells, fmt.Sprint(v))
	}
	return cells
}

func newPage(s Subject) *page {
	p := &page{
		Title: s.Title, Settings: s.Settings, Layouts: layouts(s.Net),
		Links: []link{}, LANs: []lan{}, Failures: []failure{}, Causes: []string{""}, Tables: []table{},
	}
	for i := range s.Net.Nodes {
		n := &s.Net.Nodes[i]
		p.Nodes = append(p.Nodes, node{n.Name, n.BFRID, n.NoBIER})
	}
	for i := range s.Net.Links {
		l := &s.Net.Links[i]
		p.Links = append(p.Links, link{Ends: [2]int{l.A.Node, l.B.Node}, Costs: [2]uint32{l.A.Cost, l.B.Cost}, LAN: l.LAN - 1})
	}
	for i := range s.Net.LANs {
		entry := lan{Name: s.Net.LANs[i].Name}
		for _, m := range s.Net.LANs[i].Members {
			entry.Members = append(entry.Members, m.Node)
		}
		p.LANs = append(p.LANs, entry)
	}
	return p
}

func (p *page) write(w io.Writer) error {
	shell, err := template.ParseFS(web, "web/page.html")
	if err != nil {
		return err
	}
	style, err := join("page.css", "map.css")
	if err != nil {
		return err
	}
	script, err := join(scripts...)
	if err != nil {
		return err
	}
	// Marshal escapes <, > and &, so no name can end the element that holds it.
	data, err := json.Marshal(p)
	if err != nil {
		return err
	}
	return shell.Execute(w, map[string]any{
		"Title": p.Title, "Style": template.CSS(style), "Script": template.JS(script), "Data": template.JS(data),
		"Policy": fmt.Sprintf("default-src 'none'; script-src '%s'; style-src '%s'; img-src data:; "+
			"base-uri 'none'; form-action 'none'; require-trusted-types-for 'script'", hash(script), hash(style)),
	})
}

func join(names ...string) (text string, err error) {
	for _, name := range names {
		content, err := web.ReadFile("web/" + name)
		if err != nil {
			return "", err
		}
		text += string(content)
	}
	return text, nil
}

func hash(text string) string {
	sum := sha256.Sum256([]byte(text))
	return "sha256-" + base64.StdEncoding.EncodeToString(sum[:])
}
