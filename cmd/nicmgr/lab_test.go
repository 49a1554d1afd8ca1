package main

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/sim/lab"
	"github.com/biernic/biernic/internal/tests/nstest"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestLabCutsAndHeals(t *testing.T) {
	if t.Parallel(); !nstest.Enter(t) {
		return
	}
	const odd = "../$(x) y\"" // a router's name
	r, before := newLabRig(t), machine()
	r.up("nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: '"+odd+"', bfr-id: 3}]\nlinks: [{a: A, b: B}]\n"+
		"lans: [{name: core, members: [A, B, '"+odd+"']}]\n", "--host", "viewer=A,B", "--protect", "link").Succeeds()
	if s := r.status(); !s.Settled || s.Routers[0].BFDUp < 3 || s.Routers[2].NIC != "forwarding" || s.Hosts[0].Interface != "viewer" {
		t.Fatalf("after up: %+v", s)
	}
	if now := machine(); now != before {
		t.Errorf("the lab has changed\n%s\nto\n%s", before, now)
	}
	r.up(twoRouters).Fails(statusFailed, "a lab is running in")
	expect := func(want string) {
		t.Helper()
		var got []string
		for _, router := range r.status("--wait").Routers {
			got = append(got, fmt.Sprint(len(slices.DeleteFunc(router.OnBackup, func(name string) bool { return strings.HasSuffix(name, "/node") }))))
		}
		if strings.Join(got, ", ") != want {
			t.Fatalf("the routers have %q neighbours on backup, not %q", got, want)
		}
	}
	carrier := func(name, port string) string { return r.run("exec", name, "cat", "/sys/class/net/"+port+"/carrier") }

	t.Log("exec")
	shell := r.command("exec", odd, "--", "sh", "-c", `read line; echo "$line in $PWD"; ls /sys/class/net; nicmgr show neighbors; exit 7`)
	shell.Dir, shell.Stdin = t.TempDir(), strings.NewReader("typed\n")
	p := testkit.Start(t, shell)
	if status := p.Wait(); status != 7 {
		t.Errorf("exec ended with %d: %s", status, &p.Stderr)
	}
	testkit.Contains(t, p.Stdout.String(), "typed in "+shell.Dir, "bier0\n", "port0\n", "\nA ", "\nB ")
	p = r.start("exec", "viewer", "sh", "-c", "echo started; exec sleep 600")
	p.Await(&p.Stdout, "started")
	if p.Signal(syscall.SIGTERM); p.Wait() != 128+int(syscall.SIGTERM) {
		t.Errorf("after SIGTERM, exec ended with %d", p.Wait())
	}
	r.start("exec", "A", "no-such-program").Fails(127, "no-such-program")
	r.start("exec", "Z", "true").Fails(statusBadInput, `unknown node "Z"`)
	r.start("exec", "A", "nicmgr", "lab", "down").Fails(statusFailed, "inside the lab")

	t.Log("a stall of all its processes")
	stalled := r.status()
	testkit.Check(t, syscall.Kill(-stalled.PID, syscall.SIGSTOP))
	time.Sleep(time.Second)
	testkit.Check(t, syscall.Kill(-stalled.PID, syscall.SIGCONT))
	time.Sleep(time.Second)
	if s := r.status(); !reflect.DeepEqual(s.Routers, stalled.Routers) {
		t.Errorf("the stall has changed %+v to %+v", stalled.Routers, s.Routers)
	}

	t.Log("cuts")
	r.start("cut", "A:B", "A:Z").Fails(statusBadInput, `"Z"`)
	if links := r.status().Links; links[0].Cut != "" {
		t.Errorf("a refused cut was made in part: %+v", links)
	}
	r.run("cut", "A:B", odd)
	expect("2, 2, 2")
	if carrier("A", "port0") != "1\n" {
		t.Error("a silent cut took the carrier")
	}
	r.run("heal", odd)
	r.run("cut", "--signal", "0", "B:viewer")
	expect("1, 1, 0")
	if got := carrier("A", "port0") + carrier("B", "port0") + carrier("B", "viewer") + carrier("A", "viewer"); got != "0\n0\n0\n1\n" {
		t.Errorf("the carriers are %q", got)
	}

	t.Log("daemons and policy")
	r.run("cut", "--daemon", "B")
	if s := r.status(); s.Routers[1].Daemon != "killed" || s.Routers[0].Daemon != "running" {
		t.Errorf("after a kill: %+v", s.Routers)
	}
	r.start("apply", "--strategy", "none").Fails(statusFailed, `router "B" does not answer`)
	r.run("heal")
	expect("0, 0, 0")
	if s := r.status(); s.Routers[0].Generation != 1 {
		t.Errorf("a refused policy was applied in part: %+v", s.Routers)
	}
	r.run("apply", "--strategy", "none")
	testkit.Contains(t, r.run("exec", "B", "nicmgr", "show", "intent", "--json"), "STRATEGY_NONE", "PROTECTION_LINK", "200000")

	t.Log("down")
	p = r.start("exec", "A", "sh", "-c", "setsid sleep 600 & echo started; sleep 600")
	p.Await(&p.Stdout, "started")
	r.plantWitnesses(r.status().PID)
	r.run("down")
	if status := p.Wait(); status != 128+int(syscall.SIGKILL) || r.processes() != nil || r.hasFolder() {
		t.Errorf("exec ended with %d; the processes are %q; the folder is there: %v", status, r.processes(), r.hasFolder())
	}
	testkit.Eventually(t, "the namespaces are gone", func() bool { return machine() == before })
}

func TestLabLeavesNothing(t *testing.T) {
	if t.Parallel(); !nstest.Enter(t) {
		return
	}
	r, before := newLabRig(t), machine()
	gone := func(after string, folderToo bool) {
		t.Helper()
		testkit.Eventually(t, "all is gone after "+after, func() bool { return r.processes() == nil && machine() == before && r.hasFolder() != folderToo })
	}
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGINT} {
		up := r.up(twoRouters, fakeFRR(t, "exec sleep 600")...)
		testkit.Eventually(t, "up is half way", func() bool { return slices.Contains(r.processes(), "sleep 600 ") })
		up.Signal(signal)
		gone(fmt.Sprint("up was ", signal), true)
	}
	failed := r.up(twoRouters, fakeFRR(t, "echo out of zebras; exit 3")...)
	if failed.Wait() != statusFailed {
		t.Errorf("up ended with %d", failed.Wait())
	}
	testkit.Contains(t, failed.Stderr.String(), "the zebra of", "status 3", "out of zebras")
	gone("a failure", true)

	r.up(twoRouters, "--bfd-interval", "0", "--host", "h=A").Succeeds()
	supervisor := r.status().PID
	if n := r.plantWitnesses(supervisor); n != 4 || machine() == before || len(r.processes()) != 7 {
		t.Fatalf("the lab has %d namespaces, and the processes %q", n, r.processes())
	}
	testkit.Check(t, syscall.Kill(supervisor, syscall.SIGKILL))
	gone("the supervisor was killed", false)
	r.start("status").Fails(statusFailed, "it has died")

	r.up(twoRouters, "--bfd-interval", "0").Succeeds()
	testkit.Check(t, os.Remove(filepath.Join(r.dir, "nicmgr-lab")))
	gone("its folder was unmarked", false)
}

func TestLabKeepsToItsOwnFiles(t *testing.T) {
	if t.Parallel(); !nstest.Enter(t) {
		return
	}
	r := newLabRig(t)
	left := func() (names []string) {
		for _, entry := range testkit.Must(os.ReadDir(r.dir)) {
			names = append(names, entry.Name())
		}
		return names
	}
	testkit.Check(t, os.MkdirAll(filepath.Join(r.dir, "bin"), 0o700))
	r.start("down").Fails(statusBadInput, "is not a lab's folder")
	r.up(twoRouters).Fails(statusBadInput, "is not a lab's folder")
	if !slices.Equal(left(), []string{"bin"}) {
		t.Fatalf("a foreign folder now has %q", left())
	}

	testkit.Check(t, os.Remove(filepath.Join(r.dir, "bin")))
	testkit.Check(t, os.Chmod(r.dir, 0o777))
	r.up(twoRouters).Fails(statusBadInput, "users other than root")
	testkit.Check(t, os.Chmod(r.dir, 0o700))
	r.up(twoRouters, fakeFRR(t, "exit 1")...).Wait()
	if left() != nil {
		t.Fatalf("a folder that was empty now has %q", left())
	}

	testkit.Check(t, os.Remove(r.dir))
	r.up(twoRouters, "--bfd-interval", "0").Succeeds()
	testkit.Check(t, os.WriteFile(filepath.Join(r.dir, "notes"), nil, 0o600))
	if r.run("down"); !slices.Equal(left(), []string{"notes"}) {
		t.Errorf("down left %q", left())
	}

	nobody := r.command("up", "-")
	nobody.Dir, nobody.Stdin = "/", strings.NewReader(twoRouters)
	nobody.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	said, _ := nobody.CombinedOutput()
	testkit.Contains(t, string(said), "a lab needs root")
}

func TestLabBadInput(t *testing.T) {
	dir := newLabRig(t).dir
	t.Setenv("NICMGR_LAB", dir)
	two := testkit.TempFile(t, "two.yaml", twoRouters)
	network := func(links string) string {
		return testkit.TempFile(t, "net.yaml", "nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}, {name: C}]\nlinks: "+links+"\n")
	}
	ospf := func(args ...string) []string { return append(args, fakeFRR(t, "exit 1")...) }
	for want, args := range map[string][]string{
		"name a topology file":       {"up"},
		"missing.yaml":               {"up", "missing.yaml"},
		"as in viewer=D,H":           {"up", two, "--host", "h"},
		`host "h": unknown node "Z"`: {"up", two, "--host", "h=A,Z"},
		"named twice":                {"up", two, "--host", "h=A,A"},
		"has that name":              {"up", two, "--host", "B=A"},
		"--frr needs --ospf":         {"up", two, "--frr", "x"},
		"install the package frr":    {"up", two, "--ospf", "--frr", t.TempDir()},
		"whole seconds":              ospf("up", two, "--ospf-hello", "500ms"),
		"OSPF's most is 65535":       ospf("up", network("[{a: A, b: B, cost: 70000}]")),
		"OSPFv2 needs IPv4":          ospf("up", network("[{a: A, b: B, addresses: ['fd00::1', 'fd00::2']}]")),
		`share port 0 of "A"`:        {"up", network("[{a: A, b: B, ports: [0, 0]}, {a: A, b: C, ports: [0, 0]}]")},
		`router "A": too large`:      {"up", network("[{a: A, b: B}, {a: A, b: C}]"), "--device-size", "ports=1"},
		"must be 1 to 255":           {"up", two, "--bfd-multiplier", "0"},
		"its sockets allow":          {"up", two, "--dir", filepath.Join(dir, strings.Repeat("x", 90))},
		"name a link":                {"cut"},
		"not both":                   {"cut", "--signal", "--daemon"},
		"name a router or a host":    {"exec"},
		"only 'nicmgr lab up'":       {"supervise", dir},
		`unknown command "sideways"`: {"sideways"},
	} {
		_, stderr := invoke(t, statusBadInput, append([]string{"lab"}, args...)...)
		testkit.Contains(t, stderr, want)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("bad input has made the folder")
	}
	if folder, err := lab.Locate("second"); err != nil || folder != lab.DefaultParent+"/second" {
		t.Errorf("a name means %q, %v", folder, err)
	}
}
