// Package edge is the host's end of a BIER domain: eBPF programs that put the BIER header on applications' multicast
// and take it off again, and their loader. The programs and their maps outlive the process.
package edge

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/cilium/ebpf"
	"github.com/vishvananda/netlink"
)

// A Mode is how the XDP program is attached.
type Mode string

// The modes. The zero Mode is Auto.
const (
	Auto    Mode = "auto"
	Native  Mode = "native"
	Generic Mode = "generic"
)

// Options say where the edge runs.
type Options struct {
	Netdevs   map[int]string // by port
	Interface string         // the stable interface, which the edge makes; at most 11 bytes
	Mode      Mode
	Log       *slog.Logger // nil for none
}

// Status is how the edge is attached.
type Status struct {
	MTU   int          // of the stable interface, and so the longest IP packet that a flow takes
	Modes map[int]Mode // by port: Native or Generic; absent while the netdev is
}

// An Edge is safe for concurrent use.
type Edge struct {
	name string // of the stable interface
	mode Mode
	log  *slog.Logger

	holder   *ebpf.Map
	holderID ebpf.MapID

	mu      sync.Mutex // guards the rest, and makes changes in the kernel one at a time
	objects *objects   // nil once closed
	ports   []port
	mtu     int
	warned  map[string]bool

	rules     ruleSet             // nil while they are a former process's
	table     *table              // nil if the next change must make a new one
	customers map[string]customer // as the rules have them
	slots     slots
	bfirID    uint16
	bsl       int // the longest in the rules; 0 for none
}

type port struct {
	number int
	name   string // at first; it is followed through a renaming
	index  int    // 0 while there is no netdev
	mode   Mode
}

var errClosed = errors.New("the edge is closed")

// Open attaches the programs, or adopts those that a former process left, which keep their Config until Apply.
func Open(o Options) (*Edge, error) {
	e := &Edge{name: o.Interface, mode: cmp.Or(o.Mode, Auto), log: cmp.Or(o.Log, slog.New(slog.DiscardHandler)), warned: map[string]bool{}}
	if err := o.Check(); err != nil {
		return nil, err
	}
	for _, number := range slices.Sorted(maps.Keys(o.Netdevs)) {
		e.ports = append(e.ports, port{number: number, name: o.Netdevs[number]})
	}
	if err := e.open(); err != nil {
		e.Close()
		if errors.Is(err, os.ErrPermission) {
			err = fmt.Errorf("%w; the edge needs root, or CAP_NET_ADMIN and CAP_SYS_ADMIN", err)
		}
		return nil, err
	}
	return e, nil
}

func (e *Edge) open() error {
	links, err := listLinks()
	if err != nil {
		return err
	}
	if err := e.vet(links); err != nil {
		return err
	}
	steer, strays, err := e.survey(links)
	if err != nil {
		return err
	}
	if steer != 0 {
		if err := checkClosed(e.name, steer); err != nil {
			return err
		}
	}
	if e.objects, err = load(steer); err != nil {
		return err
	}
	if err := e.hold(); err != nil {
		return err
	}
	if err = e.readRules(); err == nil {
		err = e.sync()
	}
	if err != nil && steer == 0 {
		err = errors.Join(err, remove(e.name))
	}
	if err != nil {
		return err
	}
	for _, l := range strays {
		if err := detach(l, e.name); err != nil {
			return err
		}
	}
	e.log.Info("the edge is attached", "interface", e.name, "adopted", steer != 0, "mtu", e.mtu)
	return nil
}

// vet finds what stands in the edge's way, before anything is changed.
func (e *Edge) vet(links links) error {
	if _, _, err := findStable(links, e.name); err != nil {
		return err
	}
	for _, p := range e.ports {
		l := links.named(p.name)
		if l == nil {
			return fmt.Errorf("there is no netdev %q for port %d; `ip link` lists them", p.name, p.number)
		}
		if l.Attrs().EncapType != "ether" {
			return fmt.Errorf("netdev %s of port %d is not Ethernet", p.name, p.number)
		}
		if err := vetPort(l, e.name); err != nil {
			return err
		}
	}
	return nil
}

// survey finds a steering program of a former process, or 0, and the netdevs that were its ports and are not ours.
func (e *Edge) survey(links links) (steer ebpf.ProgramID, strays []netlink.Link, err error) {
	steer, steered, err := findSteering(links, e.name)
	if err != nil {
		return 0, nil, err
	}
	shared := false
	for _, l := range steered {
		if name := l.Attrs().Name; slices.ContainsFunc(e.ports, func(p port) bool { return p.name == name }) {
			shared = true
		} else if name != e.name {
			strays = append(strays, l)
		}
	}
	if len(strays) > 0 && !shared {
		return 0, nil, fmt.Errorf("%s is the edge of another NIC, with netdev %s; choose another name, or remove that edge",
			e.name, strays[0].Attrs().Name)
	}
	return steer, strays, nil
}

// Status tells how the edge is attached.
func (e *Edge) Status() Status {
	e.mu.Lock()
	defer e.mu.Unlock()
	s := Status{MTU: e.mtu, Modes: map[int]Mode{}}
	for _, p := range e.ports {
		if p.mode != "" {
			s.Modes[p.number] = p.mode
		}
	}
	return s
}

// Close leaves everything running.
func (e *Edge) Close() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.objects == nil {
		return nil
	}
	err := errors.Join(e.objects.close(), e.holder.Close())
	e.table.close()
	e.objects, e.table = nil, nil
	return err
}

// Remove detaches the edge that has this stable interface from all netdevs, and deletes the interface. It refuses one
// that is open. It is no error if there is none.
func Remove(name string) error {
	links, err := listLinks()
	if err != nil {
		return err
	}
	steer, _, err := findSteering(links, name)
	if err == nil && steer != 0 {
		err = checkClosed(name, steer)
	}
	if err != nil {
		return err
	}
	return remove(name)
}

func remove(name string) error {
	links, err := listLinks()
	if err != nil {
		return err
	}
	for _, l := range links {
		err = errors.Join(err, detach(l, name))
	}
	// An interface of that name that the edge did not make is left alone.
	if stable, _, _ := findStable(links, name); stable != nil {
		err = errors.Join(err, wrap(netlink.LinkDel(stable), "deleting %s", name))
	}
	return err
}

// warn logs a lasting condition once.
func (e *Edge) warn(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !e.warned[text] {
		e.warned[text] = true
		e.log.Warn(text)
	}
}

// wrap says what was being done, if there is an error.
func wrap(err error, format string, args ...any) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", fmt.Sprintf(format, args...), err)
}
