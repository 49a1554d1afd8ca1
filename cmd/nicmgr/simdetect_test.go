package main

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	tunnelsNetwork = "../../examples/tunnels.yaml"

	// A packet every 2 µs, for 100 µs after the failure, and a detection time of 60 µs.
	quickBFD = "--detect bfd --bfd-interval 20us --packets 100 --frame-size 105 --rate 500M "
)

// wantDetected checks that the named receivers were dark for as long as BFD takes, and that the others lost nothing.
func wantDetected(t *testing.T, r netsim.Result, dark ...string) {
	t.Helper()
	least, most := float64(r.BFD.Detection-r.BFD.Interval), float64(r.BFD.Detection+10_000)
	wantLoss(t, r, int(most/r.Interval))
	for _, x := range r.Receivers {
		switch {
		case x.Dead:
		case !slices.Contains(dark, x.Name) && x.Lost != 0:
			t.Errorf("%+v lost packets, and is not behind the failure", x)
		case slices.Contains(dark, x.Name) && (x.Lost < int(least/r.Interval) || float64(x.Outage) > most):
			t.Errorf("%+v; want an outage of %v to %v ns", x, least, most)
		}
	}
}

// wantFailed checks which sessions failed, each given as "router>peer kind", and that none did so early or late.
// It leaves out those of the second down bit, and their answers: many detours cross any link.
func wantFailed(t *testing.T, r netsim.Result, want ...string) {
	t.Helper()
	var got []string
	for _, f := range r.BFD.Failed {
		if f.Kind != "link" && f.Kind != "tunnel" {
			continue
		}
		got = append(got, fmt.Sprintf("%s>%s %s", f.Router, f.Peer, f.Kind))
		if f.After == nil || *f.After < r.BFD.Detection-r.BFD.Interval-1000 || *f.After > r.BFD.Detection+10_000 {
			text, _ := json.Marshal(f)
			t.Errorf("a session failed at the wrong time: %s", text)
		}
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("the sessions %q failed, want %q", got, want)
	}
}

func TestSimBFDByDefault(t *testing.T) {
	testkit.NeedsModel(t)
	out, stderr := invoke(t, 0, "sim", sevenRouters, "--from", "B1", "--to", "B5", "--fail-link", "B1:B6", "--detect", "bfd", "--json")
	r := decodeJSON[netsim.Result](t, out)
	if r.Sent != 1000 || r.BFD.Sessions != 32 || r.BFD.Detection != 300_000 || len(r.Drops) > 0 ||
		strings.Contains(stderr, "warning") || strings.Contains(stderr, "register write") {
		t.Errorf("%s%s", out, stderr)
	}
	wantDetected(t, r, "B5")
	wantFailed(t, r, "B1>B6 link", "B6>B1 link")
}

func TestSimBFDDetectsADeadNodeRepeatably(t *testing.T) {
	const flags = quickBFD + "--from B1 --fail-node B6 --to B2 --to B5 --to B7 --bfd-multiplier 4"
	r := simulate(t, sevenRouters, flags)
	wantDetected(t, r, "B5", "B7")
	wantFailed(t, r, "B1>B6 link", "B5>B6 link", "B7>B6 link")
	if again := simulate(t, sevenRouters, flags); !reflect.DeepEqual(r, again) {
		t.Errorf("one run gave %+v, and the next %+v", r, again)
	}
}

func TestSimBFDInAHealthyNetwork(t *testing.T) {
	dir := t.TempDir()
	r := simulate(t, sevenRouters, quickBFD+"--from B1 --to B6", "--pcap-dir", dir)
	wantDetected(t, r)
	wantFailed(t, r)
	if want := []netsim.Traffic{{Link: 0, From: "B1", To: "B6", Frames: 100}}; !slices.Equal(r.Links, want) {
		t.Errorf("the links carried %v, want only the stream", r.Links)
	}

	frames, infos := readPcap(t, filepath.Join(dir, "link0-B6-B1.pcap"))
	var states []layers.BFDState
	steady := 0
	for i, frame := range frames {
		p, ok := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Default).Layer(layers.LayerTypeBFD).(*layers.BFD)
		if !ok && frame[12] == 0x88 {
			continue // under labels, on a detour
		} else if !ok {
			t.Fatalf("this is no BFD packet: % x", frame)
		}
		if states = append(states, p.State); infos[i].Timestamp.UnixNano() > r.BFD.Start {
			if steady++; p.State != layers.BFDStateUp || p.Poll || p.DesiredMinTxInterval != 20 {
				t.Errorf("during the stream: %+v", p)
			}
		}
	}
	if states[0] != layers.BFDStateDown || steady < 10 {
		t.Errorf("%d packets during the stream, and the states %v", steady, states)
	}
}

func TestSimBFDThroughTunnels(t *testing.T) {
	for _, c := range []struct {
		failure      string
		dark, failed []string
	}{
		{"--fail-node B", []string{"C"}, []string{"A>B tunnel", "C>B link", "Q>B link"}},
		{"--fail-link Q:B", []string{"B", "C"}, []string{"A>B tunnel", "B>A tunnel", "B>Q link", "Q>B link"}},
	} {
		r := simulate(t, tunnelsNetwork, quickBFD+"--from A "+c.failure)
		wantDetected(t, r, c.dark...)
		wantFailed(t, r, c.failed...)
	}
	// P's repair races with A's.
	wantDetected(t, simulate(t, tunnelsNetwork, quickBFD+"--from A --fail-link P:Q"), "B", "C")
}

func TestSimBFDWithReconvergence(t *testing.T) {
	file := tempFile(t, "tunnel.yaml", `
nodes: [{name: A, bfr-id: 1}, {name: P, bier: false}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}]
links: [{a: A, b: P, delay: 4us}, {a: P, b: B}, {a: B, b: C}, {a: A, b: C, cost: 9}]`)
	for _, c := range []struct {
		flags       string
		least, most int // lost
		strays      bool
	}{
		{"20us", 12, 13, true}, // before detection, with packets in the tunnel to B
		{"80us", 22, 35, false},
		{"80us --strategy none", 42, 43, true},
		{"1h", 22, 35, false},
	} {
		r := simulate(t, file, quickBFD+"--from A --to C --fail-node B --reconverge "+c.flags)
		strays := slices.ContainsFunc(r.Drops, func(d netsim.Drop) bool { return d.Router == "P" && d.Reason == "withdrawn_label" })
		if wantLoss(t, r, c.most); r.Receivers[0].Lost < c.least || strays != c.strays {
			t.Errorf("after %s: %+v, and the drops %v", c.flags, r.Receivers[0], r.Drops)
		}
	}
}

func TestSimStartsSessionsForNewTunnels(t *testing.T) {
	file := tempFile(t, "detour.yaml", `
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: P, bier: false}, {name: C}]
links: [{a: A, b: B}, {a: A, b: P}, {a: P, b: B}, {a: A, b: C, cost: 5}, {a: C, b: B, cost: 5}]`)
	r := simulate(t, file, quickBFD+"--from A --fail-link A:B --reconverge 70us")
	wantDetected(t, r, "B")
	// Each end has a session through its tunnel and one round it, and answers the other's. Only the dead link's are Down.
	if c := r.BFD.Reconverged; c == nil || c.New != 8 || c.Sessions != r.BFD.Sessions+c.New || c.Up != c.Sessions-2 {
		t.Errorf("%d sessions, and then %+v", r.BFD.Sessions, c)
	}
}

func TestSimBFDOverIPv6AndSharedPorts(t *testing.T) {
	file := tempFile(t, "shared.yaml", `
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C, bfr-id: 3}]
links:
  - {a: A, b: B, ports: [0, 0], vlan: 10, addresses: ["fe80::1", "fe80::2"]}
  - {a: A, b: C, ports: [0, 0], vlan: 20, addresses: ["fe80::1", "fe80::2"]}
  - {a: B, b: C, addresses: ["2001:db8::b", "2001:db8::c"]}`)
	r := simulate(t, file, quickBFD+"--from A --fail-link A:B")
	wantDetected(t, r, "B")
	wantFailed(t, r, "A>B link", "B>A link")
	r = simulate(t, file, quickBFD+"--from B --fail-link B:C")
	wantDetected(t, r, "C")
	wantFailed(t, r, "B>C link", "C>B link")
}

func TestSimBFDOverLongWires(t *testing.T) {
	file := tempFile(t, "long.yaml", `
nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C}]
links: [{a: A, b: B, delay: 2ms}, {a: A, b: C, delay: 1ms}, {a: C, b: B, delay: 1500us}]`)
	r := simulate(t, file, "--detect bfd --from A --fail-link A:B --packets 120 --frame-size 105 --rate 20M") // one every 50 µs
	wantFailed(t, r, "A>B link", "B>A link")
	// The wire holds 40 packets.
	if wantLoss(t, r, 40+6); r.Receivers[0].Lost < 40+4 {
		t.Errorf("%+v", r.Receivers[0])
	}
}

func TestSimBFDFitsTheStreamOrWarns(t *testing.T) {
	testkit.NeedsModel(t)
	pair := tempFile(t, "pair.yaml", "nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}]\nlinks: [{a: A, b: B}, {a: A, b: B, cost: 2}]")
	run := func(flags string) (string, string) {
		return invoke(t, 0, append([]string{"sim", pair}, strings.Fields("--from A --fail-link 0 --detect bfd --frame-size 105 "+flags)...)...)
	}
	for flags, want := range map[string]string{
		"--packets 20 --bfd-interval 1ms": "Sent 20 packets, one every 1000000.0 ns",
		"--rate 1G":                       "Sent 2000 packets, one every 1000.0 ns",
	} {
		out, stderr := run(flags)
		if mustContain(t, out, want, "Of 8 BFD sessions", "4 failed", "detection time expired"); strings.Contains(out, "to the end") || strings.Contains(stderr, "warning") {
			t.Errorf("%s: %s%s", flags, out, stderr)
		}
	}
	out, stderr := run("--packets 20 --rate 1G")
	mustContain(t, stderr, "the stream ends 9µs after the failure, and BFD may take 300µs")
	mustContain(t, out, "to the end", "4 failed")
}

func TestSimBFDRefusesBadInput(t *testing.T) {
	for flags, want := range map[string]string{
		"--detect echo":                             `"echo" is not one of link, bfd`,
		"--detect bfd --bfd-interval 9us":           "whole microseconds from 10µs to 1m0s",
		"--detect bfd --bfd-interval 100500ns":      "--bfd-interval is 100.5µs",
		"--detect bfd --bfd-interval 2m":            "--bfd-interval is 2m0s",
		"--detect bfd --bfd-interval 100":           "missing unit",
		"--detect bfd --bfd-multiplier 0":           "--bfd-multiplier is 0",
		"--detect bfd --bfd-multiplier 256":         "must be from 1 to 255",
		"--detect bfd --device-size bfd-sessions=0": "needs 4 BFD sessions, and the device has 0",
	} {
		_, stderr := invoke(t, 2, append([]string{"sim", sevenRouters, "--from", "B1"}, strings.Fields(flags)...)...)
		mustContain(t, stderr, want)
	}
}
