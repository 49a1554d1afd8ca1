package frr

// An Absent is a BFER that the router cannot reach, and whose bit therefore goes to a backup egress for as long as
// that lasts. The bit takes the paths and the backups of that node's entry.
type Absent struct {
	BFRID int
	Node  int

	// Backup is the backup egress. With switching it may be that node's own, if both are out of reach.
	// It may be the router itself, or for switching, an Absent that has a proxy.
	Backup int
	Proxy  bool
}

func (r *router) absents() (all []Absent) {
	if r.opts.Strategy == NoBackup {
		return nil
	}
	dist := r.distFrom(r.self)
	for _, d := range r.bfers {
		if dist[d] < unreachable {
			continue
		}
		if backup := r.standIn(int(d), dist); backup != noNode {
			n := &r.net.Nodes[d]
			all = append(all, Absent{BFRID: n.BFRID, Node: int(d), Backup: backup, Proxy: n.BackupEgress.Proxy})
		}
	}
	return all
}

// standIn returns the node whose entry the bit of a BFER that is out of reach follows, or noNode.
func (r *router) standIn(node int, dist []int64) int {
	seen := map[int]bool{}
	for at := node; !seen[at]; {
		switch b := r.net.Nodes[at].BackupEgress; {
		case b == nil || b.Proxy && dist[b.Node] >= unreachable:
			return noNode
		case b.Proxy && at != node:
			return at
		case dist[b.Node] < unreachable:
			return b.Node
		default:
			seen[at], at = true, b.Node
		}
	}
	return noNode
}
