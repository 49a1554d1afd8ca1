package sessions

import (
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// FuzzMemory wants what is recalled to survive a save, and no session to run on a place that the device lacks.
func FuzzMemory(f *testing.F) {
	const query = `[{"Query": {"Peer": "192.0.2.2", "Interface": "absent"}, "Place": `
	f.Add(query + `{"Interface": "absent", "Port": 1, "VLAN": 7, "Local": "192.0.2.1"}}]`)
	f.Add(query + `{"Interface": "absent", "Port": -3, "VLAN": 9999, "Local": "fe80::1%x"}}, null, 7]`)
	dir, log, sizes := f.TempDir(), slog.New(slog.DiscardHandler), driver.DefaultSizes()
	f.Fuzz(func(t *testing.T, content string) {
		file := filepath.Join(dir, "memory")
		testkit.Check(t, os.WriteFile(file, []byte(content), 0o600))
		s := New(sizes, Options{MemoryFile: file})
		recalled := s.memory.places
		(&memory{file: file, log: log}).keep(recalled)
		if again := loadMemory(file, log).places; !maps.Equal(again, recalled) {
			t.Fatalf("%v comes back as %v", recalled, again)
		}
		r := Request{Name: "east", Interface: "absent"}
		r.Config.Peer, r.Config.TxInterval, r.Config.RxInterval, r.Config.Multiplier = request("", 2).Config.Peer, 1e6, 1e6, 3
		for _, c := range s.plan(map[string][]Request{Intent: {r}}, false).configs() {
			testkit.Check(t, c.Check(sizes))
		}
	})
}
