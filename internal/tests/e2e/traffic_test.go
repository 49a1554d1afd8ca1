package e2e

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/sim/simdev"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	burst      = 8
	sendPeriod = 10 * time.Millisecond
)

// An allowance is what may become of a packet.
type allowance struct {
	old, next int  // versions of the tables
	outage    bool // it may also be lost whole, or pass to the host, as by a core without tables
}

// traffic sends numbered packets through a NIC, and at the end of the test accounts for every copy.
type traffic struct {
	t      *testing.T
	device *simdev.Device

	sendMu  sync.Mutex
	allowed allowance
	sent    []allowance // by number
	on      bool

	seenMu sync.Mutex
	seen   []cosim.Departure
}

func (tr *traffic) record(frame cosim.Departure) {
	tr.seenMu.Lock()
	defer tr.seenMu.Unlock()
	frame.Bytes = bytes.Clone(frame.Bytes)
	tr.seen = append(tr.seen, frame)
}

func (tr *traffic) send(packets int) {
	tr.sendMu.Lock()
	defer tr.sendMu.Unlock()
	for ; tr.on && packets > 0; packets-- {
		tr.device.Inject(cosim.Arrival{Port: inPort, Bytes: packet(len(tr.sent))})
		tr.sent = append(tr.sent, tr.allowed)
	}
}

// allow holds for the packets from now on, of which there is at least one. The earlier ones leave first.
func (tr *traffic) allow(a allowance) {
	tr.sendMu.Lock()
	tr.device.Flush()
	tr.allowed, tr.on = a, true
	tr.sendMu.Unlock()
	tr.send(1)
}

func (tr *traffic) expect(version int) { tr.allow(allowance{old: version, next: version}) }

// startTraffic needs version 1 in force.
func (tr *traffic) startTraffic() {
	tr.expect(1)
	var sender sync.WaitGroup
	sender.Go(func() {
		for ; tr.t.Context().Err() == nil; time.Sleep(sendPeriod) {
			tr.send(1)
		}
	})
	tr.t.Cleanup(func() {
		sender.Wait()
		tr.sendMu.Lock()
		defer tr.sendMu.Unlock()
		tr.on = false
		tr.device.Flush()
		tr.seenMu.Lock()
		defer tr.seenMu.Unlock()
		if err := errors.Join(tr.device.Err(), account(tr.sent, tr.seen)); err != nil {
			tr.t.Error(err)
		} else {
			tr.t.Logf("%d packets and %d copies are accounted for", len(tr.sent), len(tr.seen))
		}
	})
}

// account returns the first packet that did not follow one allowed version, or went back to an earlier one.
func account(sent []allowance, seen []cosim.Departure) error {
	copies := make([][]cosim.Departure, len(sent))
	for _, frame := range seen {
		if len(frame.Bytes) != len(packet(0)) || binary.BigEndian.Uint64(frame.Bytes[numberAt:]) >= uint64(len(sent)) {
			return fmt.Errorf("port %d sent a frame of no packet: %x", frame.Port, frame.Bytes)
		}
		number := binary.BigEndian.Uint64(frame.Bytes[numberAt:])
		copies[number] = append(copies[number], frame)
	}
	latest := 0
	for number, allowed := range sent {
		got := copies[number]
		switch {
		case allowed.outage && (len(got) == 0 || len(got) == 1 && got[0].Port == driver.HostPort):
			continue
		case len(got) == 0:
			return fmt.Errorf("packet %d was lost", number)
		}
		version := int(binary.BigEndian.Uint32(got[0].Bytes[labelAt:])>>12) - outLabel
		if version != allowed.old && version != allowed.next || version < latest {
			return fmt.Errorf("packet %d followed version %d, after one of %d, and %+v was allowed", number, version, latest, allowed)
		}
		latest = version
		want := copiesOf(version, number)
		for _, frame := range got {
			if !bytes.Equal(frame.Bytes, want[frame.Port]) {
				return fmt.Errorf("packet %d, of version %d, has a wrong or second copy on port %d: %x", number, version, frame.Port, frame.Bytes)
			}
			delete(want, frame.Port)
		}
		if len(want) > 0 {
			return fmt.Errorf("packet %d, of version %d, lacks %d copies", number, version, len(want))
		}
	}
	return nil
}

// The other tests are worth only as much as account finds.
func TestAccountFindsEachFault(t *testing.T) {
	frames := func(version, number int) (list []cosim.Departure) {
		for port, frame := range copiesOf(version, number) {
			list = append(list, cosim.Departure{Port: port, Bytes: frame})
		}
		slices.SortFunc(list, func(a, b cosim.Departure) int { return a.Port - b.Port })
		return list
	}
	sent := []allowance{{old: 1, next: 2}, {old: 1, next: 2}}
	testkit.Check(t, account(sent, slices.Concat(frames(1, 0), frames(2, 1))))
	for fault, seen := range map[string][]cosim.Departure{
		"a lost packet":     frames(1, 0),
		"a lost copy":       slices.Concat(frames(1, 0), frames(2, 1)[1:]),
		"a duplicate":       slices.Concat(frames(1, 0), frames(2, 1), frames(2, 1)[:1]),
		"a mixture":         slices.Concat(frames(1, 0), frames(1, 1)[:1], frames(2, 1)[1:]),
		"a step back":       slices.Concat(frames(2, 0), frames(1, 1)),
		"a third version":   slices.Concat(frames(1, 0), frames(3, 1)),
		"an unknown packet": slices.Concat(frames(1, 0), frames(2, 1), frames(2, 2)),
	} {
		if account(sent, seen) == nil {
			t.Errorf("%s goes unnoticed", fault)
		}
	}
}
