package bfdd

import (
	"bytes"
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/tests/testkit"
)

var formatOne = []request{
	{ID: 1, Peer: netip.MustParseAddr("fe80::2"), Interface: "<e0>", MinTTL: 255, Tx: 1e5, Rx: 2e5, Multiplier: 3, Passive: true},
	{
		ID: 2, Peer: netip.MustParseAddr("192.0.2.2"), Local: netip.MustParseAddr("198.51.100.1"), Ifindex: 4, Multihop: true,
		MinTTL: 254, Tx: 1e4, Rx: 1e4, Multiplier: 5, Shutdown: true, Independent: true,
	},
}

func TestFormats(t *testing.T) {
	saved := t.TempDir()
	testkit.Must(0, save(saved, formatOne))
	for _, dir := range []string{"testdata/format1", saved} {
		if got, err := load(dir); !slices.Equal(got, formatOne) {
			t.Errorf("%s has %+v, %v", dir, got, err)
		}
	}
}

func TestBadFileIsLeftAlone(t *testing.T) {
	good := string(testkit.Must(os.ReadFile("testdata/format1/" + fileName)))
	for content, want := range map[string]string{
		"":                                       "is damaged",
		good[:len(good)/2]:                       "is damaged",
		strings.Replace(good, "::2", "::3", 1):   "checksum is wrong",
		strings.Replace(good, `t":1`, `t":2`, 1): "has format 2",
	} {
		dir := t.TempDir()
		path := filepath.Join(dir, fileName)
		testkit.Must(0, os.WriteFile(path, []byte(content), 0o600))
		if _, err := Open(Options{Dir: dir}); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("%q: %v, want %q", content, err, want)
		}
		if !bytes.Equal(testkit.Must(os.ReadFile(path)), []byte(content)) {
			t.Errorf("%q was changed", content)
		}
	}
}

func TestSessionRunsThoughItCannotBeSaved(t *testing.T) {
	r := newRig(t)
	obstacle := filepath.Join(r.dir, fileName+".new")
	testkit.Must(0, os.Mkdir(obstacle, 0o700))
	r.start(time.Hour)
	b := r.accept()
	b.send(kindAdd, wish(1, 2))
	b.expect(1, bfd.Up)
	r.awaitLog("cannot save")

	testkit.Must(0, os.Remove(obstacle))
	b.send(kindAdd, wish(1, 2))
	b.expect(1, bfd.Up)
	if requests, err := load(r.dir); len(requests) != 1 {
		t.Errorf("the file has %v, %v", requests, err)
	}
}

// FuzzStoredRequests begins behind the checksum. What can be read must survive a save, and each request must end up
// in a session, if only in one that says why it cannot run.
func FuzzStoredRequests(f *testing.F) {
	f.Add(testkit.Must(json.Marshal(formatOne)))
	f.Add([]byte(`[{}, null, {"id": 1, "peer": "::ffff:192.0.2.2%e0", "local": "192.0.2.1", "multihop": true}]`))
	f.Fuzz(func(t *testing.T, content []byte) {
		var requests, again []request
		if json.Unmarshal(content, &requests) != nil {
			return
		}
		if err := json.Unmarshal(testkit.Must(json.Marshal(requests)), &again); err != nil || !slices.Equal(again, requests) {
			t.Fatalf("%+v comes back as %+v, %v", requests, again, err)
		}
		service, served := sessions.New(driver.DefaultSizes(), sessions.Options{}), 0
		(&Plane{saved: requests}).Attach(service)
		for _, s := range service.Sessions() {
			served += len(s.Requests[clientName])
		}
		if served != len(requests) {
			t.Fatalf("of %+v, %d are served", requests, served)
		}
	})
}
