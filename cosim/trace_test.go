package cosim

import (
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// rises returns the times at which a one-bit signal of the core becomes 1.
func rises(t *testing.T, vcd, signal string) (times []Time) {
	t.Helper()
	declared := regexp.MustCompile(`\$var wire +1 (\S+) ` + signal + ` `).FindStringSubmatch(vcd)
	if declared == nil {
		t.Fatalf("the waveforms have no %s", signal)
	}
	var now int64
	for line := range strings.Lines(vcd) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			now, _ = strconv.ParseInt(line[1:], 10, 64)
		} else if line == "1"+declared[1] {
			times = append(times, Time(now))
		}
	}
	return times
}

func TestTrace(t *testing.T) {
	s, plain := start(t.Context(), t, 1)
	path := filepath.Join(t.TempDir(), "core.vcd")
	if err := plain[0].Trace(path, 0, Microsecond); err == nil {
		t.Error("a plain router traces")
	}
	r, err := s.AddTracedRouter(driver.Sizes{Ports: 1, BSL: 64, Tables: 2, Rows: 8, DownBits: 32, Adjacencies: 8, Labels: 8, BFDSessions: 32, RepairBits: 64})
	testkit.Check(t, err)
	const from, until = 10 * Microsecond, 11 * Microsecond
	if r.Trace(path, until, from) == nil || r.Trace(filepath.Join(path, "no", "folder"), from, until) == nil {
		t.Error("a bad window or path is taken")
	}
	testkit.Check(t, r.Trace(path, from, until))
	for _, at := range []Time{from / 2, from + 100*Cycle, 2 * until} {
		r.Inject(Arrival{At: at, Bytes: make([]byte, 60)})
	}
	testkit.Check(t, s.RunUntil(3*until))

	vcd, err := os.ReadFile(path)
	testkit.Check(t, err)
	if edges := rises(t, string(vcd), "clk_i"); len(edges) != 250 || edges[0] != from || edges[249] != until-Cycle {
		t.Errorf("the clock rises at %v", edges)
	}
	if got := rises(t, string(vcd), "in_valid_q"); len(got) != 1 || got[0] != from+100*Cycle {
		t.Errorf("frames came at %v", got)
	}
}
