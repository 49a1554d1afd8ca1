package planfmt

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/render/cells"
	"github.com/biernic/biernic/topology"
)

// PrintTree prints the BitString of a BIER-TE tree, and what each of its bits does.
func PrintTree(w io.Writer, net *topology.Network, te *frr.TE, from int, bits []int, opts Options) error {
	receivers, err := te.Receivers(from, bits)
	if err != nil {
		return err
	}
	to, wire := []string{}, bier.Pack(net.BSL, bits)
	for _, n := range receivers {
		to = append(to, net.Nodes[n].Name)
	}
	if opts.JSON {
		return json.NewEncoder(w).Encode(struct {
			From      string   `json:"from"`
			To        []string `json:"to"`
			Bits      []int    `json:"bits"`
			BitString string   `json:"bitstring"`
		}{net.Nodes[from].Name, to, bits, hex.EncodeToString(wire)})
	}

	// From the root down, which also finds the direction of a bit that serves both.
	p, left := NewPrinter(w, net, opts), slices.Clone(bits)
	var rows []teBit
	take := func(bit int) bool {
		i := slices.Index(left, bit)
		if i >= 0 {
			left = slices.Delete(left, i, i+1)
		}
		return i >= 0
	}
	for todo := []int{from}; len(todo) > 0; todo = todo[1:] {
		if decap := te.Decap(todo[0]); take(decap) {
			rows = append(rows, p.teDecap(todo[0], decap))
		}
		for _, a := range te.Adjacencies(todo[0]) {
			if take(a.Bit) {
				rows, todo = append(rows, p.teAdjacency(&a)), append(todo, a.Nbr)
			}
		}
	}
	var b bytes.Buffer
	drawBits(&b, "The tree from "+net.Nodes[from].Name, rows)
	fmt.Fprintf(&b, "\nBits       %s\nBitString  %x\n", cells.Commas(bits), wire)
	_, err = w.Write(b.Bytes())
	return err
}
