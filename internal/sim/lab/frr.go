package lab

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// Files in a router's folder, which FRRouting sees as frrHome.
const (
	frrHome     = "/run/frr"
	groupFile   = "group"
	zebraSocket = "zserv.api"
	ospfdSocket = "ospfd.vty"
)

// hiddenFromFRR are the folders of which FRRouting gets empty ones.
var hiddenFromFRR = []string{"/run", "/var/tmp"}

func (o *OSPF) program(name string) string { return filepath.Join(o.Root, "usr/lib/frr", name) }

func (o *OSPF) check(l *layout) error {
	for _, folder := range hiddenFromFRR {
		if strings.HasPrefix(o.Root+"/", folder+"/") {
			return badInput("FRRouting is in %s, and a lab hides %s from it; unpack it elsewhere", o.Root, folder)
		}
	}
	for _, name := range []string{zebraProgram, ospfdProgram} {
		if err := unix.Access(o.program(name), unix.X_OK); err != nil {
			return badInput("%s: %w; install the package frr, or unpack it and name its folder with --frr", o.program(name), err)
		}
	}
	if o.Hello%time.Second != 0 || o.Dead%time.Second != 0 || o.Hello <= 0 || o.Dead <= o.Hello || o.Dead > math.MaxUint16*time.Second {
		return badInput("OSPF's hello time is %v and its dead time %v; they must be whole seconds from 1 to 65535, and the dead time the longer", o.Hello, o.Dead)
	}
	for _, node := range l.net.Nodes {
		if !node.Address.Is4() {
			return badInput("the address of %q is %v, and OSPF takes it for an IPv4 router id", node.Name, node.Address)
		}
	}
	for _, p := range l.plugs {
		switch name := l.segments[p.segment].name; {
		case p.end == nil:
		case !p.end.Address.Is4():
			return badInput("%q has the address %v, and OSPFv2 needs IPv4", name, p.end.Address)
		case p.end.Cost > math.MaxUint16:
			return badInput("%q costs %d, and OSPF's most is %d", name, p.end.Cost, math.MaxUint16)
		}
	}
	return nil
}

// config holds none of the user's text.
func (o *OSPF) config(l *layout, router int) string {
	var text strings.Builder
	for _, i := range l.ports(router) {
		p, kind := l.plugs[i], "broadcast"
		if l.segments[p.segment].link != none {
			kind = "point-to-point"
		}
		fmt.Fprintf(&text, "interface %s\n ip ospf network %s\n ip ospf cost %d\n ip ospf hello-interval %d\n ip ospf dead-interval %d\n"+
			" ip ospf retransmit-interval 1\n ip ospf area 0\nexit\n", p.name, kind, p.end.Cost, o.Hello/time.Second, o.Dead/time.Second)
	}
	fmt.Fprintf(&text, "interface %s\n ip ospf passive\n ip ospf area 0\nexit\n", edgeInterface)
	// By default an LSA that follows another waits for up to five seconds.
	fmt.Fprintf(&text, "router ospf\n ospf router-id %v\n log-adjacency-changes\n timers throttle lsa all 0\n timers lsa min-arrival 0\nexit\n",
		l.net.Nodes[router].Address)
	return text.String()
}

func (s *supervisor) startOSPF(router int) error {
	o := s.Spec.OSPF
	for name, text := range map[string]string{groupFile: "root:x:0:\nfrrvty:x:0:root\n", "zebra.conf": "", "ospfd.conf": o.config(s.layout, router)} {
		if err := os.WriteFile(s.folder.routerFile(router, name), []byte(text), 0o600); err != nil {
			return err
		}
	}
	var env []string
	if libraries, _ := filepath.Glob("/usr/lib/*-linux-*"); o.Root != "/" {
		for i, folder := range libraries {
			libraries[i] = filepath.Join(o.Root, folder, "frr")
		}
		env = []string{"LD_LIBRARY_PATH=" + strings.Join(libraries, ":")}
	}
	for _, d := range []struct{ name, socket string }{{zebraProgram, zebraSocket}, {ospfdProgram, ospfdSocket}} {
		command := []string{o.program(d.name), "-u", "root", "-g", "root", "-P", "0", "--log", "stdout", "-f", filepath.Join(frrHome, d.name+".conf")}
		err := s.start(router, d.name, s.namespaces[router], entry{FRRHome: s.folder.routerFile(router, "")}, env, command, func() error {
			_, err := os.Stat(s.folder.routerFile(router, d.socket))
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// mountFRRHome hides the machine's own FRRouting, whose folders are compiled in, and supplies the group that it demands.
func mountFRRHome(home string) error {
	// The folder may itself be under /run.
	if err := os.Chdir(home); err != nil {
		return err
	}
	for _, folder := range hiddenFromFRR {
		if err := mountAll(mount{"tmpfs", folder, "tmpfs", 0}); err != nil {
			return err
		}
	}
	return errors.Join(os.Mkdir(frrHome, 0o700), mountAll(mount{".", frrHome, "", unix.MS_BIND}, mount{groupFile, "/etc/group", "", unix.MS_BIND}))
}
