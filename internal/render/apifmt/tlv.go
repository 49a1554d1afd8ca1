package apifmt

import (
	"fmt"

	pb "github.com/biernic/biernic/api/biernic/v1"
)

// TLVs shows a router's backup egress, and in hexadecimal the TLVs that advertise it.
func TLVs(r *pb.GetBackupEgressTlvsResponse) string {
	if r.Backup == "" {
		return "This router has no backup egress, and so nothing to advertise.\n"
	}
	var t table
	t.add("backup egress", r.Backup)
	t.add("BFR-id", r.BackupBfrId)
	t.add("mode", map[bool]string{false: "switch", true: "proxy"}[r.Proxy])
	for _, tlv := range r.Tlvs {
		if ospf := tlv.GetOspf(); ospf != nil {
			t.add("OSPF TLV", fmt.Sprintf("%x", ospf))
		} else {
			t.add("IS-IS TLV", fmt.Sprintf("%x", tlv.GetIsis()))
		}
	}
	return t.String()
}
