package gnmi

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/router/sessions"
)

const (
	module        = "openconfig-bfd"
	moduleVersion = "0.5.0"

	interfaceList, peerList = "interface", "peer"
)

// listKeys has the name of each list's key.
var listKeys = map[string]string{interfaceList: "id", peerList: "local-discriminator"}

// A leaf is one of the model's. Its value is a string, a bool, a uint8, uint32 or uint64, or nil while there is none.
type leaf struct {
	names   []string // from the root
	depth   int      // how many of them lead to its list's entry
	counter bool     // it changes without notice
	value   func(*record) any
}

// A record is an entry of one of the two lists.
type record struct {
	identity
	sessions []*sessions.Session // a peer has one
}

type identity struct{ iface, peer string } // peer is empty for an interface

func (i identity) key(list string) string {
	if list == peerList {
		return i.peer
	}
	return i.iface
}

func (r *record) leaves() []*leaf {
	if r.peer == "" {
		return interfaceLeaves
	}
	return peerLeaves
}

// recordsOf returns each interface, and then its peers. A session that the device does not hold has no discriminator
// to list it by.
func recordsOf(all []sessions.Session) (records []*record) {
	interfaces := map[string]*record{}
	for i := range all {
		s := &all[i]
		if !s.Running {
			continue
		}
		id := interfaceID(s)
		if interfaces[id] == nil {
			interfaces[id] = &record{identity: identity{iface: id}}
			records = append(records, interfaces[id])
		}
		interfaces[id].sessions = append(interfaces[id].sessions, s)
		records = append(records, &record{identity{id, decimal(s.Local.MyDiscriminator)}, []*sessions.Session{s}})
	}
	slices.SortStableFunc(records, func(a, b *record) int { return strings.Compare(a.iface, b.iface) })
	return records
}

func interfaceID(s *sessions.Session) string {
	switch {
	case s.Interface != "":
		return strings.ToValidUTF8(s.Interface, "?")
	case s.Config.VLAN != 0:
		return fmt.Sprintf("port%d.%d", s.Config.Port, s.Config.VLAN)
	}
	return fmt.Sprintf("port%d", s.Config.Port)
}

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }

func newLeaf(entry, path string, value func(*record) any) *leaf {
	names := strings.Split(entry+"/"+path, "/")
	return &leaf{names, strings.Count(entry, "/") + 1, slices.Contains(names, "async"), value}
}

const interfaceEntry = "bfd/interfaces/" + interfaceList

// shared is a setting that the model has for an interface, and we for each session. It has a value if they agree.
func shared(path string, value func(*bfd.Config) any) *leaf {
	return newLeaf(interfaceEntry, path, func(r *record) any {
		first := value(&r.sessions[0].Config)
		if slices.ContainsFunc(r.sessions, func(s *sessions.Session) bool { return value(&s.Config) != first }) {
			return nil
		}
		return first
	})
}

var interfaceLeaves = []*leaf{
	newLeaf(interfaceEntry, "id", func(r *record) any { return r.iface }),
	newLeaf(interfaceEntry, "state/id", func(r *record) any { return r.iface }),
	newLeaf(interfaceEntry, "state/enabled", func(r *record) any {
		return slices.ContainsFunc(r.sessions, func(s *sessions.Session) bool { return !s.Config.AdminDown })
	}),
	shared("state/local-address", func(c *bfd.Config) any { return c.Local.String() }),
	shared("state/desired-minimum-tx-interval", func(c *bfd.Config) any { return uint32(c.TxInterval.Microseconds()) }),
	shared("state/required-minimum-receive", func(c *bfd.Config) any { return uint32(c.RxInterval.Microseconds()) }),
	shared("state/detection-multiplier", func(c *bfd.Config) any { return c.Multiplier }),
}

func peer(path string, value func(*bfd.Status) any) *leaf {
	return newLeaf(interfaceEntry+"/peers/"+peerList, path, func(r *record) any { return value(&r.sessions[0].Status) })
}

// heard is a field of the peer's last packet.
func heard(path string, value func(*bfd.Packet) any) *leaf {
	return peer(path, func(s *bfd.Status) any {
		if s.Remote.MyDiscriminator == 0 {
			return nil
		}
		return value(&s.Remote)
	})
}

var peerLeaves = []*leaf{
	peer("local-discriminator", func(s *bfd.Status) any { return decimal(s.Local.MyDiscriminator) }),
	peer("state/local-discriminator", func(s *bfd.Status) any { return decimal(s.Local.MyDiscriminator) }),
	peer("state/local-address", func(s *bfd.Status) any { return s.Config.Local.String() }),
	peer("state/remote-address", func(s *bfd.Status) any { return s.Config.Peer.String() }),
	peer("state/session-state", func(s *bfd.Status) any { return states[s.Local.State] }),
	peer("state/remote-session-state", func(s *bfd.Status) any { return states[s.Remote.State] }),
	peer("state/local-diagnostic-code", func(s *bfd.Status) any { return diagnostics[s.Local.Diag] }),
	peer("state/up-transitions", func(s *bfd.Status) any { return s.Ups }),
	peer("state/failure-transitions", func(s *bfd.Status) any { return s.Failures }),
	peer("state/last-failure-time", func(s *bfd.Status) any {
		if s.LastFailure.IsZero() {
			return nil
		}
		return uint64(s.LastFailure.UnixNano())
	}),
	heard("state/remote-discriminator", func(p *bfd.Packet) any { return decimal(p.MyDiscriminator) }),
	heard("state/remote-diagnostic-code", func(p *bfd.Packet) any { return diagnostics[p.Diag] }),
	heard("state/remote-minimum-receive-interval", func(p *bfd.Packet) any { return uint32(p.RequiredRx.Microseconds()) }),
	heard("state/demand-mode-requested", func(p *bfd.Packet) any { return p.Demand }),
	heard("state/remote-control-plane-independent", func(p *bfd.Packet) any { return p.Independent }),
	// The device discards a packet with authentication, and has no echo function.
	heard("state/remote-authentication-enabled", func(*bfd.Packet) any { return false }),
	peer("state/echo/active", func(*bfd.Status) any { return false }),
	peer("state/async/transmitted-packets", func(s *bfd.Status) any { return s.TxPackets }),
	peer("state/async/received-packets", func(s *bfd.Status) any { return s.RxPackets }),
}

var states = map[bfd.State]any{bfd.AdminDown: "ADMIN_DOWN", bfd.Down: "DOWN", bfd.Init: "INIT", bfd.Up: "UP"}

// The model has no name for a reserved code.
var diagnostics = map[bfd.Diag]any{
	bfd.NoDiag:                      "NO_DIAGNOSTIC",
	bfd.DetectionTimeExpired:        "DETECTION_TIMEOUT",
	bfd.EchoFailed:                  "ECHO_FAILED",
	bfd.NeighborSignaledDown:        "NEIGHBOR_DOWN",
	bfd.ForwardingPlaneReset:        "FORWARDING_RESET",
	bfd.PathDown:                    "PATH_DOWN",
	bfd.ConcatenatedPathDown:        "CONCATENATED_PATH_DOWN",
	bfd.AdministrativelyDown:        "ADMIN_DOWN",
	bfd.ReverseConcatenatedPathDown: "REVERSE_CONCATENATED_PATH_DOWN",
}
