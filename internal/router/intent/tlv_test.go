package intent

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/protobuf/proto"

	"google.golang.org/protobuf/encoding/prototext"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// square has a place for B's backup egress. D is in another set than the rest, and T is no BFER.
const square = `
bsl: 64
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2%s}, {name: C, bfr-id: 3}, {name: D, bfr-id: 65}, {name: T}]
links: [{a: A, b: B}, {a: B, b: C}, {a: C, b: D}, {a: D, b: T}, {a: T, b: A}]`

func squareAt(t *testing.T, router, backup, rest string) *pb.Topology {
	topology := &pb.Topology{}
	testkit.Check(t, prototext.Unmarshal([]byte(rest), topology))
	topology.Router, topology.File = router, &pb.Topology_Text{Text: fmt.Sprintf(square, backup)}
	return topology
}

func tablesOf(topology *pb.Topology) (*pb.Tables, []string, error) {
	return tablesFor(&pb.Intent{Form: &pb.Intent_Topology{Topology: topology}}, driver.DefaultSizes())
}

// What B advertises must do at another router what B's line in the file does, whatever that router's file says.
func TestTLVsStandForTheFile(t *testing.T) {
	types := &pb.TlvTypes{Ospf: 32768, Isis: 250}
	for _, backup := range []string{"{node: C, mode: switch}", "{node: C, mode: proxy}", "{node: D, mode: proxy}"} {
		backup = ", backup-egress: " + backup
		own, err := parsed(squareAt(t, "B", backup, "")).OwnTLVs(types)
		if err != nil || len(own.Tlvs) != 2 {
			t.Fatal(own, err)
		}
		want, _, err := tablesOf(squareAt(t, "A", backup, ""))
		if err != nil {
			t.Fatal(err)
		}
		for _, stale := range []string{"", ", backup-egress: {node: A, mode: switch}"} {
			for _, tlvs := range [][]*pb.BackupEgressTlv{nil, own.Tlvs[:1], own.Tlvs[1:], own.Tlvs} {
				topology := squareAt(t, "A", stale, "")
				topology.TlvTypes, topology.BackupEgressTlvs = types, tlvs
				if got, _, err := tablesOf(topology); err != nil || proto.Equal(got, want) != (tlvs != nil) {
					t.Errorf("%q with %v in place of %q: %v, %v", stale, tlvs, backup, got, err)
				}
			}
		}
	}
	if own, err := parsed(squareAt(t, "A", "", "")).OwnTLVs(types); err != nil || own.Backup != "" || own.Tlvs != nil {
		t.Errorf("without a backup egress: %v, %v", own, err)
	}
	if _, err := parsed(squareAt(t, "A", "", "")).OwnTLVs(nil); err == nil || !strings.Contains(err.Error(), "TLV type") {
		t.Errorf("without types: %v", err)
	}
}

func TestBadTLVsNameTheCause(t *testing.T) {
	const types = `tlv_types {isis: 250} `
	tlv := func(router string, s, bfrID int) string {
		return fmt.Sprintf(`backup_egress_tlvs {router: %q isis: "\xfa\x04\x00\x%02x\x00\x%02x"}`, router, s, bfrID)
	}
	for want, rest := range map[string]string{
		"cannot move a bit from set 0 to set 1": types + tlv("B", 1, 65),
		"its own backup-egress":                 types + tlv("B", 0, 2),
		"is no BFER: no node has BFR-id 4":      types + tlv("B", 0, 4),
		"BFR-id 0":                              types + tlv("B", 0, 0),
		"only a BFER can have":                  types + tlv("T", 0, 1),
		`the backup egress TLV of "Z"`:          types + tlv("Z", 0, 1),
		"disagrees":                             types + tlv("B", 0, 3) + tlv("B", 1, 3),
		"neither OSPF nor IS-IS":                types + `backup_egress_tlvs {router: "B"}`,
		"give the network's OSPF TLV type":      types + `backup_egress_tlvs {router: "B" ospf: "x"}`,
		"its type is 250":                       `tlv_types {isis: 251}` + tlv("B", 0, 3),
		"must be 1 to 255":                      `tlv_types {isis: 256}`,
	} {
		if _, _, err := tablesOf(squareAt(t, "A", "", rest)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", rest, err, want)
		}
	}
}

func TestEgressProtectionWarnsWithoutBFD(t *testing.T) {
	const backup = ", backup-egress: {node: D, mode: proxy}"
	for router, want := range map[string]string{"A": `["B/node"]`, "B": `so "D" does not take over`, "D": `"B/standby via C"`, "T": ""} {
		_, warnings, err := tablesOf(squareAt(t, router, backup, ""))
		if err != nil || len(warnings) != min(len(want), 1) || !strings.Contains(strings.Join(warnings, ""), want) {
			t.Errorf("router %s: %q, %v; want %q", router, warnings, err, want)
		}
		if _, warnings, err := tablesOf(squareAt(t, router, backup, `policy {bfd {interval_us: 1000}}`)); err != nil || warnings != nil {
			t.Errorf("router %s with BFD: %q, %v", router, warnings, err)
		}
	}
}
