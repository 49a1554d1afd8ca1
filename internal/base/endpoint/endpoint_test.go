package endpoint

import (
	"net"
	"os"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestParse(t *testing.T) {
	insecure := Security{Insecure: true}
	for _, c := range []struct {
		text     string
		security Security
		want     string
	}{
		{"unix:///run/a:b", Security{}, "unix /run/a:b"},
		{"unix:", Security{}, "needs the path of a file"},
		{"unix:@abstract", Security{}, "needs the path of a file"},
		{"unix:/" + strings.Repeat("x", 107), Security{}, "at most 107 bytes"},
		{"/run/a", Security{}, "neither unix:PATH nor"},
		{"tcp:127.0.0.1:9", Security{}, "TCP needs mutual TLS"},
		{"tcp:127.0.0.1:9", Security{Cert: "a", Key: "b"}, "TCP needs mutual TLS"},
		{"tcp:127.0.0.1:9", Security{Cert: "a", Key: "b", CA: "c"}, "--tls-cert and --tls-key: open a"},
		{"tcp:127.0.0.1:9", Security{CA: "c", Insecure: true}, "not both"},
		{"localhost:9", insecure, "tcp 127.0.0.1:9"},
		{"tcp:[::1]:9", insecure, "tcp [::1]:9"},
		{":9", insecure, "only for loopback"},
		{"0.0.0.0:9", insecure, "only for loopback"},
		{"localhost.example:9", insecure, "only for loopback"},
	} {
		e, err := Parse(c.text, c.security)
		if err == nil && e.Network+" "+e.Address != c.want || err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %+v, %v; want %s", c.text, e, err, c.want)
		}
	}
}

// FuzzParse checks the rule itself: what goes without TLS is a file or a loopback address.
func FuzzParse(f *testing.F) {
	for _, text := range []string{"unix:///run/a", "localhost:9", "tcp:[::1]:9", "[::ffff:127.0.0.1]:9", "192.0.2.1:9", ":9"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		switch e, err := Parse(text, Security{Insecure: true}); {
		case err != nil:
			testkit.OneLine(t, err)
		case e.Network == "unix":
			if e.Address == "" || e.Address[0] == '@' || e.Address[0] == 0 {
				t.Errorf("%q is a socket without a file", text)
			}
		default:
			host, _, _ := net.SplitHostPort(e.Address)
			if host, _, _ = strings.Cut(host, "%"); !net.ParseIP(host).IsLoopback() {
				t.Errorf("%q gives %q", text, e.Address)
			}
		}
	})
}

func TestListenReplacesOnlyADeadSocket(t *testing.T) {
	t.Chdir(t.TempDir())
	e := &Endpoint{Network: "unix", Address: "run/s"}
	for range 2 {
		listener, err := e.Listen()
		if err != nil {
			t.Fatal(err)
		}
		if info, err := os.Stat(e.Address); err != nil || info.Mode().Perm() != 0o660 {
			t.Errorf("the socket is %v, %v", info, err)
		}
		if _, err := e.Listen(); err == nil || !strings.Contains(err.Error(), "another daemon") {
			t.Errorf("got %v", err)
		}
		listener.(*net.UnixListener).SetUnlinkOnClose(false)
		listener.Close()
	}
	e.Address = "run"
	if _, err := e.Listen(); err == nil || !strings.Contains(err.Error(), "is no socket") {
		t.Errorf("got %v", err)
	}
}
