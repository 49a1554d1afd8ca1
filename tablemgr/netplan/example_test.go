package netplan_test

import (
	"context"
	"encoding/binary"
	"fmt"
	"log"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/tablemgr"
	"github.com/biernic/biernic/tablemgr/netplan"
	"github.com/biernic/biernic/topology"
)

const triangle = `
bsl: 64
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}]
links: [{a: A, b: B}, {a: A, b: C}, {a: B, b: C}]
`

// Router A's tables are planned, and loaded into a simulated NIC. Its host sends a packet to B and C, before and after
// the link to B loses its signal. The first run builds the simulator, which needs Verilator, make and g++.
func Example() {
	ctx := context.Background()
	net := must(topology.Parse("triangle.yaml", []byte(triangle), topology.Options{}))
	planner := must(netplan.New(net, netplan.Options{}))
	tables := must(planner.Router(must(net.Find("A"))))

	sim := must(cosim.Start(ctx, cosim.Options{}))
	defer sim.Close()
	nic := must(sim.AddRouter(driver.DefaultSizes()))
	device := must(driver.Open(nic))
	check(tablemgr.NewManager(device).Apply(ctx, tables.Image))
	for port := range tables.Image.Ports {
		nic.SetPort(port, cosim.PortMode{Capture: cosim.Whole})
	}

	send := func() {
		nic.Inject(cosim.Arrival{Port: driver.HostPort, At: sim.Now() + cosim.Microsecond, Bytes: frame(tables.Config.BIFTs[0].Label, 0b110)})
		check(sim.RunUntil(sim.Now() + 10*cosim.Microsecond))
		for _, d := range sim.Departures() {
			fmt.Printf("  port %d: BitString %03b\n", d.Port, binary.BigEndian.Uint64(d.Bytes[len(d.Bytes)-payloadSize-8:]))
		}
	}
	fmt.Println("all links up")
	send()
	fmt.Println("A:B down")
	nic.SetLink(net.Links[0].A.Port, false)
	send()

	// Output:
	// all links up
	//   port 0: BitString 010
	//   port 1: BitString 100
	// A:B down
	//   port 1: BitString 110
}

const payloadSize = 64

// frame returns a BIER-MPLS frame (RFC 8296). The BitString's rightmost bit is BFR-id 1.
func frame(label uint32, bitString uint64) []byte {
	b := binary.BigEndian.AppendUint16(make([]byte, 12), 0x8847) // the host port accepts any MAC
	b = binary.BigEndian.AppendUint32(b, label<<12|1<<8|64)      // bottom of the stack, and TTL
	b = binary.BigEndian.AppendUint32(b, 0b0101<<28|1<<20)       // nibble, and a BSL of 64
	b = binary.BigEndian.AppendUint32(b, 4<<16|1)                // IPv4, and the sender's BFR-id
	b = binary.BigEndian.AppendUint64(b, bitString)
	return append(b, make([]byte, payloadSize)...)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
