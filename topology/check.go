package topology

import (
	"math"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/biernic/biernic/internal/base/textfile"
	"github.com/biernic/biernic/internal/bier"
)

const validBSLs = "64, 128, 256, 512, 1024, 2048 or 4096"

func isBSL(bits int) bool { return bits >= minBSL && bits <= maxBSL && bits&(bits-1) == 0 }

func (p *Position) onEarth() bool { return math.Abs(p.Longitude) <= 180 && math.Abs(p.Latitude) <= 90 }

func (c *checker) set(node int) int { return bier.BFRID(c.Nodes[node].BFRID).Set(c.BSL) }

func (c *checker) isNode(i int) bool { return i >= 0 && i < len(c.Nodes) }

func (c *checker) checkDomain() error {
	switch {
	case !isBSL(c.BSL):
		return c.errorf(place{key: "bsl"}, "bsl must be %s, not %d", validBSLs, c.BSL)
	case c.SubDomain < 0 || c.SubDomain > maxSubDomain:
		return c.errorf(place{key: "sub-domain"}, "sub-domain %d is outside 0 to %d", c.SubDomain, maxSubDomain)
	case len(c.Nodes) > maxNodes:
		return textfile.TooMany(0, maxNodes, "nodes")
	case len(c.Links) > maxLinks:
		return textfile.TooMany(0, maxLinks, "links")
	case len(c.LANs) > maxLANs:
		return textfile.TooMany(0, maxLANs, "LANs")
	}
	return nil
}

func (c *checker) checkNames() error {
	if len(c.Nodes) == 0 {
		return c.errorf(place{key: "nodes"}, "the network has no nodes")
	}
	// LANs and nodes share one set of names, as a failure is named by either.
	seen := make(map[string]place, len(c.Nodes))
	for i := range len(c.Nodes) + len(c.LANs) {
		var name, kind string
		var at place
		if lan := i - len(c.Nodes); lan >= 0 {
			name, kind, at = c.LANs[lan].Name, "LAN", atLAN(lan, "name")
		} else {
			name, kind, at = c.Nodes[i].Name, "node", atNode(i, "name")
		}
		key := nameKey(name)
		first, repeated := seen[key]
		switch {
		case strings.TrimSpace(name) == "":
			return textfile.Errorf(c.line(at), "%s %d has no name", kind, at.index)
		case len(name) > maxText:
			return c.errorf(at, "the name is longer than %d bytes", maxText)
		case !utf8.ValidString(name):
			return c.errorf(at, "the name is not UTF-8")
		case strings.ContainsFunc(name, textfile.IsControl):
			return c.errorf(at, "the name holds a control character")
		case repeated:
			return c.errorf(at, "the name is already used by %s", c.other(first))
		}
		seen[key] = at
	}
	return nil
}

func (c *checker) checkNodes() error {
	owners := map[int]int{}
	for i := range c.Nodes {
		n, at := &c.Nodes[i], atNode(i, "bfr-id")
		first, repeated := owners[n.BFRID]
		switch {
		case n.Position != nil && !n.Position.onEarth():
			return c.errorf(atNode(i, "longitude"), "longitude %g and latitude %g must be within 180 and 90 degrees of 0",
				n.Position.Longitude, n.Position.Latitude)
		case n.NoBIER && n.BIERLabel != 0:
			return c.errorf(atNode(i, "bier-label"), "a node with bier: false cannot have a bier-label")
		case n.BFRID == 0:
			continue
		case n.BFRID < 0 || n.BFRID > maxBFRID:
			return c.errorf(at, "bfr-id %d is outside 1 to %d", n.BFRID, maxBFRID)
		case n.NoBIER:
			return c.errorf(at, "a node with bier: false cannot have a bfr-id")
		case c.set(i) >= numSets:
			return c.errorf(at, "bfr-id %d needs set %d, but the last set is %d; raise bsl, or use a bfr-id up to %d",
				n.BFRID, c.set(i), numSets-1, bier.At(numSets-1, c.BSL, c.BSL))
		case repeated:
			return c.errorf(at, "bfr-id %d is already used by %s", n.BFRID, c.other(atNode(first, "bfr-id")))
		}
		owners[n.BFRID] = i
	}
	return nil
}

func (c *checker) checkBackups() error {
	inSet := map[int]int{} // a BFER of each
	for i := range c.Nodes {
		if c.Nodes[i].BFRID != 0 {
			inSet[c.set(i)] = i
		}
	}
	for i := range c.Nodes {
		other, collides := inSet[ProxySets+c.set(i)]
		switch b, at := c.Nodes[i].BackupEgress, atNode(i, "backup-egress"); {
		case b == nil:
		case !c.isNode(b.Node):
			return c.errorf(at, "backup-egress is node %d, which does not exist", b.Node)
		case c.Nodes[i].BFRID == 0:
			return c.errorf(at, "only a BFER can have a backup-egress; give the node a bfr-id")
		case b.Node == i:
			return c.errorf(at, "a node cannot be its own backup-egress")
		case c.Nodes[b.Node].BFRID == 0:
			return c.errorf(at, "backup-egress %s is not a BFER; give it a bfr-id", c.name(b.Node))
		case !b.Proxy && c.set(i) != c.set(b.Node):
			return c.errorf(at, "mode switch cannot move a bit from set %d to set %d, where %s is; use mode proxy",
				c.set(i), c.set(b.Node), c.name(b.Node))
		case b.Proxy && c.set(i) > lastProxiedSet:
			return c.errorf(at, "mode proxy protects sets 0 to %d, and the node is in set %d; raise bsl, or use a bfr-id up to %d",
				lastProxiedSet, c.set(i), bier.At(lastProxiedSet, c.BSL, c.BSL))
		case b.Proxy && collides:
			return c.errorf(at, "mode proxy needs set %d for the proxy BIFT of set %d, but %s is in it; raise bsl, or change a bfr-id",
				ProxySets+c.set(i), c.set(i), c.name(other))
		}
	}
	return nil
}

func (c *checker) checkLinks() error {
	for at, e := range c.interfaces {
		switch {
		case !c.isNode(e.Node):
			return c.errorf(at.with("a", "node"), "node %d does not exist", e.Node)
		case e.Cost > maxCost:
			return c.errorf(at.with("cost", "cost"), "cost %d is outside 1 to %d", e.Cost, maxCost)
		case e.Port < unsetPort || e.Port > maxPort:
			return c.errorf(at.with("ports", "port"), "port %d is outside 0 to %d", e.Port, maxPort)
		}
	}
	for i := range c.Links {
		l := &c.Links[i]
		if l.LAN != 0 {
			continue
		}
		if l.A.Node == l.B.Node {
			return c.errorf(atLink(i, "b"), "both ends are %s", c.name(l.A.Node))
		}
		if err := c.checkMedium(atLink, i, l.VLAN, l.Delay); err != nil {
			return err
		}
	}
	return nil
}

// checkMedium checks what a link and a LAN both have.
func (c *checker) checkMedium(at func(int, string) place, i int, vlan uint16, delay time.Duration) error {
	switch {
	case vlan > maxVLAN:
		return c.errorf(at(i, "vlan"), "vlan %d is outside 1 to %d", vlan, maxVLAN)
	case delay < 0 || delay > maxDelay:
		return c.errorf(at(i, "delay"), "delay %v is outside 0 to %v", delay, maxDelay)
	}
	return nil
}

func (c *checker) checkTEBits() error {
	owners := map[int]place{}
	claim := func(at place, node, bit int) error {
		first, taken := owners[bit]
		switch {
		case bit == 0:
			return nil
		case bit < 0 || bit > c.BSL:
			return c.errorf(at, "BIER-TE bit %d is outside 1 to %d", bit, c.BSL)
		case c.Nodes[node].NoBIER:
			return c.errorf(at, "%s has bier: false, so it cannot act on BIER-TE bit %d", c.name(node), bit)
		case taken && first != at: // the two directions of a link may share a bit: RFC 9262, section 5.1.1
			return c.errorf(at, "BIER-TE bit %d is already used by %s", bit, c.other(first))
		}
		owners[bit] = at
		return nil
	}
	for i := range c.Nodes {
		if err := claim(atNode(i, "te-bit"), i, c.Nodes[i].TEBit); err != nil {
			return err
		}
	}
	for i, e := range c.allEnds {
		if err := claim(atLink(i, "te-bits"), e.Node, e.TEBit); err != nil {
			return err
		}
	}
	return nil
}
