package topology

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"

	"github.com/biernic/biernic/internal/base/textfile"
)

// Find returns the index of the node with that name. If there is none, the error suggests the nearest name.
func (n *Network) Find(name string) (int, error) {
	key := nameKey(name)
	for i := range n.Nodes {
		if nameKey(n.Nodes[i].Name) == key {
			return i, nil
		}
	}
	return -1, n.errUnknownNode(0, name)
}

// nameKey makes names equal that differ only in how an accent is encoded, which nobody can see.
func nameKey(name string) string {
	return norm.NFC.String(name)
}

func (n *Network) errUnknownNode(line int, name string) error {
	if len(n.Nodes) == 0 {
		return textfile.Errorf(line, "unknown node %s", textfile.Quote(name))
	}
	return textfile.Errorf(line, "unknown node %s; the nearest name is %s", textfile.Quote(name), textfile.Quote(nearest(name, n.nodeNames())))
}

func (n *Network) nodeNames() []string {
	names := make([]string, len(n.Nodes))
	for i := range n.Nodes {
		names[i] = n.Nodes[i].Name
	}
	return names
}

// nearest returns the first of the candidates that is most like s, ignoring case.
func nearest(s string, candidates []string) string {
	// An edit distance costs the product of the lengths.
	fold := func(s string) string { return strings.ToLower(textfile.Shorten(s, 64)) }
	runes := utf8.RuneCountInString
	s = fold(s)
	var best string
	var least float64
	for i, c := range candidates {
		folded := fold(c)
		// Counted outright, edits would favour any short name over a long one that is half right.
		d := float64(levenshtein.ComputeDistance(s, folded)) / float64(max(1, runes(s), runes(folded)))
		// "Wash" is more likely short for "Washington" than a slip for "Bath", and "cots" is "cost", not "ports".
		if len(s) > 2 && strings.HasPrefix(folded, s) || sameLetters(s, folded) {
			d /= 2
		}
		if i == 0 || d < least {
			best, least = c, d
		}
	}
	return best
}

func sameLetters(a, b string) bool {
	sorted := func(s string) []byte { return slices.Sorted(slices.Values([]byte(s))) }
	return len(a) == len(b) && slices.Equal(sorted(a), sorted(b))
}
