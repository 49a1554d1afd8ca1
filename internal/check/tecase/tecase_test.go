package tecase

import (
	"fmt"
	"reflect"
	"slices"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/tests/nettest"
)

func generator(t *testing.T, links string) (*Generator, error) {
	t.Helper()
	net := nettest.Draw(t, links)
	te, err := frr.NewTE(net, frr.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return New(net, te, 1)
}

func TestEveryTreeIsDrawn(t *testing.T) {
	const links = "A-B A-C A-D B-C B-D C-D"
	g, _ := generator(t, links)
	again, _ := generator(t, links)
	spanning, kinds := map[string]bool{}, map[Kind]bool{}
	for range 5000 {
		c := g.Next()
		if to, err := g.te.Receivers(c.From, c.Bits); err != nil || !slices.Equal(to, c.To) {
			t.Fatalf("%+v delivers to %v, %v", c, to, err)
		}
		if twin := again.Next(); !reflect.DeepEqual(c, twin) {
			t.Fatalf("one seed gives %+v and %+v", c, twin)
		}
		alive := slices.DeleteFunc(slices.Clone(c.To), func(n int) bool { return slices.Contains(c.Failure.Nodes, n) })
		if !slices.Equal(c.Connected, alive) || !slices.Equal(c.Repairable, alive) || slices.Contains(c.Failure.Nodes, c.From) {
			t.Fatalf("no single failure parts a full mesh, but %+v", c)
		}
		if kinds[c.Kind] = true; len(c.To) == 3 {
			spanning[fmt.Sprint(c.Bits)] = true
		}
	}
	// By Cayley's formula, four nodes have 16 spanning trees, and each has four roots.
	if len(spanning) != 64 || len(kinds) != 3 {
		t.Errorf("%d spanning trees and %d kinds of failure are drawn", len(spanning), len(kinds))
	}
}

func TestEveryFailureIsOnTheTree(t *testing.T) {
	g, _ := generator(t, "A-B B-p p-C C-D B-E")
	for range 500 {
		if c := g.Next(); len(c.Connected) == len(c.To) {
			t.Fatalf("the network has no way round anything, but %+v cuts off nobody", c)
		}
	}
}

func TestNetworkWithoutATree(t *testing.T) {
	if _, err := generator(t, "A-p B-q"); err == nil {
		t.Error("there is no error")
	}
}
