package lab

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/sim/simdev"
)

// A Status is the state of a lab, as `lab status --json` prints it.
type Status struct {
	Dir       string         `json:"dir"`
	PID       int            `json:"pid"`
	Settled   bool           `json:"settled"`
	Unsettled []string       `json:"unsettled"`
	Paused    time.Duration  `json:"paused_ns"` // by the NICs' clock
	Routers   []RouterStatus `json:"routers"`
	Links     []LinkStatus   `json:"links"`
	Hosts     []HostStatus   `json:"hosts"`

	// lost describes a program that has ended by itself, after which waiting is no use.
	lost string
	// doubt is how long the state must stay as it is before Settled can be trusted.
	doubt time.Duration
}

// A RouterStatus has only zeros for what a dead daemon would tell.
type RouterStatus struct {
	Name        string   `json:"name"`
	Address     string   `json:"address"`
	Address6    string   `json:"address6"`
	Server      string   `json:"server"`
	Dir         string   `json:"dir"`
	Cut         bool     `json:"cut"`
	Daemon      string   `json:"daemon"`
	NIC         string   `json:"nic"`
	Generation  uint64   `json:"generation"`
	BFDUp       int      `json:"bfd_up"`
	BFDTotal    int      `json:"bfd_total"`
	BFDFailures uint64   `json:"bfd_failures"`
	OnBackup    []string `json:"on_backup"`
	OSPF        string   `json:"ospf"`
}

// A LinkStatus is that of a point-to-point link, or of a router's attachment to a LAN or a host.
type LinkStatus struct {
	Name   string `json:"name"`
	Number *int   `json:"number,omitempty"`
	Cut    string `json:"cut"`
}

// A HostStatus describes a host.
type HostStatus struct {
	Name      string   `json:"name"`
	Address   string   `json:"address"`
	Address6  string   `json:"address6"`
	Routers   []string `json:"routers"`
	Interface string   `json:"interface"`
}

// A report is what a daemon says.
type report struct {
	status    *pb.Status
	sessions  []*pb.BfdSessionStatus
	neighbors []*pb.NeighborStatus
	ospf      *pb.OspfStatus
	err       error
}

// Status asks the supervisor and every daemon.
func (l *Lab) Status(ctx context.Context) (*Status, error) {
	supervisor, err := l.folder.connect()
	if err != nil {
		return nil, err
	}
	defer supervisor.close()
	state, err := supervisor.ask(ctx, request{Do: doNothing})
	if err != nil {
		return nil, err
	}
	reports := make([]report, len(l.net.Nodes))
	var live []int
	for router := range reports {
		if state.Programs[router][daemonProgram] == running {
			live = append(live, router)
		}
	}
	_ = each(live, func(router int) error { // each report has its own error
		reports[router].err = l.folder.callDaemon(ctx, router, func(ctx context.Context, c pb.RouterServiceClient) error {
			return reports[router].read(ctx, c, l.Spec.OSPF != nil)
		})
		return nil
	})
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}

	s := &Status{Dir: string(l.folder), PID: supervisor.pid, Unsettled: []string{}, Links: l.linkStatuses(state.Cuts), Hosts: l.hostStatuses()}
	s.Paused, _ = simdev.Paused(l.folder.file(clockFile)) // there is no clock until a NIC has started
	j := judge{l.layout, state.Cuts, l.intactLinks(state.Cuts), len(live) == len(reports)}
	for router := range reports {
		l.addRouter(s, j, router, state.Programs[router], &reports[router])
	}
	s.Settled = len(s.Unsettled) == 0
	return s, nil
}

func (r *report) read(ctx context.Context, c pb.RouterServiceClient, ospf bool) error {
	device, err := c.GetStatus(ctx, &pb.GetStatusRequest{})
	if r.status = device.GetStatus(); r.status.GetDevice() != pb.DeviceState_DEVICE_STATE_FORWARDING {
		return err
	}
	sessions, err := c.ListBfdSessions(ctx, &pb.ListBfdSessionsRequest{})
	if err != nil {
		return err
	}
	neighbors, err := c.ListNeighbors(ctx, &pb.ListNeighborsRequest{})
	if r.sessions, r.neighbors = sessions.Sessions, neighbors.GetNeighbors(); err != nil || !ospf {
		return err
	}
	response, err := c.GetOspf(ctx, &pb.GetOspfRequest{})
	r.ospf = response.GetStatus()
	return err
}

func (l *Lab) addRouter(s *Status, j judge, router int, programs map[string]life, r *report) {
	addresses := l.routerAddresses(router)
	row := RouterStatus{
		Name: l.net.Nodes[router].Name, Address: addresses[0].Addr().String(), Address6: addresses[1].Addr().String(),
		Server: l.folder.server(router), Dir: l.folder.routerFile(router, ""), Cut: j.cuts.Routers[router] != whole,
		Daemon: string(programs[daemonProgram]), NIC: string(programs[nicProgram]), Generation: r.status.GetGeneration(),
		BFDTotal: len(r.sessions), OnBackup: []string{}, OSPF: "off",
	}
	var reasons []string
	for _, name := range slices.Sorted(maps.Keys(programs)) {
		if programs[name] == ended {
			reasons = append(reasons, fmt.Sprintf("its %s has ended", name))
			s.lost = fmt.Sprintf("the %s of %q has ended%s", name, row.Name, lastLines(l.folder.logOf(router, name)))
		}
	}
	for _, session := range r.sessions {
		if row.BFDFailures += session.Failures; isUp(session) {
			row.BFDUp++
		}
		if j.cuts.any() {
			s.doubt = max(s.doubt, slowBFD+time.Duration(session.Session.TxIntervalUs)*time.Duration(session.Session.Multiplier)*time.Microsecond)
		}
	}
	for _, n := range r.neighbors {
		if n.OnBackup && !n.Idle {
			row.OnBackup = append(row.OnBackup, n.Name)
		}
	}
	if r.status != nil && programs[nicProgram] == running {
		row.NIC = strings.ToLower(strings.TrimPrefix(r.status.Device.String(), "DEVICE_STATE_"))
	}
	if l.Spec.OSPF != nil {
		row.OSPF = "unknown"
	}
	switch {
	case r.err != nil:
		reasons = append(reasons, "its daemon does not answer")
	case r.status == nil:
	case r.status.Device != pb.DeviceState_DEVICE_STATE_FORWARDING:
		reasons = append(reasons, strings.TrimSpace("its NIC does not forward "+r.status.Error))
	default:
		reasons = append(reasons, j.protection(router, r)...)
		if r.ospf != nil {
			row.OSPF = "settled"
			if reason := j.routing(router, r.ospf); reason != "" {
				row.OSPF, reasons = "converging", append(reasons, reason)
			}
		}
	}
	for _, reason := range reasons {
		s.Unsettled = append(s.Unsettled, row.Name+": "+reason)
	}
	s.Routers = append(s.Routers, row)
}

func (l *layout) linkStatuses(c cuts) []LinkStatus {
	links := []LinkStatus{}
	for i, d := range l.effects(c) {
		switch p := l.plugs[i]; {
		case p.router == none:
		case l.segments[p.segment].link == none:
			links = append(links, LinkStatus{Name: l.attachmentName(p), Cut: d.String()})
		case i == 0 || l.plugs[i-1].segment != p.segment:
			links = append(links, LinkStatus{l.segments[p.segment].name, &l.segments[p.segment].link, d.String()})
		}
	}
	return links
}

func (l *layout) hostStatuses() []HostStatus {
	hosts := []HostStatus{}
	for i, h := range l.hosts {
		addresses := customerAddresses(i, hostNumber)
		hosts = append(hosts, HostStatus{h.Name, addresses[0].Addr().String(), addresses[1].Addr().String(), h.Routers, l.customerInterface(i)})
	}
	return hosts
}
