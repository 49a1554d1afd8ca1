package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"google.golang.org/protobuf/proto"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/tests/testkit"
)

var gap = regexp.MustCompile(`  +`)

// wantRow looks for a row of a table that begins with the first cell, and has the others.
func wantRow(t *testing.T, table string, cells ...string) {
	t.Helper()
	for line := range strings.SplitSeq(table, "\n") {
		row := gap.Split(line, -1)
		if row[0] == cells[0] && !slices.ContainsFunc(cells[1:], func(cell string) bool { return !slices.Contains(row[1:], cell) }) {
			return
		}
	}
	t.Errorf("there is no row with %q in:\n%s", cells, table)
}

func (r *router) intent() *pb.GetIntentResponse {
	r.t.Helper()
	response, err := r.api.GetIntent(r.ctx(), &pb.GetIntentRequest{})
	testkit.Check(r.t, err)
	return response
}

func TestLifeOfAFailure(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start("--wait-to-restore", "1h")
	text, lines := r.nicmgr("watch"), r.nicmgr("watch", "--json")
	text.Await(&text.Stdout, "synced")
	lines.Await(&lines.Stdout, `"synced":true`)

	testkit.Contains(t, r.nicmgr("apply", sevenRouters, "--router", "B1", "--dry-run").Succeeds(), "Dry run")
	testkit.Contains(t, r.nicmgr("show", "bift").Succeeds(), "no BIFT")
	testkit.Contains(t, r.nicmgr("apply", sevenRouters, "--router", "B1", "--json").Succeeds(), `"generation":"1"`, `"warnings":[]`)
	testkit.Contains(t, r.nicmgr("switchover", "B6", "--dry-run").Succeeds(), "Dry run")
	wantRow(t, r.nicmgr("show", "bift").Succeeds(), "7", "B2", "B6 down", "backup", "idle")

	r.nic.SetLink(0, false)
	text.Await(&text.Stdout, "neighbour B6 down, traffic on backup")
	wantRow(t, r.nicmgr("show", "bift").Succeeds(), "7", "B2", "B6 down", "backup", "active")
	r.nicmgr("revert", "B6").Fails(1, `"B6"`, "is down")

	r.nic.SetLink(0, true)
	text.Await(&text.Stdout, "neighbour B6 waiting, traffic on backup until")
	wantRow(t, r.nicmgr("show", "neighbours").Succeeds(), "B6", "waiting", "backup")
	testkit.Contains(t, r.nicmgr("revert", "B6", "--json").Succeeds(), `"on_backup":false`, `"down_bit":0`)
	testkit.Contains(t, r.nicmgr("show", "bift", "--json").Succeeds(), `"bea":false`, `"while_down":["B6"]`)
	testkit.Contains(t, r.nicmgr("show", "device", "--json").Succeeds(), `"reloads":"0"`, `"max_rows_per_bift":64`)

	r.nicmgr("apply", sevenRouters, "--router", "B1", "--fail-link", "B1:B6").Succeeds()
	wantRow(t, r.nicmgr("show", "bift").Succeeds(), "2-7", "B2", "primary")

	lines.Await(&lines.Stdout, `"generation":"2"`)
	lines.Signal(syscall.SIGINT)
	for line := range strings.Lines(lines.Succeeds()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("this line is no JSON: %s", line)
		}
	}
	r.stop(syscall.SIGKILL)
	text.Fails(1, "connection to the daemon", "was lost")
}

func TestApplyPassesItsFlagsOn(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	latin1 := "graph [ node [ id 0 label \"A\" ] node [ id 1 label \"B\" ] node [ id 2 label \"K\xf6ln\" ] node [ id 3 label \"D\" ]\n"
	for _, ends := range [][2]int{{0, 1}, {1, 2}, {2, 0}, {2, 3}} {
		latin1 += fmt.Sprintf("edge [ source %d target %d km 5 ]\n", ends[0], ends[1])
	}
	latin1 += "]\n"
	file := testkit.TempFile(t, "net.gml", latin1)
	r.nicmgr("apply", file, "--router", "A", "--strategy", "lfa", "--protect", "link", "--min-copies", "--encap", "ethernet",
		"--cost-attr", "km", "--fail-link", "Köln:B", "--fail-node", "D", "--election-id", "4").Succeeds()
	want := &pb.Topology{
		File: &pb.Topology_Data{Data: []byte(latin1)}, FileName: file, CostAttribute: "km", Router: "A",
		Policy:      &pb.Policy{Strategy: pb.Strategy_STRATEGY_LFA, Protection: pb.Protection_PROTECTION_LINK, MinCopies: true, NonMpls: true},
		FailedLinks: []uint32{1}, FailedNodes: []string{"D"},
	}
	if got := r.intent().Intent.GetTopology(); !proto.Equal(got, want) || r.status().ElectionId != 4 {
		t.Errorf("the daemon has %v and %v, want %v", got, r.status(), want)
	}
}

func TestIntentCanBeEditedAndApplied(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	r.nicmgr("apply", sevenRouters, "--router", "B1").Succeeds()
	want := r.intent().Tables
	pipe := func(text string) *testkit.Process {
		cmd := r.command("apply", "--tables", "-")
		cmd.Stdin = strings.NewReader(text)
		return testkit.Start(t, cmd)
	}
	for _, form := range []string{"--json=true", "--json=false", "--json=true"} {
		shown := r.nicmgr("show", "intent", form).Succeeds()
		pipe(strings.Replace(shown, fmt.Sprint(want.Bifts[0].Label), fmt.Sprint(want.Bifts[0].Label+1), 1)).Succeeds()
		if want.Bifts[0].Label++; !proto.Equal(r.intent().Intent.GetTables(), want) {
			t.Fatalf("with %s the tables became %v", form, r.intent().Tables)
		}
	}

	// A name that would reverse the rest of a terminal's line.
	const reversing = "ea\u202est"
	pipe(strings.ReplaceAll(string(testkit.Must(os.ReadFile(handWritten))), "east", reversing)).Succeeds()
	for _, command := range []string{
		"show bift", "show neighbors", "show counters", "show intent", "show intent --json", "switchover " + reversing,
	} {
		if out := r.nicmgr(strings.Fields(command)...).Succeeds(); strings.Contains(out, reversing) || !strings.Contains(out, `ea\u202est`) {
			t.Errorf("%q printed %q", command, out)
		}
	}
}

func TestBadInput(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.startForwarding()
	example := string(testkit.Must(os.ReadFile(handWritten)))
	edited := func(old, edit string) string {
		return testkit.TempFile(t, "t.yaml", strings.Replace(example, old, edit, 1))
	}
	var crowd strings.Builder
	for i := range 300 {
		fmt.Fprintf(&crowd, "\n  - {name: n%d}", i)
	}
	for want, args := range map[string][]string{
		"or give --tables":             {"apply"},
		"with --router":                {"apply", sevenRouters},
		"not both":                     {"apply", sevenRouters, "--tables", handWritten},
		"--strategy is for a topology": {"apply", "--tables", handWritten, "--strategy", "lfa"},
		"no such file":                 {"apply", "--tables", filepath.Join(t.TempDir(), "absent")},
		`"B9"`:                         {"apply", sevenRouters, "--router", "B9"},
		"no link joins":                {"apply", sevenRouters, "--router", "B1", "--fail-link", "B1:B3"},
		"is empty":                     {"apply", "--tables", testkit.TempFile(t, "empty.yaml", "")},
		`t.yaml:4: unknown field "mc"`: {"apply", "--tables", edited("mac:", "mc:")},
		`"north"`:                      {"apply", "--tables", edited("adjacency: west", "adjacency: north")},
		"too large for the device":     {"apply", "--tables", edited("\nneighbors:", "\nneighbors:"+crowd.String())},
		"name a neighbour":             {"switchover"},
		"is not UTF-8":                 {"revert", "\xff"},
		"show takes one of":            {"show", "bifts"},
		"cannot be negative":           {"watch", "--timeout", "-1s"},
		"neither unix:PATH nor":        {"show", "bift", "--server", "nonsense"},
	} {
		r.nicmgr(args...).Fails(2, want)
	}
	r.wantVersion(1)
}

func TestUnreachableDaemon(t *testing.T) {
	t.Parallel()
	r := newRouterOn(t, "")
	r.nicmgr("show", "bift").Fails(1, "no daemon", r.server, "nicmgr serve")
	r.nicmgr("watch").Fails(1, "no daemon", r.server, "nicmgr serve")

	socket := r.socket()
	mute := testkit.Must(net.Listen("unix", socket))
	defer mute.Close()
	r.nicmgr("show", "bift", "--timeout", "50ms").Fails(1, "no answer", "50ms")
	r.nicmgr("watch", "--timeout", "50ms").Fails(1, "no answer", "50ms")

	testkit.Check(t, os.Chmod(socket, 0))
	cmd := r.command("show", "bift")
	if os.Geteuid() == 0 {
		const nobody = 65534
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	testkit.Start(t, cmd).Fails(1, "no permission", r.server, "group")
}

func TestLostAnswerIsNotCalledARefusal(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	r.start()
	daemon := r.daemon
	trap := func(uint32) bool {
		daemon.Signal(syscall.SIGKILL)
		return true
	}
	r.nic.trap.Store(&trap)
	r.applyByCLI(1).Fails(1, "was lost", "may or may not")
}

func TestCompletion(t *testing.T) {
	t.Parallel()
	r := newRouter(t)
	offers := func(line string) string {
		words, _, _ := strings.Cut(r.nicmgr(append([]string{"__completeNoDesc"}, strings.Split(line, " ")...)...).Succeeds(), "\n:")
		return strings.ReplaceAll(words, "\n", " ")
	}
	if got := offers("switchover "); strings.TrimSpace(got) != ":4" {
		t.Errorf("without a daemon, switchover offers %q", got)
	}
	r.start()
	r.nicmgr("apply", "--tables", handWritten).Succeeds()
	for line, want := range map[string]string{
		"switchover ":                          "east west",
		"revert east ":                         "west",
		"show ":                                "bift neighbors bfd flows counters device intent ospf tlvs",
		"apply --strategy t":                   "ti-lfa tunnel",
		"verify --protect ":                    "link node",
		"plan --layout s":                      "single-backup",
		"serve --log-level ":                   "debug info warn error",
		"apply " + sevenRouters + " --router ": "B1 B2 B3 B4 B5 B6 B7",
		"sim " + sevenRouters + " --fail-link B1:": "B1:B2 B1:B6",
	} {
		if got := offers(line); got != want {
			t.Errorf("%q offers %q, want %q", line, got, want)
		}
	}
}
