package lab

import (
	"slices"
	"strconv"
	"strings"
)

// A damage is how far something is cut. The greater includes the lesser.
type damage int

const (
	whole  damage = iota
	silent        // no frame passes
	signal        // and the link signal is off
)

func (d damage) String() string { return [...]string{"", "silent", "signal"}[d] }

// cuts are what the user has asked for, by index. A router's and its links' are healed separately.
type cuts struct{ Routers, Plugs []damage }

func (l *layout) noCuts() cuts {
	return cuts{make([]damage, len(l.net.Nodes)), make([]damage, len(l.plugs))}
}

func (c cuts) any() bool {
	return slices.ContainsFunc(slices.Concat(c.Routers, c.Plugs), func(d damage) bool { return d != whole })
}

// with returns the cuts after the targets have been given that damage.
func (l *layout) with(c cuts, targets []string, d damage) (cuts, error) {
	c = cuts{slices.Clone(c.Routers), slices.Clone(c.Plugs)}
	for _, target := range targets {
		router, unknown := l.net.Find(target)
		if unknown == nil {
			c.Routers[router] = d
			continue
		}
		plugs, err := l.findPlugs(target)
		if _, notNumber := strconv.Atoi(target); err != nil && notNumber != nil && !strings.Contains(target, ":") {
			err = unknown
		}
		if err != nil {
			return c, badInput("%w", err)
		}
		for _, p := range plugs {
			c.Plugs[p] = d
		}
	}
	return c, nil
}

func (l *layout) findPlugs(target string) ([]int, error) {
	customers := l.plugsWhere(func(p plug, s segment) bool {
		return s.host != none && p.router != none && (target == l.attachmentName(p) || target == s.name+":"+l.net.Nodes[p.router].Name || target == s.name)
	})
	if customers != nil {
		return customers, nil
	}
	f, err := l.net.FindLinks(target)
	return l.plugsWhere(func(p plug, s segment) bool {
		for _, a := range f.Detached {
			if a.LAN == s.lan && a.Node == p.router {
				return true
			}
		}
		return slices.Contains(f.Links, s.link)
	}), err
}

func (l *layout) attachmentName(p plug) string {
	return l.net.Nodes[p.router].Name + ":" + l.segments[p.segment].name
}

// effects returns the damage to each plug. The two ends of a point-to-point link share theirs.
func (l *layout) effects(c cuts) []damage {
	effects, worst := slices.Clone(c.Plugs), make([]damage, len(l.segments))
	for i, p := range l.plugs {
		if p.router != none {
			effects[i] = max(effects[i], c.Routers[p.router])
		}
		worst[p.segment] = max(worst[p.segment], effects[i])
	}
	for i, p := range l.plugs {
		if l.segments[p.segment].link != none {
			effects[i] = worst[p.segment]
		}
	}
	return effects
}

// intactLinks reports for each of the network's links, those across LANs too, whether frames pass.
func (l *layout) intactLinks(c cuts) []bool {
	dead := map[[2]int]bool{}
	for i, d := range l.effects(c) {
		if p := l.plugs[i]; p.end != nil && d != whole {
			dead[[2]int{p.router, p.end.Port}] = true
		}
	}
	intact := make([]bool, len(l.net.Links))
	for i, link := range l.net.Links {
		intact[i] = !dead[[2]int{link.A.Node, link.A.Port}] && !dead[[2]int{link.B.Node, link.B.Port}]
	}
	return intact
}

// reach returns the routers to which intact links lead from one, which is among them.
func (l *layout) reach(router int, intact []bool) map[int]bool {
	reached := map[int]bool{router: true}
	for before := 0; len(reached) > before; {
		before = len(reached)
		for i, link := range l.net.Links {
			if intact[i] && (reached[link.A.Node] || reached[link.B.Node]) {
				reached[link.A.Node], reached[link.B.Node] = true, true
			}
		}
	}
	return reached
}
