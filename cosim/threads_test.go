package cosim

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// ring has each of six hosts send to the next, through MACs that stall, and returns all that happened.
func ring(t *testing.T, threads int) (events []string) {
	t.Helper()
	s, err := Start(t.Context(), Options{Seed: 7, Threads: threads})
	testkit.Check(t, err)
	defer s.Close()
	for range 6 {
		_, err := s.AddRouter(driver.DefaultSizes())
		testkit.Check(t, err)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for i, r := range s.routers {
		r.Connect(0, s.routers[(i+1)%len(s.routers)], 1, WireOptions{})
		r.SetPort(driver.HostPort, PortMode{Capture: Whole, Stall: 0.2})
		for n := range 200 {
			frame := slices.Repeat([]byte{byte(i), byte(n)}, 30+random.IntN(300))
			r.Inject(Arrival{Port: driver.HostPort, At: Time(random.IntN(30)) * Microsecond, Bytes: frame})
		}
	}
	_, err = s.RunUntilIdle(100 * Microsecond)
	testkit.Check(t, err)
	for _, d := range s.Departures() {
		events = append(events, fmt.Sprintf("%d %d %d %x", d.Router.index, d.FirstBeat, d.End, d.Bytes))
	}
	return events
}

func TestThreadsChangeNothing(t *testing.T) {
	testkit.NeedsModel(t)
	want := ring(t, 1)
	if len(want) != 6*200 {
		t.Fatalf("%d frames arrived", len(want))
	}
	for _, threads := range []int{2, 5} {
		if !slices.Equal(ring(t, threads), want) {
			t.Errorf("%d threads differ from one", threads)
		}
	}
}
