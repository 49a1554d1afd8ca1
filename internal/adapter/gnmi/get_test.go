package gnmi

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/biernic/biernic/bfd"
	"github.com/biernic/biernic/internal/router/sessions"
	"github.com/biernic/biernic/internal/tests/testkit"
)

const peer2 = "bfd/interfaces/interface[id=e0]/peers/peer[local-discriminator=2]"

func (r *rig) get(encoding pb.Encoding, text string) []string {
	return lines(testkit.Must(r.Get(r.t.Context(), &pb.GetRequest{Encoding: encoding, Path: []*pb.Path{path(text)}})).Notification[0])
}

func TestCapabilitiesAndSet(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		c := testkit.Must(r.Capabilities(t.Context(), &pb.CapabilityRequest{}))
		if c.SupportedModels[0].Name != "openconfig-bfd" || len(c.SupportedEncodings) != 3 || strings.Count(c.GNMIVersion, ".") != 2 {
			t.Errorf("got %v", c)
		}
		_, err := r.Set(t.Context(), &pb.SetRequest{Delete: []*pb.Path{path("bfd")}})
		refused(t, err, codes.Unimplemented, "read-only")
	})
}

func TestLeaves(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		r.change(func() {
			s := &r.sessions[0]
			s.Local.State, s.Local.Diag, s.Remote.State, s.Remote.Diag = bfd.Init, bfd.NeighborSignaledDown, bfd.Down, bfd.ForwardingPlaneReset
			s.Failures, s.LastFailure, s.Config.Multiplier = 7, time.Unix(1, 5), 4
		})
		got := r.get(pb.Encoding_PROTO, peer2+"/state")
		for i := range got {
			got[i] = strings.TrimPrefix(got[i], "e0 2 state/")
		}
		same(t, got, "local-discriminator=2", "local-address=192.0.2.1", "remote-address=192.0.2.2", "session-state=INIT",
			"remote-session-state=DOWN", "local-diagnostic-code=NEIGHBOR_DOWN", "up-transitions=1", "failure-transitions=7",
			"last-failure-time=1000000005", "remote-discriminator=102", "remote-diagnostic-code=FORWARDING_RESET",
			"remote-minimum-receive-interval=1000000", "demand-mode-requested=false", "remote-control-plane-independent=true",
			"remote-authentication-enabled=false", "echo/active=false", "async/transmitted-packets=1152921504606846976", "async/received-packets=1")
		same(t, r.get(pb.Encoding_PROTO, "bfd/interfaces/interface[id=e0]/state"), "e0 state/id=e0", "e0 state/enabled=true",
			"e0 state/local-address=192.0.2.1", "e0 state/desired-minimum-tx-interval=1000", "e0 state/required-minimum-receive=2000")
	})
}

func TestWildcards(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		all := []string{"e0 2 state/session-state=UP", "e0 3 state/session-state=UP", "port1.5 4 state/session-state=UP"}
		for text, want := range map[string][]string{
			"openconfig-bfd:bfd/interfaces/interface/peers/peer/state/session-state": all,
			"bfd/*/interface[id=*]/*/*/*/session-state":                              all,
			".../.../session-state":                                                  all,
			"bfd/.../peers/.../session-state/...":                                    all,
			".../interface[id=e0]/.../session-state":                                 all[:2],
			".../*[local-discriminator=4]/state/session-state":                       all[2:],
			"bfd/interfaces/interface[id=e0]/.../state/session-state":                all[:2],
		} {
			same(t, r.get(pb.Encoding_PROTO, text), want...)
		}
		if r.reads > 0 {
			t.Errorf("the device was read %d times for no counter", r.reads)
		}

		prefix := path(peer2)
		prefix.Origin, prefix.Target = "openconfig", "nic"
		response := testkit.Must(r.Get(t.Context(), &pb.GetRequest{Prefix: prefix, Path: []*pb.Path{path("local-discriminator"), path("state/echo")}}))
		same(t, lines(response.Notification[0]), `e0 2 local-discriminator=json_val "2"`)
		same(t, lines(response.Notification[1]), `e0 2 state/echo=json_val {"active":false}`)
		if n := response.Notification[0]; n.Prefix.Target != "nic" || n.Timestamp != time.Now().UnixNano() {
			t.Errorf("got %v", n)
		}
	})
}

func TestJSON(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		same(t, r.get(pb.Encoding_JSON, peer2+"/state/async"), `e0 2 state/async=json_val {"received-packets":1,"transmitted-packets":1152921504606846976}`)
		same(t, r.get(pb.Encoding_JSON_IETF, peer2+"/state/async"),
			`e0 2 state/async=json_ietf_val {"openconfig-bfd:received-packets":"2","openconfig-bfd:transmitted-packets":"1152921504606846976"}`)
		root := lines(testkit.Must(r.Get(t.Context(), &pb.GetRequest{Encoding: pb.Encoding_JSON_IETF})).Notification[0])
		for _, want := range []string{
			`/=json_ietf_val {"openconfig-bfd:bfd":{"interfaces":{"interface":[{"id":"e0","peers":{"peer":[{"local-discriminator":"2","state":{"async":`,
			`}},{"local-discriminator":"3",`, `}},{"id":"port1.5",`, `"detection-multiplier":3,`,
		} {
			if len(root) != 1 || !strings.Contains(root[0], want) {
				t.Errorf("%s is missing from %s", want, root)
			}
		}
	})
}

func TestBadGets(t *testing.T) {
	run(t, func(t *testing.T, r *rig) {
		at := func(text string) *pb.GetRequest { return &pb.GetRequest{Path: []*pb.Path{path(text)}} }
		r.broken = errors.New("the device is gone")
		for _, c := range []struct {
			request *pb.GetRequest
			code    codes.Code
			text    string
		}{
			{at("bfd/interfaces/interface[id=e9]/state"), codes.NotFound, "interface[id=e9]"},
			{at("interfaces/interface[name=e0]"), codes.InvalidArgument, `no key "name"`},
			{at("system/servers/server[name=a]"), codes.Unimplemented, "/system/servers/server[name=a] is not served"},
			{at(peer2 + "/state/session-state/x"), codes.Unimplemented, "is not served"},
			{at("bfd//interface"), codes.InvalidArgument, "no name"},
			{at(strings.Repeat("*/", 40) + "x"), codes.InvalidArgument, "41 elements"},
			{at("bfd"), codes.Unavailable, "the device is gone"},
			{&pb.GetRequest{Prefix: &pb.Path{Origin: "cli"}}, codes.Unimplemented, `origin "cli"`},
			{&pb.GetRequest{Prefix: &pb.Path{Element: []string{"bfd"}}}, codes.InvalidArgument, "use elem"}, //nolint:staticcheck // to see it refused
			{&pb.GetRequest{Encoding: pb.Encoding_ASCII}, codes.Unimplemented, "ASCII"},
			{&pb.GetRequest{Type: pb.GetRequest_CONFIG}, codes.Unimplemented, "configuration"},
			{&pb.GetRequest{UseModels: []*pb.ModelData{{Name: "ietf-bfd"}}}, codes.Unimplemented, "ietf-bfd"},
			{&pb.GetRequest{Extension: []*gnmi_ext.Extension{{}}}, codes.Unimplemented, "extensions"},
			{&pb.GetRequest{Path: slices.Repeat([]*pb.Path{{}}, 257)}, codes.InvalidArgument, "257 paths"},
		} {
			_, err := r.Get(t.Context(), c.request)
			refused(t, err, c.code, c.text)
		}
	})
}

// FuzzGet checks that a path is either answered or refused as the client's mistake.
func FuzzGet(f *testing.F) {
	for _, text := range []string{"bfd", peer2 + "/state/session-state", "bfd/.../peer[local-discriminator=*]/*/...", "interfaces/interface[name=e0]"} {
		f.Add(text, true)
	}
	f.Fuzz(func(t *testing.T, text string, asJSON bool) {
		request := &pb.GetRequest{Path: []*pb.Path{path(strings.ToValidUTF8(text, "?"))}, Encoding: pb.Encoding_PROTO}
		if asJSON {
			request.Encoding = pb.Encoding_JSON_IETF
		}
		source := &rig{sessions: []sessions.Session{upSession("e0", 2), upSession("", 4)}}
		response, err := New(t.Context(), source).Get(t.Context(), request)
		if !slices.Contains([]codes.Code{codes.OK, codes.NotFound, codes.InvalidArgument, codes.Unimplemented}, status.Code(err)) {
			t.Fatal(err)
		}
		if err == nil && len(response.Notification) != 1 {
			t.Errorf("got %v", response)
		}
	})
}
