package e2e

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/internal/sim/simdev"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestCountersMetricsAndLog(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start("--metrics", "unix:"+r.metricsSocket())
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_UNCONFIGURED)
	testkit.Check(t, r.apply(1))
	r.awaitDevice(pb.DeviceState_DEVICE_STATE_FORWARDING)
	r.nicmgr("switchover", heldNeighbor).Succeeds()
	r.nicmgr("switchover", "nobody").Fails(2, `"nobody"`, spareNeighbor)
	for number := range 5 {
		r.nic.Inject(cosim.Arrival{Port: inPort, Bytes: packet(number)})
	}
	r.nic.Inject(cosim.Arrival{Port: inPort, Bytes: frameOf(ownMAC, inLabel, 64, 0, 5)})
	r.nic.Flush()

	counters, port := r.nicmgr("show", "counters").Succeeds(), portOf(1, 1)
	wantRow(t, counters, "rx_frames", "6")
	wantRow(t, counters, "drop:empty", "1")
	wantRow(t, counters, fmt.Sprint("port ", port), "5")
	testkit.Contains(t, r.nicmgr("show", "counters", "--json").Succeeds(), `"rx_frames":"6"`, `"expired":"0"`)
	testkit.Contains(t, testkit.Must(r.metrics()),
		`biernic_port_frames_total{direction="rx",port="0"} 6`,
		`biernic_port_drops_total{port="0",reason="empty"} 1`,
		fmt.Sprintf(`biernic_adjacency_copies_total{adjacency="port %d"} 5`, port),
		`biernic_neighbor_on_backup{neighbor="held"} 1`,
		`biernic_neighbor_on_backup{neighbor="spare"} 0`,
		`biernic_grpc_calls_total{code="NotFound",method="Switchover"} 1`)

	r.stop(syscall.SIGTERM)
	for key, value := range map[string]any{"neighbor": heldNeighbor, "generation": 1.0, "code": "NotFound"} {
		if !slices.ContainsFunc(r.log(), func(record map[string]any) bool { return record[key] == value }) {
			t.Errorf("no record has %s=%v:\n%s", key, value, &r.daemon.Stderr)
		}
	}
}

func TestRequestOverTheLimit(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding()
	capabilities, err := r.api.GetCapabilities(r.ctx(), &pb.GetCapabilitiesRequest{})
	testkit.Check(t, err)
	limit := int(capabilities.MaxRequestBytes)
	padded := string(testkit.Must(os.ReadFile(sevenRouters))) + strings.Repeat("\n", limit)

	r.nicmgr("apply", testkit.TempFile(t, "padded.yaml", padded), "--router", "B1").Fails(2, "limit", fmt.Sprint(limit))
	topology := &pb.Topology{File: &pb.Topology_Text{Text: padded}, Router: "B1"}
	_, err = r.api.Apply(r.ctx(), &pb.ApplyRequest{Intent: &pb.Intent{Form: &pb.Intent_Topology{Topology: topology}}})
	if status.Code(err) != codes.ResourceExhausted {
		t.Errorf("the API answered %v", err)
	}
	r.wantVersion(1)
}

func TestSIGTERM(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding()
	watch := r.nicmgr("watch")
	watch.Await(&watch.Stdout, "synced")
	if status := r.stop(syscall.SIGTERM); status != 0 {
		t.Errorf("status %d:\n%s", status, &r.daemon.Stderr)
	}
	watch.Fails(1, "the daemon is stopping")
	if _, err := os.Lstat(r.socket()); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the socket was left: %v", err)
	}
	r.nic.send(burst)
	r.restart()
	r.wantVersion(1)
}

func TestDetachedDeviceIsAdopted(t *testing.T) {
	t.Parallel()
	r := newRouterOn(t, "sim")
	socket := filepath.Join(r.stateDir, "sim.sock")
	// The linger ends the device if this test cannot.
	r.start("--linger", testkit.BuildPatience.String())
	r.nicmgr("apply", sevenRouters, "--router", "B1").Succeeds()
	r.nicmgr("switchover", "B6").Succeeds()
	before := r.nicmgr("show", "bift").Succeeds()
	devicePID := func() int {
		r.stop(syscall.SIGKILL)
		client, err := simdev.Dial(socket)
		testkit.Check(t, err)
		defer client.Close()
		return client.PID()
	}
	pid := devicePID()
	t.Cleanup(func() {
		testkit.Check(t, syscall.Kill(pid, syscall.SIGTERM))
		testkit.Eventually(t, "the device has ended", func() bool { return second(os.Lstat(socket)) != nil })
	})

	r.start("--linger", testkit.BuildPatience.String())
	if s := r.status(); s.Device != pb.DeviceState_DEVICE_STATE_FORWARDING || s.Reloads+s.Repairs != 0 {
		t.Errorf("the device was not adopted as it ran: %v", s)
	}
	if after := r.nicmgr("show", "bift").Succeeds(); after != before {
		t.Errorf("the tables were\n%s\nand are\n%s", before, after)
	}
	if again := devicePID(); again != pid {
		t.Errorf("the device was process %d, and is %d", pid, again)
	}
}
