package tablemgr

import (
	"errors"
	"reflect"
	"testing"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

var errCut = errors.New("the bus was cut")

// A meteredBus counts writes, and fails each after the limit.
type meteredBus struct {
	*cosim.Router
	writes, limit int
}

func (b *meteredBus) Write32(address, value uint32) error {
	if b.writes++; b.limit > 0 && b.writes > b.limit {
		return errCut
	}
	return b.Router.Write32(address, value)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newManager(t *testing.T) (*Manager, *meteredBus) {
	t.Helper()
	testkit.NeedsModel(t)
	sim := must(cosim.Start(t.Context(), cosim.Options{}))
	t.Cleanup(sim.Close)
	bus := &meteredBus{Router: must(sim.AddRouter(driver.DefaultSizes()))}
	return NewManager(must(driver.Open(bus))), bus
}

func image(seed uint64) *driver.Image {
	c := randomConfig(seed)
	c.Ports = make([]driver.Port, driver.DefaultSizes().Ports)
	c.BIFTs[0].Entries = c.BIFTs[0].Entries[:min(3, len(c.BIFTs[0].Entries))]
	return must(Compile(c))
}

func apply(t *testing.T, m *Manager, img *driver.Image) {
	t.Helper()
	if err := m.Apply(t.Context(), img); err != nil {
		t.Fatal(err)
	}
	holds(t, m, img)
}

func holds(t *testing.T, m *Manager, img *driver.Image) {
	t.Helper()
	if got := must(m.Read()).Image; !reflect.DeepEqual(got, img) {
		t.Fatalf("the device holds\n%+v, want\n%+v", got, img)
	}
}

func TestOnlyChangesAreWritten(t *testing.T) {
	m, bus := newManager(t)
	img := image(1)
	apply(t, m, img)
	apply(t, m, img)
	img.Adjacencies[2].Dst[5]++
	for range 2 {
		bus.writes = 0
		if err := m.Apply(t.Context(), img); err != nil || bus.writes != 4 {
			t.Errorf("%d writes, %v; want acknowledge, select, one word and commit", bus.writes, err)
		}
		holds(t, m, img)
	}
}

func TestFailedUpdateLeavesTheOldTables(t *testing.T) {
	m, bus := newManager(t)
	if _, err := m.Read(); !errors.Is(err, ErrNotLoaded) {
		t.Errorf("before the first commit: %v", err)
	}
	apply(t, m, image(1))
	apply(t, m, image(2))

	bus.limit = bus.writes + 20
	if err := m.Apply(t.Context(), image(3)); !errors.Is(err, errCut) {
		t.Errorf("got %v", err)
	}
	bus.limit = 0
	if m.Commit() == nil {
		t.Error("half-written tables can be committed")
	}
	holds(t, m, image(2))
	// The spare bank held this before, but no longer wholly.
	apply(t, m, image(1))

	tooLarge := image(2)
	tooLarge.Adjacencies[0].Port = 9
	if err := m.Apply(t.Context(), tooLarge); !errors.Is(err, driver.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
	holds(t, m, image(1))
}

func TestResetVoidsWhatIsKnown(t *testing.T) {
	m, bus := newManager(t)
	apply(t, m, image(1))
	bus.Reset()
	bus.writes = 0
	if apply(t, m, image(1)); bus.writes < driver.DefaultSizes().Labels {
		t.Errorf("only %d writes after a reset, which may have been a new bitstream", bus.writes)
	}
}
