package topology

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/biernic/biernic/internal/base/textfile"
)

// Detach returns the failure of some members' attachments to a LAN, or with no nodes, of the whole LAN.
func (n *Network) Detach(lan int, nodes ...int) Failure {
	var f Failure
	for _, m := range n.LANs[lan].Members {
		if len(nodes) == 0 || slices.Contains(nodes, m.Node) {
			f.Detached = append(f.Detached, Attachment{lan, m.Node})
		}
	}
	for i := range n.Links {
		if l := &n.Links[i]; l.LAN == lan+1 && (len(nodes) == 0 || slices.Contains(nodes, l.A.Node) || slices.Contains(nodes, l.B.Node)) {
			f.Links = append(f.Links, i)
		}
	}
	return f
}

// Union returns the failure of all that is in either, in ascending order and once.
func (f Failure) Union(other Failure) Failure {
	merge := func(a, b []int) []int { return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b)))) }
	detached := slices.Concat(f.Detached, other.Detached)
	slices.SortFunc(detached, func(a, b Attachment) int { return cmp.Or(a.LAN-b.LAN, a.Node-b.Node) })
	return Failure{Links: merge(f.Links, other.Links), Nodes: merge(f.Nodes, other.Nodes), Detached: slices.Compact(detached)}
}

// Breaks reports whether the failure takes any of some links, or a node at an end of one.
func (f Failure) Breaks(n *Network, links ...int) bool {
	return slices.ContainsFunc(links, func(l int) bool {
		return slices.Contains(f.Links, l) || slices.Contains(f.Nodes, n.Links[l].A.Node) || slices.Contains(f.Nodes, n.Links[l].B.Node)
	})
}

// FindLinks returns the failure that a user's text names:
//
//	A:B     every point-to-point link between two nodes
//	7       the point-to-point link of that number
//	A:core  a node's attachment to a LAN, in either order
//	core    a whole LAN
//
// One link across a LAN cannot fail alone, and is refused.
func (n *Network) FindLinks(text string) (Failure, error) {
	if lan := n.findLAN(text); lan >= 0 {
		return n.Detach(lan), nil
	}
	if !strings.Contains(text, ":") {
		return n.linkByNumber(text)
	}
	// Names may hold colons too, so each is tried as the one between them.
	var found Failure
	var problem error
	mostKnown := -1
	for i := range len(text) {
		if text[i] != ':' {
			continue
		}
		f, known, err := n.between(text[:i], text[i+1:])
		switch {
		case err == nil && found.Links != nil && !slices.Equal(found.Links, f.Links):
			return Failure{}, textfile.Errorf(0, "%s can be read in two ways, as link %d or link %d; give the number", textfile.Quote(text), found.Links[0], f.Links[0])
		case err == nil:
			found = f
		case known > mostKnown:
			mostKnown, problem = known, err
		}
	}
	if found.Links == nil {
		return Failure{}, problem
	}
	return found, nil
}

func (n *Network) findLAN(name string) int {
	return slices.IndexFunc(n.LANs, func(l LAN) bool { return nameKey(l.Name) == nameKey(name) })
}

func (n *Network) lanNames() (names []string) {
	for i := range n.LANs {
		names = append(names, n.LANs[i].Name)
	}
	return names
}

func (n *Network) linkByNumber(text string) (Failure, error) {
	link, err := strconv.Atoi(text)
	switch {
	case err != nil && len(n.LANs) > 0:
		return Failure{}, textfile.Errorf(0, "%s is neither two names, as in A:B, nor a link's number, nor a LAN; the nearest LAN is %s",
			textfile.Quote(text), textfile.Quote(nearest(text, n.lanNames())))
	case err != nil:
		return Failure{}, textfile.Errorf(0, "%s is neither two names, as in A:B, nor a link's number", textfile.Quote(text))
	case len(n.Links) == 0:
		return Failure{}, textfile.Errorf(0, "the network has no links")
	case link < 0 || link >= len(n.Links):
		return Failure{}, textfile.Errorf(0, "there is no link %d; they are numbered from 0 to %d", link, len(n.Links)-1)
	case n.LANOf(link) != nil:
		return Failure{}, n.errOnLAN(link)
	}
	return Failure{Links: []int{link}}, nil
}

func (n *Network) errOnLAN(link int) error {
	l, lan := &n.Links[link], n.LANOf(link).Name
	a, b := n.Nodes[l.A.Node].Name, n.Nodes[l.B.Node].Name
	return textfile.Errorf(0, "link %d joins %s and %s across a LAN, and cannot fail alone; name an attachment, %s or %s, or the whole LAN, %s",
		link, textfile.Quote(a), textfile.Quote(b), textfile.Quote(a+":"+lan), textfile.Quote(b+":"+lan), textfile.Quote(lan))
}

// between also returns how many of the two names are known, which says how apt its error is.
func (n *Network) between(nameA, nameB string) (f Failure, known int, err error) {
	if n.findLAN(nameA) >= 0 {
		nameA, nameB = nameB, nameA
	}
	a, errA := n.Find(nameA)
	b, errB := n.Find(nameB)
	lan := n.findLAN(nameB)
	switch {
	case errA != nil && errB != nil && lan < 0:
		return f, 0, errA
	case errA != nil:
		return f, 1, errA
	case lan >= 0 && n.LANs[lan].Member(a) == nil:
		return f, 2, textfile.Errorf(0, "%s is no member of LAN %s", textfile.Quote(nameA), textfile.Quote(nameB))
	case lan >= 0:
		return n.Detach(lan, a), 2, nil
	case errB != nil && len(n.LANs) > 0:
		return f, 1, textfile.Errorf(0, "unknown node or LAN %s; the nearest name is %s",
			textfile.Quote(nameB), textfile.Quote(nearest(nameB, append(n.nodeNames(), n.lanNames()...))))
	case errB != nil:
		return f, 1, errB
	}
	err = textfile.Errorf(0, "no link joins %s and %s", textfile.Quote(nameA), textfile.Quote(nameB))
	for i := range n.Links {
		switch near, far := n.Links[i].Ends(a); {
		case near.Node != a || far.Node != b:
		case n.LANOf(i) != nil:
			err = n.errOnLAN(i)
		default:
			f.Links = append(f.Links, i)
		}
	}
	if f.Links == nil {
		return f, 2, err
	}
	return f, 2, nil
}
