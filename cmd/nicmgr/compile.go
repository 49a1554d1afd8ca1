package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/progress"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/topology"
)

const shownWarnings = 10

// A compiled is a router with its rows.
type compiled struct {
	router *netplan.Router
	image  *driver.Image
	ways   int // see tablemgr.CompileFor
}

// compile plans and compiles some nodes, for the --device-size if there is one, and hands each to use in order.
func (f *networkFlags) compile(cmd *cobra.Command, net *topology.Network, b *netplan.Builder, nodes []int, use func(compiled)) error {
	var narrowed, warnings []string
	ways := driver.Buckets
	meter := progress.New(cmd.ErrOrStderr(), "compiling routers")
	err := progress.InOrder(cmd.Context(), len(nodes), meter.Update,
		func(i int) (c compiled, err error) {
			c = compiled{router: b.Router(nodes[i]), ways: driver.Buckets}
			if f.sizes == nil {
				c.image, err = tablemgr.Compile(c.router.Config)
			} else {
				c.image, c.ways, err = tablemgr.CompileFor(c.router.Config, *f.sizes)
			}
			if err != nil {
				err = fmt.Errorf("router %q: %w", net.Nodes[nodes[i]].Name, err)
			}
			return c, err
		},
		func(i int, c compiled) error {
			if c.ways < driver.Buckets {
				narrowed, ways = append(narrowed, net.Nodes[nodes[i]].Name), min(ways, c.ways)
			}
			warnings = append(warnings, c.router.Warnings...)
			use(c)
			return nil
		})
	meter.Done()
	if err != nil {
		return err
	}
	for _, text := range warnings[:min(len(warnings), shownWarnings)] {
		warn(cmd, "%s", text)
	}
	if len(warnings) > shownWarnings {
		warn(cmd, "and %d more like these", len(warnings)-shownWarnings)
	}
	if len(narrowed) > 0 {
		who := fmt.Sprintf("router %q", narrowed[0])
		if len(narrowed) > 1 {
			who += fmt.Sprintf(" and %d more", len(narrowed)-1)
		}
		warn(cmd, "to fit %d rows, ECMP is narrowed at %s, at worst to %d-way; every path that is kept has its backup",
			f.sizes.Rows, who, ways)
	}
	return nil
}

func allNodes(net *topology.Network) []int {
	nodes := make([]int, len(net.Nodes))
	for i := range nodes {
		nodes[i] = i
	}
	return nodes
}
