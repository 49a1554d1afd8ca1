package netplan

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
)

// A claim is a router's wish for the bits of checks that are of use only together.
type claim struct {
	peer   int
	checks []*check
}

// claims returns the router's, those that matter most first, and those for tunnels apart.
func (c *configurer) claims() (lasting, tunnelled []claim) {
	for _, peer := range c.checkPeers(c.Node) {
		var standby []*check
		for _, k := range c.checks(c.Node, peer) {
			switch {
			case !slices.Contains(k.watchers, c.Node):
			case k.legs == nil && k.kind == Standby:
				c.warn("cannot watch %q, for which it stands in: the paths take more than %d labels", c.name(peer), maxSessionLabels)
			case k.legs == nil:
				c.warn("has no second down bit for %q on link %d: the way round takes more than %d labels", c.name(peer), k.link, maxSessionLabels)
			case k.kind == Standby:
				standby = append(standby, k)
			case k.tunnelled:
				tunnelled = append(tunnelled, claim{peer, []*check{k}})
			default:
				lasting = append(lasting, claim{peer, []*check{k}})
			}
		}
		if standby != nil {
			lasting = append(lasting, claim{peer, standby})
		}
	}
	rank := func(x claim) int {
		switch {
		case x.checks[0].kind == Standby:
			return 2 // the proxy BIFT delivers without it
		case c.net.Nodes[x.peer].BackupEgress == nil:
			return 1
		}
		return 0
	}
	slices.SortStableFunc(lasting, func(a, b claim) int {
		return cmp.Or(cmp.Compare(rank(a), rank(b)), cmp.Compare(a.checks[0].link, b.checks[0].link))
	})
	return lasting, tunnelled
}

// downBits returns how many the device has, given how many the router cannot do without.
func (c *configurer) downBits(needed int) int {
	if c.opts.DownBits != 0 {
		return c.opts.DownBits
	}
	n := driver.DefaultSizes().DownBits
	for n < needed {
		n *= 2
	}
	return n
}

// grant gives claims their bits until the router has most. It returns the peers of those that are left.
func (c *configurer) grant(claims []claim, most int) (refused []int) {
	for _, x := range claims {
		if refused != nil || len(c.Watches)+len(x.checks) > most {
			refused = append(refused, x.peer)
			continue
		}
		var bits []int
		for _, k := range x.checks {
			bit := len(c.Watches)
			if c.Watches = append(c.Watches, k.watch(c.Node, x.peer)); k.valid() {
				c.checkBits[checkID{x.peer, k.addresses}] = bit
			}
			if k.reliable() {
				bits = append(bits, bit)
			}
		}
		switch k := x.checks[0]; {
		case len(bits) < len(x.checks):
		case k.kind == Standby:
			c.standby[x.peer] = bits
		default:
			c.alive[Watch{Link: k.link, Nbr: x.peer}] = bits[0]
		}
	}
	return refused
}

// AliveBit returns the second down bit of the way to a BFR-NBR, if the router's tables rely on one.
func (r *Router) AliveBit(link, nbr int) (bit int, ok bool) {
	bit, ok = r.alive[Watch{Link: link, Nbr: nbr}]
	return bit, ok
}

// fitRows has the BIFTs do without second down bits, the last first, if that is what makes them fit.
func (c *configurer) fitRows() {
	if c.opts.Rows == 0 || len(c.alive) == 0 || c.rowsFit() {
		return
	}
	all := maps.Clone(c.alive)
	var dropped []int
	for _, w := range slices.SortedFunc(maps.Keys(all), func(a, b Watch) int { return all[b] - all[a] }) {
		delete(c.alive, w)
		dropped = append(dropped, w.Nbr)
		if c.addBIFTs(); c.rowsFit() {
			c.warnOfRoom(dropped, c.opts.Rows, "rows")
			return
		}
	}
	c.alive = all
	c.addBIFTs()
}

// rowsFit counts one path for each bit, as tablemgr gives up the others before it refuses a table.
func (c *configurer) rowsFit() bool {
	narrow := &tablemgr.Config{Adjacencies: c.Config.Adjacencies, BIFTs: slices.Clone(c.Config.BIFTs)}
	for i := range narrow.BIFTs {
		entries := slices.Clone(narrow.BIFTs[i].Entries)
		for j := range entries {
			entries[j].Paths = entries[j].Paths[:1]
		}
		narrow.BIFTs[i].Entries = entries
	}
	img, err := tablemgr.Compile(narrow)
	return err == nil && !slices.ContainsFunc(img.Tables, func(t driver.Table) bool { return len(t.Rows) > c.opts.Rows })
}

func (c *configurer) warnOfRoom(peers []int, size int, unit string) {
	c.warn("cannot tell a dead link from a dead node for %s, for want of room in %d %s", c.firstOf(peers), size, unit)
}

// firstOf names the first of some nodes, and counts the rest.
func (b *Builder) firstOf(nodes []int) string {
	if len(nodes) == 1 {
		return fmt.Sprintf("%q", b.name(nodes[0]))
	}
	return fmt.Sprintf("%q and %d more", b.name(nodes[0]), len(nodes)-1)
}

func (c *configurer) warn(format string, args ...any) {
	c.Warnings = append(c.Warnings, fmt.Sprintf("router %q ", c.name(c.Node))+fmt.Sprintf(format, args...))
}

func (b *Builder) name(node int) string { return b.net.Nodes[node].Name }
