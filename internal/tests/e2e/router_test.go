package e2e

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/vishvananda/netns"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/router/store"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A router is a state folder, a socket and a device, and the daemon that runs on them for now.
type router struct {
	t                                 *testing.T
	program, stateDir, server, device string
	nic                               *nic            // nil unless the device is in this process
	edge                              *netns.NsHandle // the daemon's own network namespace, if it runs a host edge

	daemon *testkit.Process
	conn   *grpc.ClientConn
	api    pb.RouterServiceClient
}

// newRouterOn starts nothing yet.
func newRouterOn(t *testing.T, device string) *router {
	t.Helper()
	testkit.NeedsModel(t)
	dir := t.TempDir()
	return &router{
		t: t, program: program(t, plainProgram), device: device,
		stateDir: filepath.Join(dir, "state"), server: "unix://" + filepath.Join(dir, "api.sock"),
	}
}

// newRouter has a NIC in this process.
func newRouter(t *testing.T) *router {
	t.Helper()
	n := newNIC(t)
	r := newRouterOn(t, "sim:"+n.socket)
	r.nic = n
	return r
}

func (r *router) command(args ...string) *exec.Cmd {
	cmd := exec.Command(r.program, args...)
	cmd.Env = append(os.Environ(), "NICMGR_SERVER="+r.server)
	return cmd
}

func (r *router) nicmgr(args ...string) *testkit.Process {
	r.t.Helper()
	return testkit.Start(r.t, r.command(args...))
}

// serve starts a daemon, which may well fail.
func (r *router) serve(flags ...string) *testkit.Process {
	r.t.Helper()
	if r.edge != nil {
		defer enter(r.t, *r.edge)()
		flags = append(flags, "--edge", "bier0", "--netdev", "0=port0")
	}
	return r.nicmgr(append([]string{
		"serve", "--device", r.device, "--state-dir", r.stateDir, "--listen", r.server, "--log-format", "json",
	}, flags...)...)
}

// start returns once a new daemon serves.
func (r *router) start(flags ...string) {
	r.t.Helper()
	r.daemon = r.serve(flags...)
	r.daemon.Await(&r.daemon.Stderr, `"msg":"serving"`)
	r.conn = r.dial()
	r.api = pb.NewRouterServiceClient(r.conn)
}

func (r *router) dial() *grpc.ClientConn {
	conn := testkit.Must(grpc.NewClient(r.server, grpc.WithTransportCredentials(insecure.NewCredentials())))
	r.t.Cleanup(func() { conn.Close() })
	return conn
}

// stop returns the daemon's status, once all that it sent to the NIC has taken effect.
func (r *router) stop(s syscall.Signal) int {
	r.t.Helper()
	r.daemon.Signal(s)
	status := r.daemon.Wait()
	r.conn.Close()
	if r.nic != nil {
		r.nic.settle()
	}
	return status
}

// restart kills the daemon while nothing is pending, so its successor must commit nothing.
func (r *router) restart() {
	r.t.Helper()
	r.stop(syscall.SIGKILL)
	before := r.nic.commits.Load()
	if r.start(); r.nic.commits.Load() != before {
		r.t.Errorf("a restart with nothing pending made a commit:\n%s", &r.daemon.Stderr)
	}
}

func (r *router) ctx() context.Context {
	ctx, cancel := context.WithTimeout(r.t.Context(), testkit.BuildPatience)
	r.t.Cleanup(cancel)
	return ctx
}

func (r *router) apply(version int) error {
	_, err := r.api.Apply(r.ctx(), &pb.ApplyRequest{Intent: &pb.Intent{Form: &pb.Intent_Tables{Tables: tablesOf(version)}}})
	return err
}

// applyByCLI is apply as an operator does it.
func (r *router) applyByCLI(version int) *testkit.Process {
	r.t.Helper()
	return r.nicmgr("apply", "--tables", testkit.TempFile(r.t, "tables.yaml", testkit.Must(apifmt.YAML(tablesOf(version)))))
}

// startForwarding leaves a daemon with version 1 of the tables, under traffic.
func (r *router) startForwarding(flags ...string) {
	r.t.Helper()
	r.start(flags...)
	testkit.Check(r.t, r.apply(1))
	r.nicmgr("switchover", heldNeighbor).Succeeds()
	r.nic.startTraffic()
}

// wantVersion checks the daemon's intent, and that packets follow it from now on.
func (r *router) wantVersion(version int) {
	r.t.Helper()
	got, err := r.api.GetIntent(r.ctx(), &pb.GetIntentRequest{})
	testkit.Check(r.t, err)
	if !proto.Equal(got.Tables, tablesOf(version)) {
		r.t.Fatalf("the intent is not version %d: %v", version, got.Tables)
	}
	r.nic.expect(version)
}

func (r *router) status() *pb.Status {
	r.t.Helper()
	response, err := r.api.GetStatus(r.ctx(), &pb.GetStatusRequest{})
	testkit.Check(r.t, err)
	return response.Status
}

// awaitDevice waits for a state, and for the health service to agree.
func (r *router) awaitDevice(state pb.DeviceState) {
	r.t.Helper()
	testkit.Eventually(r.t, "the device is "+state.String(), func() bool {
		health, err := healthpb.NewHealthClient(r.conn).Check(r.ctx(), &healthpb.HealthCheckRequest{})
		testkit.Check(r.t, err)
		serving := health.Status == healthpb.HealthCheckResponse_SERVING
		return r.status().Device == state && serving == (state != pb.DeviceState_DEVICE_STATE_FAILED)
	})
}

func (r *router) socket() string { return strings.TrimPrefix(r.server, "unix://") }

func (r *router) stateFile() string { return filepath.Join(r.stateDir, "state.db") }

// stored describes what a restart would find, less the neighbours' waits and counters, which are saved at any time.
func (r *router) stored() string {
	dir := testkit.Must(os.MkdirTemp("", "state"))
	defer os.RemoveAll(dir)
	var state store.State
	testkit.Eventually(r.t, "a copy of the state opens", func() bool { // one that is made during a save may not
		testkit.Check(r.t, os.RemoveAll(filepath.Join(dir, "state.db")))
		testkit.Check(r.t, os.WriteFile(filepath.Join(dir, "state.db"), testkit.Must(os.ReadFile(r.stateFile())), 0o600))
		st, opened, err := store.Open(dir)
		state = opened
		return err == nil && st.Close() == nil
	})
	text := fmt.Sprint(state.Generation, state.ElectionID, state.Slots, state.Intent, state.Tables)
	for _, n := range state.Neighbors {
		if n.Held {
			text += ", held " + n.Name
		}
	}
	return text
}

func (r *router) wantStored(want string) {
	r.t.Helper()
	if r.stored() != want {
		r.t.Error("the stored state was changed")
	}
}

// log fails the test unless each of the daemon's lines is a JSON record.
func (r *router) log() (records []map[string]any) {
	r.t.Helper()
	for line := range strings.Lines(r.daemon.Stderr.String()) {
		var record map[string]any
		if err := json.Unmarshal([]byte(line), &record); err != nil || record["time"] == nil || record["level"] == nil || record["msg"] == nil {
			r.t.Errorf("this line of the log is no JSON record: %s", line)
		}
		records = append(records, record)
	}
	return records
}

// addresses returns where the daemon listens, in the order of its flags, with the metrics last.
func (r *router) addresses() []string {
	r.t.Helper()
	for _, record := range r.log() {
		if listen, ok := record["listen"].(string); ok {
			return strings.Fields(listen)
		}
	}
	r.t.Fatalf("the log has no addresses:\n%s", &r.daemon.Stderr)
	return nil
}

func (r *router) metricsSocket() string {
	return filepath.Join(filepath.Dir(r.stateDir), "metrics.sock")
}

// metrics needs a daemon that serves them at metricsSocket.
func (r *router) metrics() (string, error) {
	return get("http://localhost/metrics", &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", r.metricsSocket())
	}})
}

func get(url string, transport *http.Transport) (string, error) {
	defer transport.CloseIdleConnections()
	response, err := (&http.Client{Transport: transport, Timeout: testkit.BuildPatience}).Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}
