package planfmt

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/topology"
)

type fileRouter struct {
	Name    string
	Entries []struct {
		BFRID int `json:"bfr_id"`
		Paths []filePath
	}
	Absent         []fileAbsent
	BackupBIFT     present `json:"backup_bift"`
	BackupBIFTs    present `json:"backup_bifts"`
	IntegratedBIFT present `json:"integrated_bift"`
	EgressBIFTs    present `json:"egress_bifts"`
}

type filePath struct {
	fileHop
	Reason frr.Reason
	Backup *struct {
		fileHop
		Protects *frr.Level
		SRLG     bool
		LAN      frr.LANCover
		Bypasses []string
		Active   present
	}
	BehindNbr bool `json:"behind_nbr"`
	Egress    *fileEgress
	Rescue    *fileHop
}

type fileHop struct {
	Nbr      string
	Link     *int
	Action   frr.Action
	FBM      present
	Segments []struct {
		Node *string
		Link *int
	}
}

// present stands for a value that is not read.
type present bool

func (p *present) UnmarshalJSON([]byte) error {
	*p = true
	return nil
}

// Read reads plans for a network, by node, from the JSON of the extended layout. It refuses only what cannot
// become a table; whether a plan works is for package verify to say. Masks are left out: they follow from the hops.
func Read(r io.Reader, net *topology.Network) (map[int]*frr.Plan, error) {
	routers, err := decode(r)
	if err != nil {
		return nil, err
	}
	pr := &planReader{net: net, nodes: map[string]int{}, bfers: map[int]int{}}
	for n := range net.Nodes {
		pr.nodes[net.Nodes[n].Name] = n
		if id := net.Nodes[n].BFRID; id != 0 {
			pr.bfers[id] = n
		}
	}
	plans := map[int]*frr.Plan{}
	for i := range routers {
		if r := &routers[i]; r.BackupBIFT || r.BackupBIFTs || r.IntegratedBIFT || r.EgressBIFTs {
			return nil, errors.New("only the extended layout can be read")
		}
		if pr.router, err = pr.bfr(routers[i].Name); err != nil {
			return nil, err
		}
		if plans[pr.router] != nil {
			return nil, fmt.Errorf("router %q has two plans", routers[i].Name)
		}
		if plans[pr.router], err = pr.plan(&routers[i]); err != nil {
			return nil, fmt.Errorf("router %q, %w", routers[i].Name, err)
		}
	}
	return plans, nil
}

func decode(r io.Reader) ([]fileRouter, error) {
	lines := &lineCounter{}
	dec := json.NewDecoder(io.TeeReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)), lines))
	dec.DisallowUnknownFields()
	var file struct{ Routers []fileRouter }
	err := dec.Decode(&file)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, fmt.Errorf("line %d: %w", lines.at(syntax.Offset), err)
	}
	if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok && mistyped.Field != "" {
		field := strings.ToLower(mistyped.Field[strings.LastIndex(mistyped.Field, ".")+1:])
		return nil, fmt.Errorf("line %d: %s cannot be this %s", lines.at(mistyped.Offset), field, mistyped.Value)
	} else if ok || errors.Is(err, io.EOF) || err == nil && file.Routers == nil {
		return nil, errors.New("no routers found; give what nicmgr plan --json printed")
	}
	switch {
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("the JSON ends too early")
	case err != nil:
		return nil, errors.New(strings.TrimPrefix(err.Error(), "json: "))
	}
	if _, err := dec.Token(); !errors.Is(err, io.EOF) {
		return nil, errors.New("more follows the plan")
	}
	return file.Routers, nil
}

// A lineCounter notes where the lines end in what is written to it.
type lineCounter struct {
	size int64
	ends []int64
}

func (c *lineCounter) Write(p []byte) (int, error) {
	for line := range bytes.Lines(p) {
		if c.size += int64(len(line)); line[len(line)-1] == '\n' {
			c.ends = append(c.ends, c.size)
		}
	}
	return len(p), nil
}

func (c *lineCounter) at(offset int64) int {
	n, _ := slices.BinarySearch(c.ends, offset)
	return n + 1
}

type planReader struct {
	net    *topology.Network
	nodes  map[string]int
	bfers  map[int]int
	router int
}

func (r *planReader) node(name string) (int, error) {
	if n, ok := r.nodes[name]; ok {
		return n, nil
	}
	return r.net.Find(name)
}

func (r *planReader) bfr(name string) (int, error) {
	n, err := r.node(name)
	if err == nil && r.net.Nodes[n].NoBIER {
		err = fmt.Errorf("%q is no BFR", name)
	}
	return n, err
}

func (r *planReader) plan(f *fileRouter) (*frr.Plan, error) {
	plan, seen := &frr.Plan{Router: r.router, BSL: r.net.BSL}, map[int]bool{}
	for _, fe := range f.Entries {
		node, ok := r.bfers[fe.BFRID]
		switch {
		case !ok || node == r.router:
			return nil, fmt.Errorf("BFR-id %d: no other router has it", fe.BFRID)
		case seen[fe.BFRID]:
			return nil, fmt.Errorf("BFR-id %d: it has two entries", fe.BFRID)
		}
		seen[fe.BFRID] = true
		e := frr.Entry{BFRID: fe.BFRID, Node: node}
		for i := range fe.Paths {
			p, err := r.path(&fe.Paths[i])
			if err == nil {
				err = r.lastResort(node, &fe.Paths[i], &p)
			}
			if err != nil {
				return nil, fmt.Errorf("BFR-id %d: %w", fe.BFRID, err)
			}
			e.Paths = append(e.Paths, p)
		}
		if len(e.Paths) > 0 {
			plan.Entries = append(plan.Entries, e)
		}
	}
	slices.SortFunc(plan.Entries, func(a, b frr.Entry) int { return a.BFRID - b.BFRID })
	for _, a := range f.Absent {
		if err := r.absent(a, plan); err != nil {
			return nil, err
		}
	}
	return plan, nil
}

func (r *planReader) path(f *filePath) (p frr.Path, err error) {
	p.Reason = f.Reason
	if p.Hop, err = r.hop(&f.fileHop); err != nil || f.Backup == nil {
		return p, err
	}
	if f.Backup.Protects == nil {
		return p, errors.New("backup: it does not say what it protects")
	}
	p.Backup = &frr.Backup{Protects: *f.Backup.Protects, SRLG: f.Backup.SRLG, LAN: f.Backup.LAN}
	if p.Backup.Hop, err = r.hop(&f.Backup.fileHop); err != nil {
		return p, fmt.Errorf("backup: %w", err)
	}
	for _, name := range f.Backup.Bypasses {
		n, err := r.node(name)
		if err != nil {
			return p, fmt.Errorf("backup: %w", err)
		}
		p.Backup.Bypasses = append(p.Backup.Bypasses, n)
	}
	return p, nil
}

func (r *planReader) hop(f *fileHop) (h frr.Hop, err error) {
	if f.Link == nil {
		return h, errors.New("the link is missing")
	}
	h.Link, h.Action = *f.Link, f.Action
	if h.Nbr, err = r.bfr(f.Nbr); err != nil {
		return h, err
	}
	at, err := r.cross(r.router, h.Link)
	for i := 0; i < len(f.Segments) && err == nil; i++ {
		link := frr.ShortestPaths
		switch s := f.Segments[i]; {
		case (s.Node == nil) == (s.Link == nil):
			err = errors.New("a segment must have either a node or a link")
		case s.Node != nil:
			at, err = r.node(*s.Node)
		default:
			link = *s.Link
			at, err = r.cross(at, link)
		}
		h.Segments = append(h.Segments, frr.Segment{Node: at, Link: link})
	}
	if err == nil && at != h.Nbr {
		err = fmt.Errorf("link %d and the segments lead to %q, but nbr is %q", h.Link, r.net.Nodes[at].Name, f.Nbr)
	}
	return h, err
}

// cross returns the far end of one of a node's links.
func (r *planReader) cross(node, link int) (int, error) {
	if link >= 0 && link < len(r.net.Links) {
		if near, far := r.net.Links[link].Ends(node); near.Node == node {
			return far.Node, nil
		}
	}
	return 0, fmt.Errorf("%q has no link %d", r.net.Nodes[node].Name, link)
}
