package intent

import (
	"cmp"
	"errors"
	"fmt"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/topology"
)

// ErrNoTopology means that the intent is tables, or that there is none.
var ErrNoTopology = errors.New("only a topology says which backup egress this router has, and the intent is none")

// codecs has nil for a protocol without a type.
type codecs struct{ ospf, isis *bier.Codec }

func newCodecs(types *pb.TlvTypes) (c codecs, err error) {
	var errs [2]error
	if types.GetOspf() != 0 {
		c.ospf = new(bier.Codec)
		*c.ospf, errs[0] = bier.OSPF(types.Ospf)
	}
	if types.GetIsis() != 0 {
		c.isis = new(bier.Codec)
		*c.isis, errs[1] = bier.ISIS(types.Isis)
	}
	return c, cmp.Or(errs[:]...)
}

func (c codecs) decode(t *pb.BackupEgressTlv) (bier.Backup, error) {
	protocol, codec, data := "OSPF", c.ospf, t.GetOspf()
	switch t.Tlv.(type) {
	case nil:
		return bier.Backup{}, errors.New("it is for neither OSPF nor IS-IS")
	case *pb.BackupEgressTlv_Isis:
		protocol, codec, data = "IS-IS", c.isis, t.GetIsis()
	}
	if codec == nil {
		return bier.Backup{}, fmt.Errorf("give the network's %s TLV type, since IANA has assigned none", protocol)
	}
	return codec.Decode(data)
}

// learnBackups gives the network's nodes the backup egresses that they advertise.
func learnBackups(network *topology.Network, t *pb.Topology) error {
	c, err := newCodecs(t.TlvTypes)
	if err != nil || len(t.BackupEgressTlvs) == 0 {
		return err
	}
	bfers, learnt := map[int]int{}, map[int]topology.BackupEgress{}
	for i := range network.Nodes {
		bfers[network.Nodes[i].BFRID] = i
	}
	learn := func(tlv *pb.BackupEgressTlv) error {
		node, err := network.Find(tlv.GetRouter())
		if err != nil {
			return err
		}
		said, err := c.decode(tlv)
		if err != nil {
			return err
		}
		standIn, known := bfers[int(said.BFRID)]
		if !known {
			return fmt.Errorf("the backup egress is no BFER: no node has BFR-id %d", said.BFRID)
		}
		// Switching bits is right only if both egresses serve one receiver (section 2 of the draft).
		backup := topology.BackupEgress{Node: standIn, Proxy: !said.SameReceiver}
		if earlier, twice := learnt[node]; twice && earlier != backup {
			return errors.New("it disagrees with another of that router's")
		}
		learnt[node], network.Nodes[node].BackupEgress = backup, &backup
		return nil
	}
	for _, tlv := range t.BackupEgressTlvs {
		if err := learn(tlv); err != nil {
			return fmt.Errorf("the backup egress TLV of %q: %w", tlv.GetRouter(), err)
		}
	}
	if err := network.Complete(); err != nil {
		return fmt.Errorf("with the backup egress TLVs: %w", err)
	}
	return nil
}

// OwnTLVs returns what the router is to advertise. A type that is 0 is the topology's.
func (in *Intent) OwnTLVs(types *pb.TlvTypes) (*pb.GetBackupEgressTlvsResponse, error) {
	t := in.Message().GetTopology()
	if t == nil {
		return nil, ErrNoTopology
	}
	if in.err != nil {
		return nil, in.err
	}
	c, err := newCodecs(&pb.TlvTypes{Ospf: cmp.Or(types.GetOspf(), t.TlvTypes.GetOspf()), Isis: cmp.Or(types.GetIsis(), t.TlvTypes.GetIsis())})
	if err != nil {
		return nil, err
	}
	if c == (codecs{}) {
		return nil, errors.New("give the network's OSPF or IS-IS TLV type, since IANA has assigned none")
	}
	backup := in.network.Nodes[in.node].BackupEgress
	if backup == nil {
		return &pb.GetBackupEgressTlvsResponse{}, nil
	}
	standIn := &in.network.Nodes[backup.Node]
	r := &pb.GetBackupEgressTlvsResponse{Backup: standIn.Name, BackupBfrId: uint32(standIn.BFRID), Proxy: backup.Proxy}
	said := bier.Backup{BFRID: uint16(standIn.BFRID), SameReceiver: !backup.Proxy}
	var errs [2]error
	if c.ospf != nil {
		tlv := &pb.BackupEgressTlv_Ospf{}
		tlv.Ospf, errs[0] = c.ospf.Encode(said)
		r.Tlvs = append(r.Tlvs, &pb.BackupEgressTlv{Router: t.Router, Tlv: tlv})
	}
	if c.isis != nil {
		tlv := &pb.BackupEgressTlv_Isis{}
		tlv.Isis, errs[1] = c.isis.Encode(said)
		r.Tlvs = append(r.Tlvs, &pb.BackupEgressTlv{Router: t.Router, Tlv: tlv})
	}
	return r, cmp.Or(errs[:]...)
}
