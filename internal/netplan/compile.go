package netplan

import (
	"context"
	"fmt"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/tablemgr"
)

const shownWarnings = 10

// Compile builds some nodes and compiles them, for a device unless sizes is nil, and hands each to use in order.
// It returns the first few of their warnings. The function report may be nil.
func (b *Builder) Compile(
	ctx context.Context, nodes []int, sizes *driver.Sizes, report func(done, total int), use func(*Router, *driver.Image),
) (warnings []string, err error) {
	type compiled struct {
		router *Router
		image  *driver.Image
		ways   int // see tablemgr.CompileFor
	}
	var narrowed []int
	ways := driver.Buckets
	err = progress.InOrder(ctx, len(nodes), report,
		func(i int) (c compiled, err error) {
			c = compiled{router: b.Router(nodes[i]), ways: driver.Buckets}
			if sizes == nil {
				c.image, err = tablemgr.Compile(c.router.Config)
			} else {
				c.image, c.ways, err = tablemgr.CompileFor(c.router.Config, *sizes)
			}
			if err != nil {
				err = fmt.Errorf("router %q: %w", b.name(nodes[i]), err)
			}
			return c, err
		},
		func(i int, c compiled) error {
			if c.ways < driver.Buckets {
				narrowed, ways = append(narrowed, nodes[i]), min(ways, c.ways)
			}
			warnings = append(warnings, c.router.Warnings...)
			use(c.router, c.image)
			return nil
		})
	if err != nil {
		return nil, err
	}
	if more := len(warnings) - shownWarnings; more > 0 {
		warnings = append(warnings[:shownWarnings], fmt.Sprintf("and %d more like these", more))
	}
	if len(narrowed) > 0 {
		warnings = append(warnings, fmt.Sprintf("to fit %d rows, ECMP is narrowed at router %s, at worst to %d-way; every path that is kept has its backup",
			sizes.Rows, b.firstOf(narrowed), ways))
	}
	return warnings, nil
}

// Compiled are the routers of a network with their images, by node, as package verify takes them.
type Compiled struct {
	Routers []*Router
	Images  []*driver.Image
}

// Add takes the next node. It drops the router's Config, since the image takes its place and is far smaller.
func (c *Compiled) Add(r *Router, image *driver.Image) {
	r.Config = nil
	c.Routers, c.Images = append(c.Routers, r), append(c.Images, image)
}
