package interop

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// dissect has tshark judge every BFD packet that the NIC has sent.
func (n *network) dissect(links []link) {
	n.t.Helper()
	var capture bytes.Buffer
	writer := pcapgo.NewWriter(&capture)
	testkit.Check(n.t, writer.WriteFileHeader(1<<14, layers.LinkTypeEthernet))
	want := map[link]int{}
	n.wire.mu.Lock()
	frames := n.wire.frames
	for _, l := range links {
		want[l] = len(n.wire.control[[2]string{l.ours, l.theirs}])
	}
	n.wire.mu.Unlock()
	for _, f := range frames {
		testkit.Check(n.t, writer.WritePacket(gopacket.CaptureInfo{Timestamp: f.at, Length: len(f.data), CaptureLength: len(f.data)}, f.data))
	}
	file := n.nic.write("wire.pcap", capture.String())
	tshark := func(filter string, args ...string) string {
		return n.nic.run(append([]string{
			"tshark", "-n", "-r", file, "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE", "-Y", filter,
		}, args...)...)
	}

	// The host's ICMP errors quote the peer's packets.
	ours := "eth.src == " + nicMAC + " && udp && !icmp && !icmpv6"
	if faults := tshark("_ws.malformed || (" + ours + " && _ws.expert.severity >= warning)"); faults != "" {
		n.t.Errorf("tshark objects to:\n%s", faults)
	}

	// A checksum's status is 1 only if it was verified. The rest is RFC 5881 sections 4 and 5.
	good := tshark(ours+" && bfd.version == 1 && udp.checksum.status == 1 && udp.srcport >= 49152"+
		" && ((ip.checksum.status == 1 && ip.ttl == 255) || ipv6.hlim == 255)",
		"-T", "fields", "-e", "ip.dst", "-e", "ipv6.dst", "-e", "udp.dstport", "-e", "vlan.id")
	got := map[string]int{}
	for line := range strings.Lines(good) {
		got[strings.Join(strings.Fields(line), " ")]++
	}
	for _, l := range links {
		fields := l.theirs + " 3784"
		if l.multihop() {
			fields = l.theirs + " 4784"
		} else if l.tagged() {
			fields += fmt.Sprint(" ", vlan)
		}
		if got[fields] == 0 || got[fields] != want[l] {
			n.t.Errorf("on %s, tshark finds %d good packets of the NIC's %d", l.name, got[fields], want[l])
		}
	}
	n.t.Logf("tshark finds %d good BFD packets of the NIC among %d frames", strings.Count(good, "\n"), len(frames))
}
