package sessions

import (
	"encoding/json"
	"errors"
	"io/fs"
	"log/slog"
	"maps"
	"net/netip"
	"os"

	"github.com/biernic/biernic/internal/host/nexthop"
)

// A place is the part of a session's identity that the kernel gave it.
type place struct {
	Interface string
	Port      int
	VLAN      uint16
	Local     netip.Addr
}

// A memory lets a session be known in the device while its interface, address or route is missing. It matters only
// while the device keeps its sessions, so the file need not survive a loss of power, and its loss is no error.
type memory struct {
	file   string
	log    *slog.Logger
	places map[nexthop.Query]place
}

type remembered struct {
	Query nexthop.Query
	Place place
}

func loadMemory(file string, log *slog.Logger) *memory {
	m := &memory{file, log, map[nexthop.Query]place{}}
	var all []remembered
	data, err := os.ReadFile(file)
	if err == nil {
		err = json.Unmarshal(data, &all)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		log.Warn("cannot recall the BFD sessions' interfaces", "file", file, "error", err)
	}
	for _, r := range all {
		m.places[r.Query] = r.Place
	}
	return m
}

func (m *memory) keep(places map[nexthop.Query]place) {
	same := maps.Equal(places, m.places)
	if m.places = places; same || m.file == "" {
		return
	}
	all := []remembered{}
	for query, at := range places {
		all = append(all, remembered{query, at})
	}
	data, err := json.Marshal(all)
	if err == nil {
		err = os.WriteFile(m.file+".new", data, 0o600)
	}
	if err == nil {
		err = os.Rename(m.file+".new", m.file)
	}
	if err != nil {
		m.log.Warn("cannot save the BFD sessions' interfaces", "file", m.file, "error", err)
	}
}
