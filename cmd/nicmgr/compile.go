package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/netplan"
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
	meter := progress.New(cmd.ErrOrStderr(), "compiling routers")
	warnings, err := f.compileQuietly(cmd.Context(), net, b, nodes, meter.Update, use)
	meter.Done()
	for _, text := range warnings {
		warn(cmd, "%s", text)
	}
	return err
}

// compileQuietly returns what compile prints. The function report may be nil.
func (f *networkFlags) compileQuietly(
	ctx context.Context, net *topology.Network, b *netplan.Builder, nodes []int, report func(done, total int), use func(compiled),
) (warnings []string, err error) {
	var narrowed []string
	ways := driver.Buckets
	err = progress.InOrder(ctx, len(nodes), report,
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
	if err != nil {
		return nil, err
	}
	if more := len(warnings) - shownWarnings; more > 0 {
		warnings = append(warnings[:shownWarnings], fmt.Sprintf("and %d more like these", more))
	}
	if len(narrowed) > 0 {
		who := fmt.Sprintf("router %q", narrowed[0])
		if len(narrowed) > 1 {
			who += fmt.Sprintf(" and %d more", len(narrowed)-1)
		}
		warnings = append(warnings, fmt.Sprintf("to fit %d rows, ECMP is narrowed at %s, at worst to %d-way; every path that is kept has its backup",
			f.sizes.Rows, who, ways))
	}
	return warnings, nil
}

// networkTables are those of every node, as package verify takes them.
type networkTables struct {
	routers []*netplan.Router
	images  []*driver.Image
}

func (t *networkTables) add(c compiled) {
	c.router.Config = nil // the image has taken its place, and is far smaller
	t.routers, t.images = append(t.routers, c.router), append(t.images, c.image)
}

func allNodes(net *topology.Network) []int {
	nodes := make([]int, len(net.Nodes))
	for i := range nodes {
		nodes[i] = i
	}
	return nodes
}
