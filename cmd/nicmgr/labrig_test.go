package main

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/biernic/biernic/internal/sim/lab"
	"github.com/biernic/biernic/internal/tests/testkit"
)

// A lab starts this same program, which here is the test, under the name nicmgr.
func init() {
	if filepath.Base(os.Args[0]) == "nicmgr" {
		main()
	}
}

const twoRouters = "nodes: [{name: A, bfr-id: 1}, {name: B, bfr-id: 2}]\nlinks: [{a: A, b: B}]\n"

// A labRig runs the commands of one lab, as processes.
type labRig struct {
	t   *testing.T
	dir string
}

func newLabRig(t *testing.T) labRig {
	testkit.NeedsModel(t)
	parent := testkit.Must(os.MkdirTemp("", "lab")) //nolint:usetesting // its paths are too long for sockets
	r := labRig{t, filepath.Join(parent, "a lab")}
	t.Cleanup(func() {
		_ = r.command("down").Run() // it refuses the folders that some tests leave
		os.RemoveAll(parent)
	})
	return r
}

func (r labRig) command(args ...string) *exec.Cmd {
	return &exec.Cmd{Path: "/proc/self/exe", Args: append([]string{"nicmgr", "lab"}, args...), Env: append(os.Environ(), "NICMGR_LAB="+r.dir)}
}

func (r labRig) start(args ...string) *testkit.Process { return testkit.Start(r.t, r.command(args...)) }

func (r labRig) run(args ...string) string {
	r.t.Helper()
	return r.start(args...).Succeeds()
}

// up takes the model that other tests have built, and a detection time that outlasts their load.
func (r labRig) up(network string, flags ...string) *testkit.Process {
	return r.start(append([]string{
		"up", testkit.TempFile(r.t, "net.yaml", network), "--device-size", "default", "--bfd-interval", "200ms", "--wait-to-restore", "0s",
	}, flags...)...)
}

func (r labRig) status(flags ...string) lab.Status {
	r.t.Helper()
	return decodeJSON[lab.Status](r.t, r.run(append([]string{"status", "--json"}, flags...)...))
}

// processes returns the commands of all that descend from this rig's.
func (r labRig) processes() (commands []string) {
	for _, file := range testkit.Must(filepath.Glob("/proc/[0-9]*/environ")) {
		if env, _ := os.ReadFile(file); slices.Contains(strings.Split(string(env), "\x00"), "NICMGR_LAB="+r.dir) {
			command, _ := os.ReadFile(filepath.Join(filepath.Dir(file), "cmdline"))
			commands = append(commands, strings.ReplaceAll(string(command), "\x00", " "))
		}
	}
	return commands
}

func (r labRig) hasFolder() bool {
	_, err := os.Lstat(r.dir)
	return err == nil
}

// plantWitnesses puts the far end of a veth into each network namespace of the lab. The near end lasts as long as that.
func (r labRig) plantWitnesses(supervisor int) (planted int) {
	for _, file := range testkit.Must(filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", supervisor))) {
		if target, _ := os.Readlink(file); strings.HasPrefix(target, "net:") {
			namespace := testkit.Must(os.Open(file))
			veth := netlink.NewVeth(netlink.LinkAttrs{Name: fmt.Sprint("witness", planted), TxQLen: -1})
			veth.PeerName, veth.PeerNamespace = "witness", netlink.NsFd(namespace.Fd())
			testkit.Check(r.t, netlink.LinkAdd(veth))
			namespace.Close()
			planted++
		}
	}
	return planted
}

// machine describes what a lab must leave as it is.
func machine() string {
	named, _ := filepath.Glob("/run/netns/*")
	return fmt.Sprint(testkit.Must(net.Interfaces()), named, string(testkit.Must(os.ReadFile("/proc/self/mountinfo"))),
		string(testkit.Must(os.ReadFile("/proc/sys/net/ipv4/ip_forward"))), string(testkit.Must(os.ReadFile("/proc/sys/net/ipv4/conf/all/rp_filter"))))
}

// fakeFRR returns the flags for a package whose programs are a script.
func fakeFRR(t *testing.T, script string) []string {
	root := t.TempDir()
	testkit.Check(t, os.MkdirAll(root+"/usr/lib/frr", 0o700))
	for _, name := range []string{"zebra", "ospfd"} {
		testkit.Check(t, os.WriteFile(root+"/usr/lib/frr/"+name, []byte("#!/bin/sh\n"+script+"\n"), 0o700))
	}
	return []string{"--ospf", "--frr", root}
}
