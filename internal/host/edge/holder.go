package edge

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/cilium/ebpf"
)

// holderPatience is for a process that is ending, or has forked and not yet closed its files.
const holderPatience = time.Second

// hold marks the edge as open, by the id of a map that only this process has. That ends with the process, needs no
// file, and cannot be taken by a user without privilege.
func (e *Edge) hold() (err error) {
	e.holder, err = ebpf.NewMap(&ebpf.MapSpec{Name: "edge_holder", Type: ebpf.Array, KeySize: 4, ValueSize: 4, MaxEntries: 1})
	if err != nil {
		return fmt.Errorf("marking the edge as open: %w", err)
	}
	info, err := e.holder.Info()
	if err == nil {
		e.holderID, _ = info.ID()
	}
	return wrap(err, "marking the edge as open")
}

// checkClosed fails if a process has the edge of a steering program open.
func checkClosed(name string, steer ebpf.ProgramID) error {
	maps, err := openMaps(steer)
	defer closeMaps(maps)
	var s settings
	if m := maps["edge_settings"]; err != nil || m == nil || m.Lookup(uint32(0), &s) != nil || s.Holder == 0 {
		return err // an edge of another layout must still be removable
	}
	for deadline := time.Now().Add(holderPatience); time.Now().Before(deadline); time.Sleep(holderPatience / 50) {
		holder, err := ebpf.NewMapFromID(ebpf.MapID(s.Holder))
		if errors.Is(err, os.ErrNotExist) {
			return nil
		} else if err != nil {
			return fmt.Errorf("asking whether the edge %s is open: %w", name, err)
		}
		holder.Close()
	}
	return fmt.Errorf("a running process has the edge %s open; stop that first", name)
}
