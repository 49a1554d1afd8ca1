package interop

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"

	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// outageVariable asks for the benchmark of bfdd. It is a test, since only those can enter a namespace.
const outageVariable = "BIERNIC_OUTAGE"

const (
	cuts         = 16
	bfddInterval = 10 * time.Millisecond // the shortest that it takes
)

// reportCut prints one cut as a line of Go's benchmark format.
func reportCut(name string, outage time.Duration, more string) {
	fmt.Printf("BenchmarkOutage/%s 1 %d outage-ns %s\n", name, outage.Nanoseconds(), more)
}

// BenchmarkSimulatedOutage cuts the link by which B1 reaches B5, at phases that are spread over a BFD interval.
// The outage is what B5's host sees: the longest gap between its packets, less that between the sender's.
func BenchmarkSimulatedOutage(b *testing.B) {
	const frameSize, wireBits, perInterval = 105, 1000, 4 * cuts
	cut := func(name string, gap time.Duration, packets int, flags ...string) {
		output := testkit.Start(b, exec.Command(filepath.Join(repository, "bin", "nicmgr"), append([]string{
			"sim", filepath.Join(repository, "examples", "seven.yaml"), "--from", "B1", "--to", "B5", "--fail-link", "B1:B6", "--json",
			"--frame-size", fmt.Sprint(frameSize), "--rate", fmt.Sprintf("%fM", wireBits/gap.Seconds()/1e6), "--packets", fmt.Sprint(packets),
		}, flags...)...)).Succeeds()
		var result struct {
			Receivers []struct {
				Lost, Duplicates int
				Outage           time.Duration `json:"outage_ns"`
				GotLast          bool          `json:"got_last"`
			}
		}
		testkit.Check(b, json.Unmarshal([]byte(output), &result))
		r := result.Receivers[0]
		if !r.GotLast || r.Duplicates > 0 {
			b.Fatalf("%s: the receiver has %+v", name, r)
		}
		reportCut(name, r.Outage, fmt.Sprintf("%d lost %d gap-ns", r.Lost, gap.Nanoseconds()))
	}
	for phase := range cuts {
		// The cut comes after half of the packets.
		cut("link", 101*time.Nanosecond, 200+2*phase)
		for _, interval := range []time.Duration{50 * time.Microsecond, bfddInterval} {
			cut(fmt.Sprintf("bfd=%dus", interval.Microseconds()), interval/perInterval, 2*(7*perInterval+phase*perInterval/cuts),
				"--detect", "bfd", "--bfd-interval", interval.String(), "--bfd-multiplier", "3")
		}
	}
}

// TestOutageOfBfdd joins two bfdds by a wire, cuts it silently, and times the first packet that says Down.
// bfdd has then moved no traffic yet, so an outage would be longer.
func TestOutageOfBfdd(t *testing.T) {
	if os.Getenv(outageVariable) == "" {
		t.Skip("this is a benchmark; run make bench-bfdd")
	}
	if !enter(t) {
		return
	}
	// The watcher stands where the NIC does in other tests.
	watcher, other := newHost(t, "watcher", nstest.Another(t)), newHost(t, "other", nstest.Another(t))
	w := joinHosts(t, watcher, other)
	watcher.shell(up("watcher0", nicMAC, single4.ours+"/24"))
	other.shell(up(single4.via, nearMAC, single4.theirs+"/24"))
	ms := int(bfddInterval.Milliseconds())
	startFRR(other, []link{single4}, timers{ms, ms, 3})
	f := startFRR(watcher, []link{{ours: single4.theirs, theirs: single4.ours, via: "watcher0"}}, timers{ms, ms, 3}).(*frr)
	takes := func(ms int) bool {
		_, err := f.try(f.vtyshCommand("-c", "configure", "-c", "bfd", "-c", "profile p", "-c", fmt.Sprint("receive-interval ", ms))...)
		return err == nil
	}
	if !takes(ms) || takes(ms-1) {
		t.Fatalf("%v is not the shortest interval of this bfdd", bfddInterval)
	}
	fmt.Println("frr:", regexp.MustCompile(`\d[\d.]*`).FindString(f.run(f.vtyshCommand("-c", "show version")...)))

	steady := func() bool {
		fast := func(p *layers.BFD) bool {
			return p.State == layers.BFDStateUp && !p.Poll && !p.Final && int(p.DesiredMinTxInterval) == 1000*ms
		}
		return w.last([]link{single4}, toNIC, fast) == nil && w.last([]link{single4}, fromNIC, fast) == nil
	}
	random := rand.New(rand.NewPCG(1, 2))
	for timed, spoilt := 0, 0; timed < cuts; {
		testkit.Eventually(t, "both are Up at their interval", steady)
		calm := time.Now()
		time.Sleep(10*bfddInterval + time.Duration(random.Int64N(int64(bfddInterval))))
		w.cut(toNIC)
		cut := time.Now()
		var first *frame
		var diagnostic layers.BFDDiagnostic
		testkit.Eventually(t, "a session is Down", func() bool {
			first, diagnostic = w.firstDown(calm)
			return first != nil
		})
		w.cut(nowhere)
		// The last packet passed at most an interval before the cut, so a quicker Down has another cause.
		outage, sender := first.at.Sub(cut), net.HardwareAddr(first.data[macsSize/2:macsSize])
		if outage >= 2*bfddInterval && diagnostic == layers.BFDDiagnosticTimeExpired && sender.String() == nicMAC {
			reportCut("bfdd", outage, "")
			timed++
		} else if spoilt++; spoilt > 2*cuts {
			t.Fatalf("the sessions failed %d times with no cut: this machine is too busy for bfdd", spoilt)
		}
	}
}

// joinHosts lays a wire between two hosts. It ends with the process, which is this test's alone.
func joinHosts(t *testing.T, watcher, other *host) *wire {
	w := &wire{control: map[[2]string][]*layers.BFD{}}
	relay := func(d direction, from, to *os.File) {
		for buffer := make([]byte, 1<<14); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			if data := slices.Clone(buffer[:n]); w.passes(d, data) {
				_, _ = to.Write(data) // it fails while the interface is down
			}
		}
	}
	a, b := newTAP(t, "watcher0", watcher), newTAP(t, single4.via, other)
	go relay(fromNIC, a, b)
	go relay(toNIC, b, a)
	return w
}

// firstDown returns the first Control packet since a time that does not say Up, or nil.
func (w *wire) firstDown(since time.Time) (*frame, layers.BFDDiagnostic) {
	w.mu.Lock()
	frames := w.frames
	w.mu.Unlock()
	for _, f := range frames {
		if f.at.Before(since) {
			continue
		}
		p, is := gopacket.NewPacket(f.data, layers.LayerTypeEthernet, gopacket.Default).Layer(layers.LayerTypeBFD).(*layers.BFD)
		if is && p.State != layers.BFDStateUp {
			return &f, p.Diagnostic
		}
	}
	return nil, 0
}
