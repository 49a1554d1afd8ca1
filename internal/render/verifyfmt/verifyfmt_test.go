package verifyfmt

import (
	"slices"
	"strings"
	"testing"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestFindingsInWords(t *testing.T) {
	notAsked, cutLink := verify.Reason{Reason: frr.NotAsked}, verify.Reason{Reason: frr.CutLink}
	dead := &verify.Failure{Node: "D"}
	loss := verify.Fault{Kind: verify.Loss, Failure: dead, Router: "A", Receiver: "D", At: "C", Cause: "why", When: verify.BackupFirst}
	text := Results(verify.Results{
		Single: &verify.Report{
			Paths: 2000, Protected: 1999, Failures: 1, Faults: slices.Repeat([]verify.Fault{loss}, shownFaults+2),
			SwitchDuplicates: []verify.SwitchDuplicate{{Egress: "D", BackupEgress: "H", PartedAt: []string{"S", "H"}}},
			Unprotected: []verify.Unprotected{
				{Router: "A", BFRID: 1, Nbr: "B", Reason: notAsked},
				{Router: "B", BFRID: 1, Nbr: "C", Link: 1, Reason: cutLink},
				{Router: "C", BFRID: 1, Nbr: "D", Link: 2, Reason: cutLink},
				{Router: "C", BFRID: 2, Nbr: "D", Link: 2, Reason: cutLink},
			},
		},
		TE: &verify.TEReport{Trees: 1, Faults: []verify.Fault{{Kind: verify.Loop, Failure: dead, Router: "A", At: "B", Cause: "why", Bits: []int{1, 7}}}},
	})
	for _, want := range []string{
		"Protected         1999 (99.9%)\n",
		"  3 paths: no way round the link\n    C -> D (link 2): 2 BFERs\n    B -> C (link 1): 1 BFER\n  1 path: no backup was asked for\n",
		"  with D dead, H delivers a packet for both twice if it branches at S, H\n",
		"22 faults in the healthy network and 1 failure\n",
		"  and 2 more; --json lists them all\n",
		"1 fault on 1 tree\n  loop from A on the tree 1,7, with D dead: at B, why\n",
	} {
		testkit.Contains(t, text, want)
	}
	if n := strings.Count(text, "  loss from A to D, with D dead, when only the backup egress has noticed: at C, why\n"); n != shownFaults {
		t.Errorf("%d faults are shown in\n%s", n, text)
	}
}
