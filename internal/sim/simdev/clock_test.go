package simdev

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestASharedClockWaitsForTheLiving(t *testing.T) {
	path := filepath.Join(t.TempDir(), "clock")
	late, other := testkit.Must(openClock(path)), testkit.Must(openClock(path))
	defer other.close()
	due := late.now()
	late.expect(due)
	for range 4 {
		time.Sleep(maxTimerLag)
		if ahead := other.now() - due; ahead > maxTimerLag {
			t.Fatalf("the clock is %v past a timer that has not run", ahead)
		}
	}
	late.close()
	testkit.Eventually(t, "the clock goes on", func() bool { return other.now()-due > 2*maxTimerLag })

	if _, err := openClock(testkit.TempFile(t, "notes", "text")); err == nil {
		t.Error("another file was taken for a clock")
	}
}
