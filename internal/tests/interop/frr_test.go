package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// An frr is Debian's FRRouting on one host.
type frr struct {
	*host
	links []link
}

// FRRouting needs its group, and its rules for PAM, and has fixed folders. It gets them in a mount namespace.
const frrJail = `
	mount -t tmpfs none /run
	mkdir /run/frr
	mount --bind group /etc/group
	mount --bind "$0/etc/pam.d" /etc/pam.d
	mount --bind tmp /var/tmp
	export LD_LIBRARY_PATH="$(echo "$0"/usr/lib/*-linux-*/frr)"
	exec "$@"`

func jailed(program string, args ...string) []string {
	return append([]string{"unshare", "--mount", "--propagation", "private", "sh", "-ec", frrJail, unpacked, unpacked + program}, args...)
}

func newFRR(h *host, links []link) *frr {
	h.write("group", "root:x:0:\nfrrvty:x:0:root\n")
	h.write("vtysh.conf", "")
	h.write("empty.conf", "")
	testkit.Check(h.t, os.Mkdir(h.file("tmp"), 0o700))
	f := &frr{h, links}
	f.daemon("zebra")
	return f
}

func (f *frr) daemon(name string, args ...string) *testkit.Process {
	f.t.Helper()
	p := f.start(name, jailed("/usr/lib/frr/"+name, append([]string{
		"-u", "root", "-g", "root", "-P", "0", "--log", "stdout", "--vty_socket", f.dir,
		"-f", f.file("empty.conf"), "-z", f.file("zserv"), "-i", f.file(name + ".pid"),
	}, args...)...)...)
	await(f.t, name+" runs on "+f.name, func() error {
		_, err := f.try(f.vtyshCommand("-d", name, "-c", "show version")...)
		return err
	})
	return p
}

func (f *frr) vtyshCommand(args ...string) []string {
	return jailed("/usr/bin/vtysh", append([]string{"--vty_socket", f.dir, "--config_dir", f.dir}, args...)...)
}

func (f *frr) configure(text string) {
	f.t.Helper()
	f.run(f.vtyshCommand("-f", f.write("change.conf", text))...)
}

func (f *frr) show(what string, into any) {
	f.t.Helper()
	testkit.Check(f.t, json.Unmarshal([]byte(f.run(f.vtyshCommand("-c", "show "+what+" json")...)), into))
}

// each gives every link's session some settings.
func (f *frr) each(settings string) {
	f.t.Helper()
	var text strings.Builder
	for _, l := range f.links {
		way := "interface " + l.via
		if l.multihop() {
			way = "multihop"
		}
		if l.theirs != "" {
			way += " local-address " + l.theirs
		}
		fmt.Fprintf(&text, "peer %s %s\n%s\nexit\n", l.ours, way, settings)
	}
	f.configure("bfd\n" + text.String())
}

func (t timers) forFRR() string {
	return fmt.Sprintf("transmit-interval %d\nreceive-interval %d\ndetect-multiplier %d", t.tx, t.rx, t.multiplier)
}

func (f *frr) set(t timers) { f.each(t.forFRR()) }

// An frrSession is an item of `show bfd peers`, or of its counters.
type frrSession struct {
	Peer, Status     string
	ID               uint32
	RemoteID         uint32 `json:"remote-id"`
	Tx               int    `json:"transmit-interval"`
	Rx               int    `json:"receive-interval"`
	RemoteTx         int    `json:"remote-transmit-interval"`
	RemoteRx         int    `json:"remote-receive-interval"`
	RemoteMultiplier int    `json:"remote-detect-multiplier"`
	In               uint64 `json:"control-packet-input"`
	Out              uint64 `json:"control-packet-output"`
}

// sessions returns them by their peer's address.
func (f *frr) sessions(what string) map[string]frrSession {
	f.t.Helper()
	var list []frrSession
	f.show(what, &list)
	sessions := map[string]frrSession{}
	for _, s := range list {
		sessions[s.Peer] = s
	}
	return sessions
}

func (f *frr) views() map[string]view {
	views := map[string]view{}
	for peer, s := range f.sessions("bfd peers") {
		v := timers{tx: s.Tx, rx: s.Rx}.against(timers{s.RemoteTx, s.RemoteRx, s.RemoteMultiplier})
		v.up = s.Status == "up"
		views[peer] = v
	}
	return views
}

func startFRR(h *host, links []link, t timers) peer {
	f := newFRR(h, links)
	f.daemon("bfdd")
	f.set(t)
	return f
}
