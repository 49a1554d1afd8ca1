package router_test

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/encoding/prototext"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	plainKind = pb.BiftKind_BIFT_KIND_UNSPECIFIED
	proxyKind = pb.BiftKind_BIFT_KIND_PROXY
	teKind    = pb.BiftKind_BIFT_KIND_TE
)

func TestClientsTEBesidePlainBIER(t *testing.T) {
	r := newRig(t)
	r.apply(tablesIntent(testkit.Must(apifmt.ReadTables("te.yaml", testkit.Must(os.ReadFile("../../examples/api/te.yaml"))))))
	te := r.bift(teKind)
	r.wantCopies("0 1002 2; 1 1003 3; host 1001 1", r.bift(plainKind), 1, 2, 3, 10)
	r.wantCopies("0 2002 2,3,20; host 2001 1", te, 1, 2, 3, 10, 20)
	r.wantCopies("0 2002 2,3; 1 2003 2,3", te, 2, 3, 13)
	r.wantCopies("1 16009/2009 40; 2 2004 14,40", te, 14, 15, 40)
	taken := map[string]int{}
	for entropy := range byte(16) {
		taken[r.copies(te, entropy, 12, 40)]++
	}
	if taken["2 2004 40"] != 8 || taken["3 2004 40"] != 8 {
		t.Errorf("ECMP gives %v", taken)
	}

	// Bit 40 is of another branch, and is pruned.
	r.switchover("east")
	r.wantCopies("1 2003 2,3,30", te, 2, 3, 10, 20, 40)
	r.switchover("east/node")
	r.wantCopies("1 2003 2,3", te, 2, 3, 10, 20, 40)
	if rows := r.active(); len(rows) != 2 || rows[0].Kind != pb.RowKind_ROW_KIND_REPAIR || !rows[1].Fpa || rows[1].Bit != 20 {
		t.Errorf("the active rows are %v", rows)
	}

	const key = `bift {sub_domain: 1 bsl: 64 kind: BIFT_KIND_TE}`
	var request pb.WriteRequest
	testkit.Must(0, prototext.Unmarshal([]byte(`
		updates {delete_te_entry {`+key+` bit: 13}}
		updates {delete_te_next {`+key+` bit: 13}}
		updates {set_te_next {`+key+` next {bit: 20 next_bits: [3, 30, 40]}}}
		updates {set_te_entry {`+key+` entry {bit: 16 adjacencies {paths {
			hops {adjacency: "east" bift_id: 2002 neighbor: "east"} hops {adjacency: "north 2" bift_id: 2004}}}}}}`), &request))
	testkit.Must(r.Write(t.Context(), &request))
	r.wantAdoption()
	r.wantCopies("1 2003 2,3,40", te, 2, 3, 10, 20, 40)
	r.wantCopies("3 2004 13", te, 13, 16)

	if got := testkit.Must(r.GetCapabilities(t.Context(), nil)).MaxTeFrrBsl; got != 256 {
		t.Errorf("the limit of fast reroute is %d", got)
	}
	wantError[*pb.GetTreeResponse](t, codes.FailedPrecondition, "is a topology")(r.GetTree(t.Context(), &pb.GetTreeRequest{To: []string{"east"}}))
}

// This is section 4.4 of draft-chen-bier-te-frr-02. B has G on port 1, and C on port 2.
func TestDraftsTreeIsRepaired(t *testing.T) {
	r, intent := newRig(t), example("te-nine.yaml", "B")
	intent.GetTopology().Policy.Te = true
	r.apply(intent)
	tree := testkit.Must(r.GetTree(t.Context(), &pb.GetTreeRequest{From: "A", To: []string{"D", "H"}}))
	if want := []uint32{1, 4, 36, 39, 44, 52, 58}; !slices.Equal(tree.Bits, want) || fmt.Sprintf("%x", tree.BitString) != "0208084800000009" {
		t.Fatalf("the tree is %v, want %v", tree, want)
	}
	fromA, te := []uint32{1, 4, 36, 44, 52}, r.bift(teKind)
	r.wantCopies("2 400767 1,4,44,52", te, fromA...)
	r.switchover("C")
	r.wantCopies("1 401791 1,52,59", te, fromA...)
	r.wantAdoption()

	// Reconvergence takes trees round C.
	intent.GetTopology().FailedNodes = []string{"C"}
	r.apply(intent)
	own := testkit.Must(r.GetTree(t.Context(), &pb.GetTreeRequest{To: []string{"F"}}))
	if own.Label != te.Label || own.Generation != 2 {
		t.Errorf("the router's own tree is %v", own)
	}
	r.wantCopies("3 401279 2,54", te, own.Bits...)
	r.wantAdoption()
	wantError[*pb.GetTreeResponse](t, codes.InvalidArgument, "receiver")(r.GetTree(t.Context(), &pb.GetTreeRequest{To: []string{"Z"}}))
}
