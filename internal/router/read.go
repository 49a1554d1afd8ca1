package router

import (
	"cmp"
	"context"
	"errors"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/tablemgr"
)

// GetCapabilities returns the limits.
func (d *Daemon) GetCapabilities(context.Context, *pb.GetCapabilitiesRequest) (*pb.GetCapabilitiesResponse, error) {
	s := d.view.Load().device.Sizes()
	return &pb.GetCapabilitiesResponse{
		Version: d.opts.Version, Device: d.opts.Device,
		Ports: uint32(s.Ports), MaxBsl: uint32(s.BSL), MaxBifts: uint32(s.Tables), MaxRowsPerBift: uint32(s.Rows),
		MaxNeighbors: uint32(s.DownBits), MaxAdjacencies: uint32(s.Adjacencies - tables.ReservedAdjacencies),
		MaxLabels: uint32(s.Labels), MaxPushLabels: driver.MaxPush, MaxEcmpPaths: driver.Buckets, MaxRequestBytes: MaxRequestBytes,
		MaxBfdSessions: uint32(s.BFDSessions), MaxTeFrrBsl: uint32(min(s.RepairBits, s.BSL)),
	}, nil
}

// GetStatus returns the device's state.
func (d *Daemon) GetStatus(context.Context, *pb.GetStatusRequest) (*pb.GetStatusResponse, error) {
	return &pb.GetStatusResponse{Status: d.hub.getStatus()}, nil
}

// GetIntent returns what is stored.
func (d *Daemon) GetIntent(context.Context, *pb.GetIntentRequest) (*pb.GetIntentResponse, error) {
	s := d.state()
	return &pb.GetIntentResponse{Intent: s.Intent, Tables: s.Tables, Generation: s.Generation}, nil
}

// ReadTables reads the active bank, whoever wrote it.
func (d *Daemon) ReadTables(context.Context, *pb.ReadTablesRequest) (*pb.ReadTablesResponse, error) {
	d.tablesMu.Lock()
	defer d.tablesMu.Unlock()
	v, response := d.view.Load(), &pb.ReadTablesResponse{}
	state, err := tablemgr.NewManager(v.device).Read()
	if err == nil {
		response = cmp.Or(v.compiled, &tables.Compiled{}).Describe(state)
	} else if !errors.Is(err, tablemgr.ErrNotLoaded) {
		return nil, unavailable(err)
	}
	response.Generation = v.generation
	return response, nil
}

// ListNeighbors looks at the device first.
func (d *Daemon) ListNeighbors(context.Context, *pb.ListNeighborsRequest) (*pb.ListNeighborsResponse, error) {
	neighbors, err := d.tracker.list()
	return &pb.ListNeighborsResponse{Neighbors: neighbors}, unavailable(err)
}

// ReadCounters reads the ports' and the adjacencies' counters.
func (d *Daemon) ReadCounters(context.Context, *pb.ReadCountersRequest) (*pb.ReadCountersResponse, error) {
	v, response := d.view.Load(), &pb.ReadCountersResponse{}
	for i := range v.device.Sizes().Ports + 1 {
		port, counted := i, &pb.PortCounters{Port: new(uint32(i)), Traffic: map[string]uint64{}, Drops: map[string]uint64{}}
		if i == v.device.Sizes().Ports {
			port, counted.Port = driver.HostPort, nil
		}
		counters, err := v.device.Counters(port)
		if err != nil {
			return nil, unavailable(err)
		}
		for c, n := range counters {
			if c.IsDrop() {
				counted.Drops[c.String()] = n
			} else {
				counted.Traffic[c.String()] = n
			}
		}
		response.Ports = append(response.Ports, counted)
	}
	if v.compiled == nil {
		return response, nil
	}
	for _, a := range v.compiled.Tables.Adjacencies {
		if a.GetDrop() {
			continue
		}
		slot := v.compiled.Slots.Adjacencies[a.Name]
		copies, err := v.device.Copies(v.compiled.Image.Adjacencies[slot].Port, slot)
		if err != nil {
			return nil, unavailable(err)
		}
		response.Adjacencies = append(response.Adjacencies, &pb.AdjacencyCounters{Name: a.Name, Copies: copies})
	}
	return response, nil
}

// Watch streams the snapshot and the changes. Only this goroutine waits for the client.
func (d *Daemon) Watch(_ *pb.WatchRequest, stream grpc.ServerStreamingServer[pb.WatchResponse]) error {
	backlog := watchBacklog + sessionBacklog*d.view.Load().device.Sizes().BFDSessions
	snapshot, changes, stop := d.hub.watch(backlog)
	defer stop()
	for _, event := range snapshot {
		if err := stream.Send(event); err != nil {
			return err
		}
	}
	for {
		select {
		case <-stream.Context().Done():
			return status.FromContextError(stream.Context().Err()).Err()
		case <-d.ending:
			return status.Error(codes.Unavailable, "the daemon is stopping")
		case event, open := <-changes:
			if !open {
				return status.Errorf(codes.ResourceExhausted, "this watch fell %d changes behind; watch again", backlog)
			}
			if err := stream.Send(event); err != nil {
				return err
			}
		}
	}
}
