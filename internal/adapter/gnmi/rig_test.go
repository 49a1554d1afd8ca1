package gnmi

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/test/bufconn"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// These tests set the sessions themselves, and run in virtual time. Package interop has a real device and client.

type rig struct {
	pb.GNMIClient
	t    *testing.T
	stop func()

	mu       sync.Mutex
	sessions []sessions.Session
	changed  chan struct{}
	reads    int
	broken   error
}

func upSession(iface string, discriminator uint32) sessions.Session {
	return sessions.Session{Interface: iface, Running: true, Status: bfd.Status{
		Config: bfd.Config{
			Local: netip.MustParseAddr("192.0.2.1"), Peer: netip.AddrFrom4([4]byte{192, 0, 2, byte(discriminator)}),
			Port: 1, VLAN: 5, TxInterval: time.Millisecond, RxInterval: 2 * time.Millisecond, Multiplier: 3,
		},
		Local:  bfd.Packet{State: bfd.Up, MyDiscriminator: discriminator},
		Remote: bfd.Packet{State: bfd.Up, MyDiscriminator: 100 + discriminator, RequiredRx: time.Second, Independent: true},
		Ups:    1, TxPackets: 1 << 60,
	}}
}

// run has sessions 2 and 3 on e0, 4 on a port without a netdev, and one that does not run.
func run(t *testing.T, test func(*testing.T, *rig)) {
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, changed: make(chan struct{}), sessions: []sessions.Session{upSession("e0", 2), upSession("", 4), upSession("e0", 3), {Interface: "e9"}}}
		var ctx context.Context
		ctx, r.stop = context.WithCancel(t.Context())
		listener, server := bufconn.Listen(1<<16), grpc.NewServer()
		pb.RegisterGNMIServer(server, New(ctx, r))
		go func() { _ = server.Serve(listener) }() // until it is stopped
		defer server.Stop()
		conn := testkit.Must(grpc.NewClient("passthrough:", grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithInitialWindowSize(1<<16),
			grpc.WithAuthority("test"), grpc.WithContextDialer(func(context.Context, string) (net.Conn, error) { return listener.Dial() })))
		defer conn.Close()
		r.GNMIClient = pb.NewGNMIClient(conn)
		test(t, r)
	})
}

func (r *rig) change(do func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	do()
	close(r.changed)
	r.changed = make(chan struct{})
}

func (r *rig) Changed() <-chan struct{} {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.changed
}

func (r *rig) Sessions() []sessions.Session {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.sessions)
}

// Read finds a packet more in the first session each time.
func (r *rig) Read(...string) ([]sessions.Session, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.reads++
	r.sessions[0].RxPackets++
	return slices.Clone(r.sessions), r.broken
}

// path reads a/b[key=value]/c.
func path(text string) *pb.Path {
	p := &pb.Path{}
	for part := range strings.SplitSeq(text, "/") {
		name, key, keyed := strings.Cut(strings.TrimSuffix(part, "]"), "[")
		if p.Elem = append(p.Elem, &pb.PathElem{Name: name}); keyed {
			key, value, _ := strings.Cut(key, "=")
			p.Elem[len(p.Elem)-1].Key = map[string]string{key: value}
		}
	}
	return p
}

var shorten = strings.NewReplacer("/bfd/interfaces/interface[id=", "", "]/peers/peer[local-discriminator=", " ", "]/", " ", "]", "")

// lines gives "INTERFACE PEER PATH=VALUE" for each update, and the like with a minus for each delete.
func lines(n *pb.Notification) (lines []string) {
	name := func(p *pb.Path) string { return shorten.Replace(format(slices.Concat(n.Prefix.Elem, p.Elem))) }
	for _, p := range n.Delete {
		lines = append(lines, "-"+name(p))
	}
	for _, u := range n.Update {
		m := u.Val.ProtoReflect()
		field := m.WhichOneof(m.Descriptor().Oneofs().Get(0))
		value := m.Get(field).Interface()
		if text, isJSON := value.([]byte); isJSON {
			value = fmt.Sprintf("%s %s", field.Name(), text)
		}
		lines = append(lines, fmt.Sprintf("%s=%v", name(u.Path), value))
	}
	return lines
}

func same(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func refused(t *testing.T, err error, code codes.Code, text string) {
	t.Helper()
	if status.Code(err) != code || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %v with %q", err, code, text)
	}
}

// A feed is a subscription that is read as it comes.
type feed struct {
	pb.GNMI_SubscribeClient
	t     *testing.T
	lines chan string
	err   chan error
}

func (r *rig) open(list *pb.SubscriptionList) pb.GNMI_SubscribeClient {
	stream := testkit.Must(r.Subscribe(r.t.Context()))
	testkit.Must(0, stream.Send(&pb.SubscribeRequest{Request: &pb.SubscribeRequest_Subscribe{Subscribe: list}}))
	return stream
}

func (r *rig) subscribe(list *pb.SubscriptionList) *feed {
	f := &feed{r.open(list), r.t, make(chan string, 1<<16), make(chan error, 1)}
	go func() {
		for {
			response, err := f.Recv()
			if err != nil {
				f.err <- err
				return
			}
			if response.GetSyncResponse() {
				f.lines <- "sync"
				continue
			}
			for _, line := range lines(response.GetUpdate()) {
				f.lines <- line
			}
		}
	}()
	return f
}

// expect lets some time pass, and wants exactly these lines to have come.
func (f *feed) expect(after time.Duration, want ...string) {
	f.t.Helper()
	time.Sleep(after)
	synctest.Wait()
	var got []string
	for len(f.lines) > 0 {
		got = append(got, <-f.lines)
	}
	same(f.t, got, want...)
}

func one(mode pb.SubscriptionList_Mode, text string, s *pb.Subscription) *pb.SubscriptionList {
	s.Path = path(text)
	return &pb.SubscriptionList{Mode: mode, Encoding: pb.Encoding_PROTO, Subscription: []*pb.Subscription{s}}
}
