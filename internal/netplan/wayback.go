package netplan

import (
	"slices"

	"github.com/biernic/biernic/driver"
)

// maxSessionLabels leaves room for the Explicit Null that package bfd adds.
const maxSessionLabels = driver.MaxPush - 1

// wayBack returns the links and the labels by which a tunnelled neighbour answers its watcher: to the far end of the
// watcher's link, and across that. It retraces the tunnel if the labels allow, because a failure that only the answers
// met would send the watcher to a backup that need not avoid it.
func (b *Builder) wayBack(watcher int, w Watch) (path []int, labels []uint32) {
	_, first := b.net.Links[w.Link].Ends(watcher)
	back, shortest := b.planner.LabelPath(first.Node, w.Nbr), b.planner.LabelPath(w.Nbr, first.Node)
	slices.Reverse(back)
	if len(back) > 1 && slices.Equal(back, shortest) || len(back) > maxSessionLabels {
		if len(shortest) > 1 {
			labels = append(labels, b.net.Nodes[first.Node].Label)
		}
		return append(shortest, w.Link), append(labels, first.Label)
	}
	_, at := b.net.Links[back[0]].Ends(w.Nbr)
	for _, l := range back[1:] {
		near, far := b.net.Links[l].Ends(at.Node)
		labels, at = append(labels, near.Label), far
	}
	return append(back, w.Link), append(labels, first.Label)
}

// tunnelPath returns the links of the primary tunnel to a BFR-NBR that starts on a link.
func (b *Builder) tunnelPath(node, link, nbr int) []int {
	_, far := b.net.Links[link].Ends(node)
	return append([]int{link}, b.planner.LabelPath(far.Node, nbr)...)
}
