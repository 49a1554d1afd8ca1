package main

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// simulate runs sim on a file, with flags that are parted by spaces and then any others.
func simulate(t *testing.T, file, flags string, more ...string) (r netsim.Result) {
	t.Helper()
	testkit.NeedsModel(t)
	out, _ := invoke(t, 0, slices.Concat([]string{"sim", file, "--json"}, strings.Fields(flags), more)...)
	return decodeJSON[netsim.Result](t, out)
}

// wantLoss checks that no receiver but the dead lost more than that, and that none got a packet twice.
func wantLoss(t *testing.T, r netsim.Result, most int) {
	t.Helper()
	for _, x := range r.Receivers {
		if x.Duplicates != 0 || x.Received+x.Lost != r.Sent || !x.Dead && (x.Lost > most || !x.GotLast) {
			t.Errorf("%+v; want at most %d lost of %d; drops %v", x, most, r.Sent, r.Drops)
		}
	}
}

func framesOn(r netsim.Result, from, to string) (frames int) {
	for _, l := range r.Links {
		if l.From == from && l.To == to {
			frames += l.Frames
		}
	}
	return frames
}

func readPcap(t *testing.T, path string) (frames [][]byte, infos []gopacket.CaptureInfo) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	reader, err := pcapgo.NewReader(file)
	for err == nil {
		frame, info, failed := reader.ReadPacketData()
		if err = failed; err == nil {
			frames, infos = append(frames, frame), append(infos, info)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	return frames, infos
}

func TestSimCopyCountsOfTheDraft(t *testing.T) {
	for _, c := range []struct {
		flags  string
		copies []string // on B1-B2: labels in the stack, and the BitString
	}{
		{"--strategy lfa --protect link --to B2 --to B6", []string{"1 0100010"}},
		{"--strategy tunnel --protect link --to B2 --to B5 --to B7", []string{"1 0000010", "2 1010000"}},
		{"--strategy tunnel --protect node --to B2 --to B5 --to B7", []string{"1 0000010", "2 1000000", "4 0010000"}},
	} {
		// With one packet, the failure comes first.
		dir := t.TempDir()
		wantLoss(t, simulate(t, sevenRouters, "--from B1 --fail-link B1:B6 --packets 1 "+c.flags, "--pcap-dir", dir), 0)
		frames, _ := readPcap(t, filepath.Join(dir, "link2-B1-B2.pcap"))
		var got []string
		for _, frame := range frames {
			depth := 1
			for frame[14+4*depth-2]&1 == 0 {
				depth++
			}
			got = append(got, fmt.Sprintf("%d %07b", depth, frame[14+4*depth+8+31]))
		}
		if slices.Sort(got); !slices.Equal(got, c.copies) {
			t.Errorf("%s: B1 sent B2 %q, want %q", c.flags, got, c.copies)
		}
	}
}

func TestSimRepairsUnderEachPolicy(t *testing.T) {
	for _, flags := range []string{"--encap mpls", "--encap ethernet --strategy tunnel", "--min-copies --frame-size 90 --rate 2G"} {
		for _, failure := range []string{"--fail-link 1", "--fail-node B6"} {
			wantLoss(t, simulate(t, sevenRouters, "--from B1 --packets 12 "+failure+" "+flags), 1)
		}
	}
}

func TestSimWithoutProtection(t *testing.T) {
	const flags = "--from B1 --to B2 --to B5 --fail-link B1:B6 --strategy none --packets 100 --frame-size 105 --rate 1G"
	r := simulate(t, sevenRouters, flags) // a packet every microsecond
	wantDrops := []netsim.Drop{{Router: "B1", Reason: "port_down", Count: 50}}
	if b2, b5 := r.Receivers[0], r.Receivers[1]; b2.Lost != 0 || b2.Outage != 0 ||
		b5 != (netsim.Receiver{Name: "B5", Received: 50, Lost: 50, Outage: 50000}) || !slices.Equal(r.Drops, wantDrops) {
		t.Errorf("without reconvergence: %+v", r)
	}

	// The new path has three more hops.
	b5 := simulate(t, sevenRouters, flags+" --reconverge 19.5us").Receivers[1]
	if b5.Lost != 20 || !b5.GotLast || b5.Outage < 20000 || b5.Outage > 20500 {
		t.Errorf("with reconvergence: %+v", b5)
	}
}

func TestSimLosesWhatIsOnTheWire(t *testing.T) {
	file := tempFile(t, "long.yaml", `
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C}]
links: [{a: A, b: B, delay: 10us}, {a: A, b: C, delay: 6us}, {a: C, b: B, delay: 6us}]`)
	b := simulate(t, file, "--from A --fail-link A:B --packets 60 --frame-size 105 --rate 1G").Receivers[0]
	if b.Lost != 10 || b.Outage < 12000 || b.Outage > 12200 {
		t.Errorf("%+v; want the 10 packets on the wire lost, and 2 µs more for the longer path", b)
	}
}

func TestSimAtLineRate(t *testing.T) {
	for _, size := range []string{"90", "133", "9216"} {
		wantLoss(t, simulate(t, sevenRouters, "--from B1 --rate 100G --packets 150 --frame-size "+size), 0)
	}
	// The longest frame must also fit with labels on it.
	wantLoss(t, simulate(t, sevenRouters, "--from B1 --packets 4 --frame-size 9216 --fail-link B1:B6"), 0)
}

// After the failure, one link carries both a plain and a tunnelled copy of each packet.
func TestSimWarnsOfFullQueues(t *testing.T) {
	testkit.NeedsModel(t)
	for rate, overflows := range map[string]bool{"100G": true, "10G": false} {
		flags := "--from B1 --fail-link B1:B6 --strategy tunnel --packets 400 --frame-size 1500 --rate " + rate
		out, warnings := invoke(t, 0, append([]string{"sim", sevenRouters}, strings.Fields(flags)...)...)
		if strings.Contains(out, "queue_full") != overflows || strings.Contains(warnings, "queues overflowed") != overflows {
			t.Errorf("at %s:\n%s%s", rate, out, warnings)
		}
	}
}

func TestSimPcap(t *testing.T) {
	for encap, want := range map[string]struct{ ethertype, nibble uint16 }{"mpls": {0x8847, 5}, "ethernet": {0xab37, 0}} {
		dir := filepath.Join(t.TempDir(), "new")
		simulate(t, sevenRouters, "--from B1 --to B3 --packets 1", "--pcap-dir", dir)
		simulate(t, sevenRouters, "--from B1 --to B5 --packets 3 --frame-size 230 --rate 1G --ttl 64 --encap "+encap, "--pcap-dir", dir)
		if names, _ := filepath.Glob(filepath.Join(dir, "*")); len(names) != 2 {
			t.Errorf("want a file for each of the two hops, and none from the run before: %q", names)
		}
		for hop, name := range []string{"link0-B1-B6.pcap", "link1-B6-B5.pcap"} {
			frames, infos := readPcap(t, filepath.Join(dir, name))
			if len(frames) != 3 || infos[2].Timestamp.Sub(infos[1].Timestamp).Nanoseconds() != 2000 {
				t.Fatalf("%s has %v", name, infos)
			}
			f := frames[2]
			if len(f) != 226 || binary.BigEndian.Uint16(f[12:]) != want.ethertype || uint16(f[18]>>4) != want.nibble ||
				int(f[17]) != 63-hop || f[19]>>4 != 3 || f[23] != 4 || f[25] != 1 || f[57] != 1<<4 {
				t.Errorf("%s, %s: % x", encap, name, f[:58])
			}
			packet := gopacket.NewPacket(f[58:], layers.LayerTypeIPv4, gopacket.Default)
			if udp, ok := packet.TransportLayer().(*layers.UDP); !ok || len(udp.Payload) != 140 {
				t.Errorf("the payload is %v", packet)
			}
		}
	}
}

func TestSimKeepsNamesOutOfPaths(t *testing.T) {
	file := tempFile(t, "names.yaml", `
nodes: [{name: "../$x", bfr-id: 1}, {name: "/..$x", bfr-id: 2}]
links: [{a: "../$x", b: "/..$x"}]`)
	dir := t.TempDir()
	for from, want := range map[string]string{"../$x": "link0-____x-____x.pcap", "/..$x": "link0-____x-____x-back.pcap"} {
		simulate(t, file, "--packets 1", "--from", from, "--pcap-dir", dir)
		if entries, _ := os.ReadDir(dir); len(entries) != 1 || entries[0].Name() != want {
			t.Errorf("from %s: %v, want %s", from, entries, want)
		}
	}
}

func TestSimSpreadsFlows(t *testing.T) {
	file := tempFile(t, "square.yaml", `
nodes: [{name: A, bfr-id: 1}, {name: L}, {name: R}, {name: Z, bfr-id: 2}]
links: [{a: A, b: L}, {a: A, b: R}, {a: L, b: Z}, {a: R, b: Z}]`)
	for flows, want := range map[string][2]int{"1": {32, 0}, "16": {16, 16}} {
		r := simulate(t, file, "--from A --packets 32 --flows "+flows)
		if got := [2]int{framesOn(r, "A", "L"), framesOn(r, "A", "R")}; got != want {
			t.Errorf("%s flows are spread %v, want %v", flows, got, want)
		}
	}
	wantLoss(t, simulate(t, file, "--from A --packets 64 --flows 16 --fail-node R"), 1)
}

// Two sets, a node that knows no BIER, and two links on one port that differ only in their VLAN.
const mixedNetwork = `
bsl: 64
nodes: [{name: A, bfr-id: 1}, {name: P, bier: false}, {name: B}, {name: C, bfr-id: 70}, {name: D, bfr-id: 2}]
links:
  - {a: A, b: P}
  - {a: P, b: B}
  - {a: B, b: C, ports: [3, 0], vlan: 10}
  - {a: B, b: C, ports: [3, 0], vlan: 20, cost: 2}
  - {a: C, b: D}
  - {a: A, b: D, cost: 9}
  - {a: P, b: D, cost: 5}`

func TestSimMixedNetwork(t *testing.T) {
	file := tempFile(t, "mixed.yaml", mixedNetwork)
	for _, failure := range []string{
		"", "--fail-link 0", "--fail-link 1", "--fail-link 2", "--fail-link 4",
		"--fail-node P", "--fail-node B", "--fail-node C", "--fail-node B --reconverge 2us", "--fail-link 0 --fail-link 2",
	} {
		for _, encap := range []string{"mpls", "ethernet"} {
			t.Run(failure+" "+encap, func(t *testing.T) {
				wantLoss(t, simulate(t, file, "--from A --packets 20 --encap "+encap+" "+failure), 1)
			})
		}
	}
}

func TestSimJSONHasTheInterfacesKeys(t *testing.T) {
	testkit.NeedsModel(t)
	out, _ := invoke(t, 0, "sim", sevenRouters, "--from", "B1", "--to", "B5", "--to", "B5", "--packets", "2", "--json")
	top := decodeJSON[map[string]json.RawMessage](t, out)
	receivers := decodeJSON[[]map[string]any](t, string(top["receivers"]))
	if string(top["sent"]) != "2" || len(receivers) != 1 {
		t.Fatal(out)
	}
	keys := strings.Join(slices.Sorted(maps.Keys(receivers[0])), " ")
	mustContain(t, keys, "name", "received", "lost", "duplicates", "outage_ns")
}

func TestSimDeadSenderAndTable(t *testing.T) {
	testkit.NeedsModel(t)
	out, _ := invoke(t, 0, "sim", sevenRouters, "--from", "B1", "--fail-node", "B1", "--packets", "10", "--rate", "100M")
	mustContain(t, out, "Sent 5 packets", "B7        5         0     0")
}

func TestSimRefusesBadInput(t *testing.T) {
	mixed := tempFile(t, "mixed.yaml", mixedNetwork)
	long := tempFile(t, "long.yaml", strings.Replace(mixedNetwork, "bsl: 64", "bsl: 2048", 1))
	alone := tempFile(t, "alone.yaml", "nodes: [{name: A, bfr-id: 1}, {name: B}]\nlinks: [{a: A, b: B}]")
	for _, c := range []struct{ file, flags, want string }{
		{mixed, "", `"from" not set`},
		{mixed, "--from Q", `--from: `},
		{mixed, "--from B", `--from: "B" has no bfr-id`},
		{mixed, "--from A --to P", `--to: "P" has no bfr-id`},
		{alone, "--from A", "nobody can receive"},
		{mixed, "--from A --fail-link A:B", `no link joins "A" and "B"`},
		{mixed, "--from A --packets 0", "--packets is 0"},
		{mixed, "--from A --frame-size 65", "must be from 66 to 9216"},
		{mixed, "--from A --frame-size 9217", "must be from 66 to 9216"},
		{mixed, "--from A --ttl 256", "--ttl is 256"},
		{mixed, "--from A --flows 0", "--flows is 0"},
		{mixed, "--from A --rate 101G", "from 1K to 100G"},
		{mixed, "--from A --rate fast", "such as 100G"},
		{mixed, "--from A --rate 1K --packets 1000000000", "raise --rate"},
		{mixed, "--from A --reconverge -1us", "--reconverge is -1µs"},
		{mixed, "--from A --device-size ports=2", "too large for the device"},
		{mixed, "--from A --pcap-dir " + mixed, "--pcap-dir: "},
		{long, "--from A", "needs 2048 bits of BitString, and the device has 1024"},
	} {
		out, stderr := invoke(t, 2, append([]string{"sim", c.file}, strings.Fields(c.flags)...)...)
		if mustContain(t, stderr, c.want); out != "" {
			t.Errorf("%s: printed %q", c.flags, out)
		}
	}
}

func TestRate(t *testing.T) {
	for text, want := range map[string]string{"100G": "100G", "2.5 Gb/s": "2.5G", "400mbps": "400M", "64000": "64K", ".5G": "500M"} {
		var r rate
		if err := r.Set(text); err != nil || r.String() != want {
			t.Errorf("%q reads as %s, %v; want %s", text, &r, err, want)
		}
	}
	if r := netsim.LineRate; r.Interval(64) != 6720 {
		t.Errorf("64-byte frames at 100G come every %d ps, want 6720", r.Interval(64))
	}
}
