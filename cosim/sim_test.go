package cosim

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func start(ctx context.Context, t *testing.T, routers int) (*Sim, []*Router) {
	t.Helper()
	testkit.NeedsModel(t)
	s, err := Start(ctx, Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	for range routers {
		r, err := s.AddRouter(driver.DefaultSizes())
		if err != nil {
			t.Fatal(err)
		}
		r.SetPort(driver.HostPort, PortMode{Capture: Whole})
	}
	return s, s.routers
}

// Cores without tables pass frames between host and wire.
func TestWire(t *testing.T) {
	s, r := start(t.Context(), t, 2)
	const delay = 5 * Microsecond
	wire := r[0].Connect(1, r[1], 2, WireOptions{Delay: delay})
	r[0].SetPort(1, PortMode{Paced: true, Capture: 1})
	for i := range 20 {
		r[0].Inject(Arrival{Port: driver.HostPort, To: 1, At: Time(i) * Microsecond, Bytes: append(make([]byte, 99), byte(i))})
	}
	for i, up := range []bool{false, true} {
		if err := s.RunUntil(Time(10+2*i) * Microsecond); err != nil {
			t.Fatal(err)
		}
		wire.Set(up)
	}
	if idle, err := s.RunUntilIdle(100 * Microsecond); !idle || err != nil {
		t.Fatal(idle, err)
	}

	var got []byte
	for _, d := range s.Departures() {
		if d.Router == r[0] {
			if d.End-d.Start != WireTime(100) || len(d.Bytes) != 1 {
				t.Errorf("on the wire: %+v", d)
			}
			continue
		}
		got = append(got, d.Bytes[99])
		if late := d.FirstBeat - Time(d.Bytes[99])*Microsecond - delay; d.From != 2 || late < 0 || late > 64*Cycle {
			t.Errorf("frame %d came by port %d, %d ps after the wire's delay", d.Bytes[99], d.From, late)
		}
	}
	// Five were on the wire when it was cut, and two were sent before it was mended.
	if want := []byte{0, 1, 2, 3, 4, 12, 13, 14, 15, 16, 17, 18, 19}; string(got) != string(want) {
		t.Errorf("got frames %v, want %v", got, want)
	}
}

func TestErrorsStick(t *testing.T) {
	s, r := start(t.Context(), t, 1)
	r[0].SetLink(4, false)
	for range 2 {
		if err := s.RunUntil(Microsecond); err == nil || !strings.Contains(err.Error(), "no port 4") {
			t.Errorf("got %v", err)
		}
	}
}

func TestCancelEndsTheSimulator(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s, _ := start(ctx, t, 0)
	cancel()
	var err error
	for err == nil {
		err = s.RunUntil(Microsecond)
	}
	if !errors.Is(err, context.Canceled) || s.child.cmd.ProcessState == nil {
		t.Errorf("got %v, and process %v", err, s.child.cmd.ProcessState)
	}
}
