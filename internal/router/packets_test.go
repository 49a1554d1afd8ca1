package router_test

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"os"
	"slices"
	"strings"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// example is a router of a network in examples/.
func example(file, router string) *pb.Intent {
	return &pb.Intent{Form: &pb.Intent_Topology{Topology: &pb.Topology{
		File: &pb.Topology_Data{Data: testkit.Must(os.ReadFile("../../examples/" + file))}, Router: router, Policy: &pb.Policy{},
	}}}
}

func (r *rig) bift(kind pb.BiftKind) *pb.Bift {
	bifts := r.router.State().Tables.Bifts
	return bifts[slices.IndexFunc(bifts, func(b *pb.Bift) bool { return b.Key.Kind == kind })]
}

// copies sends a packet for a BIFT through the RTL. It describes each copy as "port labels bits", as in
// "1 16009/2009 5,7".
func (r *rig) copies(b *pb.Bift, entropy byte, set ...uint32) string {
	const payload = "the rig's own payload, long enough for a frame"
	frame := binary.BigEndian.AppendUint32(append(make([]byte, 12), 0x88, 0x47), b.Label<<12|1<<8|64)
	frame = append(frame, 0x50, byte(bits.Len32(b.Key.Bsl)-6)<<4, 0, entropy, 0, 4, 0, 99)
	frame = append(frame, bier.Pack(int(b.Key.Bsl), set)...)
	for port := driver.HostPort; port < driver.DefaultSizes().Ports; port++ {
		r.core.SetPort(port, cosim.PortMode{Capture: 256})
	}
	r.core.Inject(cosim.Arrival{Port: driver.HostPort, At: r.sim.Now(), Bytes: append(frame, payload...)})
	r.unattended(5 * cosim.Microsecond)

	var copies []string
	for _, d := range r.sim.Departures() {
		if d.Router == r.core && strings.HasSuffix(string(d.Bytes), payload) {
			copies = append(copies, describeCopy(d.Port, d.Bytes[14:len(d.Bytes)-len(payload)]))
		}
	}
	slices.Sort(copies)
	return strings.Join(copies, "; ")
}

func describeCopy(port int, headers []byte) string {
	var labels, set []string
	for bottom := false; !bottom; headers = headers[4:] {
		labels, bottom = append(labels, fmt.Sprint(binary.BigEndian.Uint32(headers)>>12)), headers[2]&1 == 1
	}
	for _, bit := range bier.Unpack(headers[8:]) {
		set = append(set, fmt.Sprint(bit))
	}
	out := fmt.Sprint(port)
	if port == driver.HostPort {
		out = "host"
	}
	return out + " " + strings.Join(labels, "/") + " " + strings.Join(set, ",")
}

func (r *rig) wantCopies(want string, b *pb.Bift, set ...uint32) {
	r.tb.Helper()
	if got := r.copies(b, 0, set...); got != want {
		r.tb.Errorf("bits %v leave as %q, want %q", set, got, want)
	}
}

func (r *rig) revert(names ...string) {
	testkit.Must(r.Revert(r.tb.Context(), &pb.RevertRequest{Neighbors: names}))
}

// wantAdoption restarts the daemon, which must find the device as it is to be.
func (r *rig) wantAdoption() {
	r.tb.Helper()
	before := r.tables()
	writes := slices.DeleteFunc(r.writes(r.restart), func(a access) bool { return a.address == downSetAddress })
	if s := r.router.Status(); !onlySelects(writes) || s.Repairs > 0 || s.Error != "" || !proto.Equal(before, r.tables()) {
		r.tb.Errorf("a restart made %d writes, and left %v", len(writes), s)
	}
}

// active returns the rows whose BEA or FPA the hardware has set.
func (r *rig) active() (rows []*pb.Row) {
	for _, b := range r.tables().Bifts {
		rows = append(rows, slices.DeleteFunc(b.Rows, func(row *pb.Row) bool { return !row.Bea && !row.Fpa })...)
	}
	return rows
}
