package bfdd

import (
	"errors"
	"io"
	"net/netip"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestLifeOfASession(t *testing.T) {
	r := newRig(t)
	r.start(time.Hour)
	b, s := r.accept(), wish(7, 2)
	s.Flags, s.Local, s.TTL = flagMultihop|flagPassive, [16]byte{192, 0, 2, 1}, 250
	b.send(kindAdd, s)
	b.expect(7, bfd.Up)
	want := bfd.Config{
		Local: netip.MustParseAddr("192.0.2.1"), Peer: netip.MustParseAddr("192.0.2.2"), Multihop: true, MinTTL: 250,
		TxInterval: 100 * time.Millisecond, RxInterval: 200 * time.Millisecond, Multiplier: 3, Passive: true, SharesFate: true,
	}
	if got := r.service.Sessions()[0]; !reflect.DeepEqual(got.Config, want) || got.Interface != "e0" {
		t.Errorf("the service got %+v", got)
	}

	r.service.set(func(s *bfd.Status) {
		s.Remote = bfd.Packet{MyDiscriminator: 9, Diag: bfd.PathDown, Independent: true, DesiredTx: time.Second, RequiredRx: time.Millisecond, Multiplier: 5}
	})
	if got := b.expect(7, bfd.Up); got != (state{ID: 7, Discriminator: 9, Flags: remoteIndependent, Tx: 1e6, Rx: 1e3, State: 3, Diag: 5, Multiplier: 5}) {
		t.Errorf("bfdd is told %+v", got)
	}

	t.Log("a failure that was over before we looked")
	r.service.set(func(s *bfd.Status) { s.Failures++ })
	b.expect(7, bfd.Down)
	b.expect(7, bfd.Up)

	t.Log("bfdd sends the session again, and then shuts it down while another client keeps it Up")
	b.send(kindAdd, s)
	b.expect(7, bfd.Up)
	s.Flags |= flagShutdown
	b.send(kindAdd, s)
	b.expect(7, bfd.AdminDown)

	b.send(kindDelete, s)
	r.awaitNames()
	if requests, err := load(r.dir); len(requests) > 0 || err != nil {
		t.Errorf("the file still has %v, %v", requests, err)
	}
}

func TestRequestsAreAlwaysAnswered(t *testing.T) {
	r := newRig(t)
	r.start(time.Hour)
	b := r.accept()
	b.send(kindEchoRequest, echo{Bfdd: 5})
	if m := b.next(kindEchoReply); m.id != 42 || m.body.(echo).Bfdd != 5 {
		t.Errorf("the echo is %+v", m)
	}
	b.send(kindAdd, wish(7, 2))
	b.expect(7, bfd.Up)
	expect := func(what string, want counters) {
		t.Helper()
		b.send(kindCountersRequest, countersRequest{want.ID})
		if m := b.next(kindCounters); m.id != 42 || m.body != want {
			t.Errorf("%s has %+v, want %+v", what, m, want)
		}
	}
	expect("an unknown session", counters{ID: 8})
	expect("a session", counters{ID: 7, RxPackets: 1, RxBytes: 24})
	r.service.set(func(s *bfd.Status) { s.TxPackets, r.service.broken = 2, errors.New("the device is gone") })
	expect("a session in a failed device", counters{ID: 7, RxPackets: 1, RxBytes: 24, TxPackets: 2, TxBytes: 48})
}

func TestRefusals(t *testing.T) {
	r := newRig(t)
	r.start(time.Hour)
	b := r.accept()
	extras, zero, future := wish(1, 2), wish(2, 3), wish(3, 4)
	extras.Flags, zero.Multiplier, future.Flags = flagEcho|flagDemand, 0, 1<<20
	for _, s := range []session{extras, extras} {
		b.send(kindAdd, s)
		b.expect(s.ID, bfd.Up)
	}
	for _, s := range []session{zero, future} {
		b.send(kindAdd, s)
		b.expect(s.ID, bfd.Down)
	}
	r.awaitNames("bfdd-1")
	for _, text := range []string{"refused=echo", `refused="demand mode"`, "the multiplier is 0", "unknown flags 0x100000"} {
		if n := r.logged(text); n != 1 {
			t.Errorf("the log says %q %d times", text, n)
		}
	}
}

func TestSessionsOutliveConnectionsAndProcesses(t *testing.T) {
	r := newRig(t)
	r.start(time.Hour)
	b := r.accept()
	b.send(kindAdd, wish(1, 2))
	b.send(kindAdd, wish(2, 3))
	r.awaitNames("bfdd-1", "bfdd-2")

	testkit.Must(b.Write([]byte("SSH-2.0-x\r\n")))
	r.awaitLog("this is not bfdd's data plane protocol")
	b = r.accept()
	b.send(kindAdd, wish(2, 3))
	b.expect(2, bfd.Up)
	r.awaitNames("bfdd-1", "bfdd-2")

	r.stop()
	r.start(time.Hour)
	if got := r.names(); !slices.Equal(got, []string{"bfdd-1", "bfdd-2"}) {
		t.Fatalf("a new process starts with %v", got)
	}
	t.Log("a new bfdd has another id for one of them, and a session with the other's peer elsewhere")
	b = r.accept()
	elsewhere := wish(12, 3)
	elsewhere.Interface[1] = '1'
	b.send(kindAdd, wish(11, 2))
	b.send(kindAdd, elsewhere)
	r.awaitNames("bfdd-2", "bfdd-11", "bfdd-12")
}

func TestHoldEnds(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.start(300 * time.Millisecond)
	b := r.accept()
	b.send(kindAdd, wish(1, 2))
	b.send(kindAdd, wish(2, 3))
	r.awaitNames("bfdd-1", "bfdd-2")
	b.Close()

	b = r.accept()
	b.send(kindAdd, wish(2, 3))
	r.awaitNames("bfdd-2")
	r.listener.Close()
	b.Close()
	r.awaitNames()
	r.awaitLog("no bfdd has asked for again")
}

func TestFullBufferOpensAnotherConnection(t *testing.T) {
	r := newRig(t)
	r.start(time.Hour)
	for id := uint32(1); id < 100; {
		b := r.accept()
		for range 58 {
			b.send(kindAdd, wish(id, byte(id)))
			id++
		}
		b.next(kindState)
	}
	needless := r.accept()
	needless.send(kindEchoReply, needless.next(kindEchoRequest).body)
	if _, err := io.Copy(io.Discard, needless); err != nil {
		t.Errorf("a connection without sessions stays open: %v", err)
	}
	if n := r.logged("no connection"); n > 0 {
		t.Error("closing it ended the others")
	}
}

func TestEchoIsRepeatedOnlyUntilAnswered(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	r.start(time.Hour)
	b := r.accept()
	first, second := b.next(kindEchoRequest).body.(echo), b.next(kindEchoRequest).body.(echo)
	if second.Ours <= first.Ours {
		t.Errorf("%v follows %v", second, first)
	}
	for m, err := (message{body: second}), error(nil); !errors.Is(err, os.ErrDeadlineExceeded); m, err = readMessage(b) {
		if err != nil || m.body.(echo).Ours > 8 {
			t.Fatalf("it does not fall silent: %+v, %v", m, err)
		}
		b.send(kindEchoReply, m.body)
		testkit.Must(0, b.SetReadDeadline(time.Now().Add(8*firstEchoWait)))
	}
}
