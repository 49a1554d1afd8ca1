package sessions

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func request(name string, peer byte) Request {
	return Request{Name: name, HasPort: true, Config: bfd.Config{
		Local: netip.MustParseAddr("192.0.2.1"), Peer: netip.AddrFrom4([4]byte{192, 0, 2, peer}),
		Src: [6]byte{2, 0, 0, 0, 0, 1}, Dst: [6]byte{2, 0, 0, 0, 0, peer},
		TxInterval: time.Millisecond, RxInterval: time.Millisecond, Multiplier: 3,
	}}
}

func names(s *Service) (all []string) {
	for _, session := range s.Sessions() {
		all = append(all, session.Name)
	}
	return all
}

func TestRequestsShareASession(t *testing.T) {
	s := New(driver.DefaultSizes(), Options{})
	own, other := request("east", 2), request("7", 2)
	own.Config.AdminDown, own.Config.Passive, own.Config.Latch, own.Config.DownBit = true, true, true, 5
	other.Config.TxInterval, other.Config.RxInterval, other.Config.Multiplier = time.Second, 50*time.Microsecond, 2
	other.Config.Dst[0], other.Config.Passive, other.Config.SharesFate = 6, true, true
	testkit.Must(0, s.Set("bfdd", []Request{other, request("east", 3)}))
	testkit.Must(0, s.Set(Intent, []Request{own}))

	want := own.Config
	want.RxInterval, want.Multiplier, want.AdminDown, want.SharesFate = 50*time.Microsecond, 2, false, true
	if got := fmt.Sprint(names(s)); got != "[bfdd/east east]" {
		t.Fatalf("the sessions are %s", got)
	}
	got := s.Sessions()[1]
	if !reflect.DeepEqual(got.Config, want) || fmt.Sprint(got.Requests) != "map[bfdd:[7] intent:[east]]" || got.Running || got.Local.State != bfd.Down {
		t.Errorf("the shared session is %+v", got)
	}

	changed := s.Changed()
	testkit.Must(0, s.Set(Intent, []Request{own}))
	select {
	case <-changed:
		t.Error("the same requests made a change")
	default:
	}
	testkit.Must(0, s.Set("bfdd", nil))
	if <-changed; !reflect.DeepEqual(s.Sessions()[0].Config, own.Config) {
		t.Errorf("alone, it is %+v", s.Sessions())
	}
}

func TestClientsShareTheLimit(t *testing.T) {
	sizes := driver.DefaultSizes()
	sizes.BFDSessions = 4
	s := New(sizes, Options{})
	waiting := request("waiting", 9)
	waiting.HasPort, waiting.Interface = false, "absent"
	testkit.Must(0, s.Set("bfdd", []Request{request("a", 2), request("b", 3), waiting}))
	testkit.Must(0, s.Set(Intent, []Request{request("shared", 2), request("c", 4)}))
	more := []Request{request("c", 4), request("d", 5)}
	if err := s.Set(Intent, more); !errors.Is(err, driver.ErrTooLarge) || fmt.Sprint(names(s)) != "[b c shared waiting]" {
		t.Errorf("got %v, and the sessions %q", err, names(s))
	}
	if err := s.Set("bfdd", []Request{request("a", 2), request("a", 3)}); err == nil || !strings.Contains(err.Error(), "two BFD sessions") {
		t.Errorf("got %v", err)
	}

	s.Restore(Intent, append(more, request("e", 6)))
	for _, session := range s.Sessions() {
		if full := session.Problem == errFull.Error(); full != (session.Name == "b") {
			t.Errorf("the intent's sessions go first, but %q has the problem %q", session.Name, session.Problem)
		}
	}
}

func TestNoClientCrowdsAnotherOut(t *testing.T) {
	var fast []Request
	for i := range byte(100) {
		r := request(fmt.Sprint(i), 2+i)
		r.Config.TxInterval, r.Config.RxInterval = bfd.MinInterval, bfd.MinInterval
		fast = append(fast, r)
	}
	s, most := New(driver.DefaultSizes(), Options{}), len(fast)
	for s.Check("bfdd", fast[:most]) != nil {
		most--
	}
	testkit.Must(0, s.Set("bfdd", fast[:most]))
	if err := s.Set(Intent, fast[len(fast)-1:]); !strings.Contains(fmt.Sprint(err), "packets a second") || len(s.Sessions()) != most {
		t.Errorf("beyond the engine's rate, with %d sessions: %v", most, err)
	}
}

// A link is a device under test, wired by port 1 to a peer at 192.0.2.2.
type link struct {
	t      *testing.T
	sim    *cosim.Sim
	core   *cosim.Router
	peer   *Service
	device *driver.Device
}

func newLink(t *testing.T) *link {
	testkit.NeedsModel(t)
	l := &link{t: t, sim: testkit.Must(cosim.Start(t.Context(), cosim.Options{})), peer: New(driver.DefaultSizes(), Options{})}
	t.Cleanup(l.sim.Close)
	l.core = testkit.Must(l.sim.AddRouter(driver.DefaultSizes()))
	far := testkit.Must(l.sim.AddRouter(driver.DefaultSizes()))
	l.core.Connect(1, far, 0, cosim.WireOptions{})
	far.Connect(0, l.core, 1, cosim.WireOptions{})
	l.device = testkit.Must(driver.Open(l.core))
	back := request("back", 1)
	back.Config.Local = netip.MustParseAddr("192.0.2.2")
	testkit.Must(0, l.peer.Set(Intent, []Request{back}))
	l.peer.Attach(testkit.Must(driver.Open(far)))
	return l
}

// run returns the session as the peer sees it after some intervals.
func (l *link) run(s *Service) Session {
	for range 10 {
		testkit.Must(0, l.sim.RunUntil(l.sim.Now()+1000*cosim.Microsecond))
		testkit.Must(0, errors.Join(s.Poll(), l.peer.Poll()))
	}
	return testkit.Must(l.peer.Read("back"))[0]
}

func (l *link) wantUp(s *Service, problem string) {
	l.t.Helper()
	if seen := l.run(s); seen.Local.State != bfd.Up || seen.Ups != 1 || seen.Failures != 0 {
		l.t.Fatalf("the peer sees %+v, and we %+v", seen, s.Sessions())
	}
	if got := s.Sessions()[0].Problem; !strings.Contains(got, problem) || (got == "") != (problem == "") {
		l.t.Errorf("the problem is %q, want %q", got, problem)
	}
}

func TestSessionOutlivesItsInterface(t *testing.T) {
	if !nstest.Enter(t) {
		return
	}
	l, opts := newLink(t), Options{Netdevs: map[int]string{1: "nic1"}, MemoryFile: filepath.Join(t.TempDir(), "memory")}
	r := request("east", 2)
	r.HasPort, r.Interface, r.Config.Local, r.Config.Src, r.Config.Dst = false, "nic1", netip.Addr{}, [6]byte{}, [6]byte{}
	start := func() *Service {
		s := New(driver.DefaultSizes(), opts)
		testkit.Must(0, s.Set("bfdd", []Request{r}))
		s.Attach(l.device)
		return s
	}
	s := start()
	if got := s.Sessions()[0]; got.Running || got.Problem != `there is no interface "nic1"` {
		t.Errorf("without the interface: %+v", got)
	}

	nic := &netlink.Veth{LinkAttrs: netlink.LinkAttrs{Name: "nic1", Flags: net.FlagUp, MTU: 1500}, PeerName: "unused"}
	testkit.Must(0, netlink.LinkAdd(nic))
	testkit.Must(0, netlink.AddrAdd(nic, testkit.Must(netlink.ParseAddr("192.0.2.1/24"))))
	if s.Refresh(); l.run(s).RxPackets > 0 || !s.Sessions()[0].Running || s.Sessions()[0].HasPath {
		t.Errorf("without the MAC: %+v", s.Sessions())
	}

	neighbor := &netlink.Neigh{LinkIndex: nic.Index, IP: r.Config.Peer.AsSlice(), State: netlink.NUD_PERMANENT}
	for _, last := range []byte{2, 3} {
		neighbor.HardwareAddr = net.HardwareAddr{2, 0, 0, 0, 0, last}
		testkit.Must(0, netlink.NeighSet(neighbor))
		s.Refresh()
		l.core.SetPort(1, cosim.PortMode{Capture: 6})
		l.wantUp(s, "")
		if sent := l.sim.Departures(); sent[len(sent)-1].Bytes[5] != last {
			t.Errorf("packets go to %x", sent[len(sent)-1].Bytes)
		}
	}

	testkit.Must(0, netlink.NeighDel(neighbor))
	s.Refresh()
	l.wantUp(s, "no MAC yet")
	l.wantUp(start(), "no MAC yet")
	testkit.Must(0, netlink.LinkDel(nic))
	s = start()
	l.wantUp(s, "no interface")

	testkit.Must(0, s.Set("bfdd", nil))
	if seen := l.run(s); seen.Local.State != bfd.Down || seen.Failures != 0 {
		t.Errorf("after its end, the peer sees %+v", seen)
	}
}

func TestStandingProblemHoldsUpNoChange(t *testing.T) {
	s := New(driver.DefaultSizes(), Options{})
	twins := []Request{request("a", 2), request("b", 2)}
	s.Restore(Intent, twins)
	if err := s.Set(Intent, append(twins, request("c", 3))); err != nil || s.Sessions()[0].Problem == "" {
		t.Errorf("got %v, and the sessions %+v", err, s.Sessions())
	}
	if err := s.Set(Intent, append(twins, request("c", 2))); !strings.Contains(fmt.Sprint(err), `"c" has the same peer`) {
		t.Errorf("with a third of the same: %v", err)
	}
}

func TestImpossibleInterfaceIsRefused(t *testing.T) {
	s := New(driver.DefaultSizes(), Options{})
	for name, possible := range map[string]bool{"enp59s0f0np0.10": true, "enp59s0f0np0.100": false, "a/b": false, "a b": false, "a\n": false, "eth0:1": false} {
		r := request("east", 2)
		r.HasPort, r.Interface = false, name
		if err := s.Check(Intent, []Request{r}); (err == nil) != possible {
			t.Errorf("interface %q: %v", name, err)
		}
	}
}

func TestEachSessionIsReadOnce(t *testing.T) {
	s := New(driver.DefaultSizes(), Options{})
	testkit.Must(0, s.Set(Intent, []Request{request("a", 2), request("b", 3)}))
	if got := testkit.Must(s.Read("b", "a", "b", "b")); len(got) != 2 || got[0].Name != "b" {
		t.Errorf("got %+v", got)
	}
}
