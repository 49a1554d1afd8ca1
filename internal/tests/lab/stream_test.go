package lab

import (
	"fmt"
	"io"
	"net/netip"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	period     = 40 * time.Millisecond // between a stream's packets
	recordSize = 200                   // socat reads this much at a time, and so sends each record as a datagram
	udpPort    = 5001
)

// A stream is numbered datagrams from one socat to several others, which know nothing of BIER.
type stream struct {
	name      string
	sent      atomic.Int64
	receivers []receiver
}

type receiver struct {
	node  string
	socat *testkit.Process
}

// stream starts one, and returns when all get it. A receiver is a router, or a host behind routers.
func (l *lab) stream(name, group string, to ...string) *stream {
	l.t.Helper()
	s := &stream{name: name}
	send := fmt.Sprintf("UDP4-DATAGRAM:%s:%d,ip-multicast-ttl=8", group, udpPort)
	receive := fmt.Sprintf("UDP4-RECV:%d,reuseaddr,bind=%s,ip-add-membership=%[2]s:", udpPort, group)
	if netip.MustParseAddr(group).Is6() {
		send = fmt.Sprintf("UDP6-DATAGRAM:[%s]:%d", group, udpPort)
		receive = fmt.Sprintf("UDP6-RECV:%d,reuseaddr,bind=[%s],ipv6-join-group=[%[2]s]:", udpPort, group)
	}
	for _, node := range to {
		device := "bier0"
		if node == customer {
			device = "eth0"
		}
		s.receivers = append(s.receivers, receiver{node, testkit.Start(l.t, l.in(node, "socat", "-u", receive+device, "STDOUT"))})
	}

	socat := l.in(sender, "socat", "-u", "-b", strconv.Itoa(recordSize), "STDIN", send)
	records := testkit.Must(socat.StdinPipe())
	testkit.Start(l.t, socat)
	var feeder sync.WaitGroup
	feeder.Go(func() { s.feed(records, l.t.Context().Done()) })
	l.t.Cleanup(feeder.Wait)
	s.flush(l)
	return s
}

// feed never catches up after a delay, so no span of time holds more packets than the period allows.
func (s *stream) feed(records io.Writer, done <-chan struct{}) {
	for {
		select {
		case <-done:
			return
		case <-time.After(period):
		}
		if _, err := fmt.Fprintf(records, "%*d\n", recordSize-1, s.sent.Load()); err != nil {
			return // flush finds that nothing arrives
		}
		s.sent.Add(1)
	}
}

// arrivals counts how often each packet has come.
func (r receiver) arrivals() (count map[int]int, highest int) {
	count, highest = map[int]int{}, -1
	for line := range strings.Lines(r.socat.Stdout.String()) {
		if strings.HasSuffix(line, "\n") {
			n := testkit.Must(strconv.Atoi(strings.TrimSpace(line)))
			count[n]++
			highest = max(highest, n)
		}
	}
	return count, highest
}

// flush returns the number of the next packet, once every receiver has one that was sent well after it.
func (s *stream) flush(l *lab) int {
	l.t.Helper()
	next := int(s.sent.Load())
	for _, r := range s.receivers {
		testkit.Eventually(l.t, fmt.Sprintf("%s gets the %s stream", r.node, s.name), func() bool {
			time.Sleep(period)
			if !r.socat.Running() {
				l.t.Fatalf("socat on %s has ended:\n%s", r.node, &r.socat.Stderr)
			}
			_, highest := r.arrivals()
			return highest >= next+10
		})
	}
	return next
}
