package topology

import "net"

type nodePort struct{ node, port int }

func (e *End) nodePort() nodePort { return nodePort{e.Node, e.Port} }

// completePorts gives each end that has no port the lowest that is free at its node.
func (c *checker) completePorts() error {
	given := map[nodePort]bool{}
	for _, e := range c.interfaces {
		if e.Port != unsetPort {
			given[e.nodePort()] = true
		}
	}
	next := make([]int, len(c.Nodes))
	for at, e := range c.interfaces {
		if e.Port != unsetPort {
			continue
		}
		for given[nodePort{e.Node, next[e.Node]}] {
			next[e.Node]++
		}
		if next[e.Node] > maxPort {
			return c.errorf(at.with("ports", "port"), "%s has more than %d ports", c.name(e.Node), maxPort+1)
		}
		e.Port = next[e.Node]
		next[e.Node]++
	}
	return nil
}

// checkWires refuses two links whose frames could not be told apart.
func (c *checker) checkWires() error {
	type wire struct {
		low, high nodePort
		vlan      uint16
	}
	seen := make(map[wire]int, len(c.Links))
	for i := range c.Links {
		l := &c.Links[i]
		low, high := l.Ends(min(l.A.Node, l.B.Node))
		w := wire{low.nodePort(), high.nodePort(), l.VLAN}
		if first, ok := seen[w]; ok {
			return c.errorf(atLink(i, "ports"), "joins the same two ports as %s; give it another port or vlan",
				c.other(atLink(first, "ports")))
		}
		seen[w] = i
	}
	return nil
}

// completeMACs gives each port one MAC. A node may be given the same MAC on several ports, as many switches have.
func (c *checker) completeMACs() error {
	type use struct {
		*End
		at place
	}
	byPort, byMAC := map[nodePort]use{}, map[[6]byte]use{}
	for at, e := range c.interfaces {
		if e.MAC == [6]byte{} {
			continue
		}
		mac, at := net.HardwareAddr(e.MAC[:]), at.with("macs", "mac")
		if mac[0]&1 != 0 {
			return c.errorf(at, "%v is a multicast MAC", mac)
		}
		if u, ok := byPort[e.nodePort()]; ok && u.MAC != e.MAC {
			return c.errorf(at, "port %d of %s already has MAC %v, from %s",
				e.Port, c.name(e.Node), net.HardwareAddr(u.MAC[:]), c.other(u.at))
		}
		if u, ok := byMAC[e.MAC]; ok && u.Node != e.Node {
			return c.errorf(at, "MAC %v is already used by %s on %s", mac, c.name(u.Node), c.other(u.at))
		}
		byPort[e.nodePort()], byMAC[e.MAC] = use{e, at}, use{e, at}
	}

	spares := 0
	for _, e := range c.interfaces {
		if u, ok := byPort[e.nodePort()]; ok {
			e.MAC = u.MAC
			continue
		}
		// The node and the port can be read from a capture.
		e.MAC = [6]byte{2, 0, byte((e.Node + 1) >> 8), byte(e.Node + 1), byte(e.Port >> 8), byte(e.Port)}
		for byMAC[e.MAC].End != nil {
			spares++
			e.MAC = [6]byte{2, 1, 0, byte(spares >> 16), byte(spares >> 8), byte(spares)}
			byPort[e.nodePort()] = use{End: e}
		}
	}
	return nil
}
