package edge

import (
	"bytes"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

//go:embed bpf/edge.o
var object []byte

// The layouts and constants of bpf/maps.h.
const (
	maxPorts = 16

	flowKind     = 1
	deliveryKind = 2
	tableKind    = 3
	proxyKind    = 4

	nonMPLSFlag = 1 << 20

	// The first counters are for the reasons. Of the rest, a new Config needs its own while the old one still runs.
	firstSlot = 64
	homeSlots = 1 << 16
	numSlots  = firstSlot + 2*(MaxFlows+MaxDeliveries+1)
)

var native = binary.NativeEndian

type key struct {
	Kind, Copy    uint8
	Which         uint16
	Source, Group [16]byte
}

const keySize = 36

type rule struct {
	Key            key
	Counter        uint32
	Copies, Length uint16
	Body           [20]byte // the union
}

type counter struct {
	Packets, Bytes, TooBig  uint64
	TooBigSize              uint32
	TooBigLimit, Fragmented uint16
}

type settings struct {
	Stable, Aux, MTU, Holder, Current uint32
	Ports                             [maxPorts]struct{ Ifindex, PlainQueue uint32 }
}

func channelKey(kind uint8, egress uint16, c Channel) key {
	return key{Kind: kind, Which: egress, Source: c.Source.As16(), Group: c.Group.As16()}
}

func (k key) channel() Channel {
	addr := func(b [16]byte) netip.Addr {
		if b == [16]byte{} {
			return netip.Addr{}
		}
		return netip.AddrFrom16(b).Unmap()
	}
	return Channel{addr(k.Source), addr(k.Group)}
}

func biftKey(kind uint8, bit int, b BIFT) key {
	k := key{Kind: kind, Which: uint16(bit)}
	native.PutUint32(k.Source[:], b.Encap.Pick(b.ID, b.ID|nonMPLSFlag))
	return k
}

type objects struct {
	Steer   *ebpf.Program `ebpf:"biernic_steer"`
	Impose  *ebpf.Program `ebpf:"biernic_impose"`
	Discard *ebpf.Program `ebpf:"biernic_discard"`
	Strip   *ebpf.Program `ebpf:"biernic_strip"`
	Linear  *ebpf.Program `ebpf:"linear"` // Strip for generic XDP
	Deliver *ebpf.Program `ebpf:"biernic_deliver"`

	Settings *ebpf.Map `ebpf:"edge_settings"`
	Counters *ebpf.Map `ebpf:"edge_counters"`
	Rules    *ebpf.Map `ebpf:"edge_rules"`
}

// load loads this version's programs, on the maps of a running steering program, or on new ones if that is 0.
func load(steer ebpf.ProgramID) (*objects, error) {
	spec, err := ebpf.LoadCollectionSpecFromReader(bytes.NewReader(object))
	if err != nil {
		return nil, fmt.Errorf("reading the edge's programs: %w", err)
	}
	spec.Maps["edge_counters"].MaxEntries = numSlots
	// For a multi-buffer program, generic XDP in Linux 6.18 makes a copy of the packet whose Ethernet header tc
	// then does not see. For any other it makes the packet linear, however long it is.
	spec.Programs["linear"] = spec.Programs[xdpName].Copy()
	spec.Programs["linear"].Flags &^= unix.BPF_F_XDP_HAS_FRAGS
	var adopted map[string]*ebpf.Map
	if steer != 0 {
		if adopted, err = openMaps(steer); err != nil {
			return nil, err
		}
		defer closeMaps(adopted)
	}
	o := &objects{}
	err = spec.LoadAndAssign(o, &ebpf.CollectionOptions{MapReplacements: adopted})
	if errors.Is(err, ebpf.ErrMapIncompatible) {
		return nil, fmt.Errorf("the running edge is of a version that this one cannot adopt, so remove it first: %w", err)
	} else if err != nil {
		return nil, fmt.Errorf("loading the edge's programs, which need Linux 5.18 or later: %w", err)
	}
	return o, nil
}

func programInfo(id ebpf.ProgramID) (*ebpf.ProgramInfo, error) {
	program, err := ebpf.NewProgramFromID(id)
	if err != nil {
		return nil, err
	}
	defer program.Close()
	return program.Info()
}

func idOf(program *ebpf.Program) (ebpf.ProgramID, error) {
	info, err := program.Info()
	if err != nil {
		return 0, err
	}
	id, _ := info.ID()
	return id, nil
}

// openMaps returns a running program's maps by name.
func openMaps(id ebpf.ProgramID) (byName map[string]*ebpf.Map, err error) {
	program, err := programInfo(id)
	if err != nil {
		return nil, fmt.Errorf("opening the running edge's program: %w", err)
	}
	byName = map[string]*ebpf.Map{}
	ids, _ := program.MapIDs()
	for _, id := range ids {
		var info *ebpf.MapInfo
		m, err := ebpf.NewMapFromID(id)
		if err == nil {
			info, err = m.Info()
		}
		if err != nil {
			m.Close()
			closeMaps(byName)
			return nil, fmt.Errorf("opening the running edge's maps: %w", err)
		}
		byName[info.Name] = m
	}
	return byName, nil
}

func closeMaps(byName map[string]*ebpf.Map) {
	for _, m := range byName {
		m.Close()
	}
}

func (o *objects) counter(slot uint32) (c counter, err error) {
	err = o.Counters.Lookup(slot, &c)
	return c, wrap(err, "reading the edge's counters")
}

func (o *objects) close() error {
	return errors.Join(o.Steer.Close(), o.Impose.Close(), o.Discard.Close(), o.Strip.Close(), o.Linear.Close(), o.Deliver.Close(),
		o.Settings.Close(), o.Counters.Close(), o.Rules.Close())
}
