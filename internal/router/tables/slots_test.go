package tables

import (
	"errors"
	"maps"
	"testing"

	"github.com/biernic/biernic/driver"
)

func TestSlotsStay(t *testing.T) {
	got, err := allocate("things", []string{"new", "kept", "moved", "last"}, map[string]int{"gone": 1, "kept": 3, "moved": 9}, 1, 5)
	if want := (map[string]int{"new": 2, "kept": 3, "moved": 4, "last": 1}); err != nil || !maps.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
	if _, err := allocate("things", []string{"a", "b"}, nil, 1, 2); !errors.Is(err, driver.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}
