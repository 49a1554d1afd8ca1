package main

import (
	"encoding/hex"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
)

// tlvFlags give backup egresses as the IGP advertises them.
type tlvFlags struct {
	types pb.TlvTypes
	given []*pb.BackupEgressTlv
}

func (f *tlvFlags) registerTypes(cmd *cobra.Command) {
	cmd.Flags().Uint32Var(&f.types.Ospf, "ospf-tlv-type", 0, "the `NUMBER` that the network uses as the type of OSPF's backup egress TLV")
	cmd.Flags().Uint32Var(&f.types.Isis, "isis-tlv-type", 0, "the `NUMBER` that the network uses as the type of IS-IS's backup egress TLV")
}

func (f *tlvFlags) register(cmd *cobra.Command) {
	cmd.Flags().Func("ospf-tlv", "set a router's backup egress by the OSPF TLV that it advertises, `ROUTER=HEX` (repeatable)", func(s string) error {
		return f.add(s, func(t *pb.BackupEgressTlv, data []byte) { t.Tlv = &pb.BackupEgressTlv_Ospf{Ospf: data} })
	})
	cmd.Flags().Func("isis-tlv", "set a router's backup egress by the IS-IS TLV that it advertises, `ROUTER=HEX` (repeatable)", func(s string) error {
		return f.add(s, func(t *pb.BackupEgressTlv, data []byte) { t.Tlv = &pb.BackupEgressTlv_Isis{Isis: data} })
	})
	f.registerTypes(cmd)
}

func (f *tlvFlags) add(s string, fill func(*pb.BackupEgressTlv, []byte)) error {
	// A name may have an equals sign of its own.
	at := strings.LastIndex(s, "=")
	data, err := hex.DecodeString(strings.NewReplacer(" ", "", ":", "").Replace(strings.TrimPrefix(s[at+1:], "0x")))
	if at < 1 || err != nil {
		return errors.New("write the router's name, an equals sign, and the whole TLV as pairs of hexadecimal digits")
	}
	tlv := &pb.BackupEgressTlv{Router: s[:at]}
	fill(tlv, data)
	f.given = append(f.given, tlv)
	return checkUTF8(tlv.Router)
}

func showTLVsCommand() *cobra.Command {
	var f clientFlags
	var tlvs tlvFlags
	cmd := &cobra.Command{
		Use: "tlvs", Short: "Print the OSPF and IS-IS TLVs by which this router advertises its backup egress", Args: cobra.NoArgs,
		Long: "Print the TLVs by which this router advertises its backup egress. Their types are those given to apply, or here.",
		RunE: func(cmd *cobra.Command, _ []string) error {
			return ask(&f, cmd, pb.RouterServiceClient.GetBackupEgressTlvs, &pb.GetBackupEgressTlvsRequest{Types: &tlvs.types}, apifmt.TLVs)
		},
	}
	tlvs.registerTypes(cmd)
	f.register(cmd)
	return cmd
}
