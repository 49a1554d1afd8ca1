package linkwatch

import (
	"encoding/binary"
	"slices"
	"testing"

	"github.com/mdlayher/netlink"
	theirs "github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzEvent compares the fixed fields with vishvananda/netlink's reading, and wants later attributes to be found.
func FuzzEvent(f *testing.F) {
	attributes := netlink.NewAttributeEncoder()
	attributes.String(unix.IFLA_IFNAME, "port0")
	attributes.Uint32(unix.IFLA_CARRIER_CHANGES, 5)
	attributes.Uint32(unix.IFLA_CARRIER_DOWN_COUNT, 2)
	known := testkit.Must(attributes.Encode())
	for _, flags := range []uint32{0, unix.IFF_UP, unix.IFF_LOWER_UP, unix.IFF_UP | unix.IFF_LOWER_UP} {
		header := testkit.Must(binary.Append(nil, binary.NativeEndian, unix.IfInfomsg{Index: 7, Flags: flags}))
		for i := range len(known) + 1 {
			f.Add(i%3 == 1, append(header[:len(header):len(header)], known[:i]...))
		}
	}
	f.Fuzz(func(t *testing.T, gone bool, data []byte) {
		m := netlink.Message{Header: netlink.Header{Type: unix.RTM_NEWLINK}, Data: data}
		if gone {
			m.Header.Type = unix.RTM_DELLINK
		}
		if !isLink(m) {
			return
		}
		e, err := parse(m)
		if err != nil {
			return
		}
		info := theirs.DeserializeIfInfomsg(data)
		up := !gone && info.Flags&unix.IFF_UP != 0
		if int32(e.Index) != info.Index || e.Gone != gone || e.AdminUp != up || e.Carrier != (up && info.Flags&unix.IFF_LOWER_UP != 0) {
			t.Fatalf("%+v reads as %+v", info, e)
		}
		m.Data = slices.Concat(data, make([]byte, -len(data)&3))
		m.Data = append(m.Data, known...)
		if e, err := parse(m); err != nil || e.Name != "port0" || e.changes != 5 || e.losses != 2 {
			t.Fatalf("%x reads as %+v, %v", m.Data, e, err)
		}
	})
}
