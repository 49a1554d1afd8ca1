package interop

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// A bird is Debian's BIRD 2 on one host.
type bird struct {
	*host
	links []link
}

func startBIRD(h *host, links []link, t timers) peer {
	b := &bird{h, links}
	b.start("bird", unpacked+"/usr/sbin/bird", "-f", "-s", "bird.ctl", "-c", b.config(t))
	await(b.t, "bird runs on "+b.name, func() error {
		_, err := b.try(unpacked+"/usr/sbin/birdcl", "-s", "bird.ctl", "show status")
		return err
	})
	return b
}

// config also waits for BGP from the NIC's host, on its own account: it knows nothing of BFD.
func (b *bird) config(t timers) string {
	var neighbors strings.Builder
	for _, l := range b.links {
		way := fmt.Sprintf("dev %q local %s", l.via, l.theirs)
		if l.multihop() {
			way = "local " + l.theirs + " multihop"
		}
		fmt.Fprintf(&neighbors, "neighbor %s %s;\n", l.ours, way)
	}
	return b.write("bird.conf", fmt.Sprintf(`
		log stderr all;
		router id 192.0.2.2;
		protocol device {}
		protocol bgp { local as 64501; neighbor 192.0.2.1 as 64500; passive; ipv4 { import none; export none; }; }
		protocol bfd { debug { events }; interface "*" { %[1]s }; multihop { %[1]s }; %[2]s }
		`, fmt.Sprintf("min tx interval %d ms; min rx interval %d ms; multiplier %d;", t.tx, t.rx, t.multiplier), &neighbors))
}

func (b *bird) ask(command string) string {
	b.t.Helper()
	return b.run(unpacked+"/usr/sbin/birdcl", "-s", "bird.ctl", command)
}

func (b *bird) set(t timers) {
	b.t.Helper()
	b.config(t)
	if answer := b.ask("configure"); !strings.Contains(answer, "Reconfigured") {
		b.t.Fatal(answer)
	}
}

// views reads rows of address, interface, state, since, interval and timeout.
func (b *bird) views() map[string]view {
	millis := func(seconds string) int { return int(math.Round(1000 * testkit.Must(strconv.ParseFloat(seconds, 64)))) }
	views := map[string]view{}
	for line := range strings.Lines(b.ask("show bfd sessions")) {
		if row := strings.Fields(line); len(row) == 6 {
			views[row[0]] = view{row[2] == "Up", millis(row[4]), millis(row[5])}
		}
	}
	return views
}
