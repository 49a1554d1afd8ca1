// Package gnmi serves the BFD sessions by read-only gNMI, on the paths of openconfig-bfd.
// Section numbers are those of the gNMI specification.
package gnmi

import (
	"context"
	"slices"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"golang.org/x/sync/singleflight"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/biernic/biernic/internal/router/sessions"
)

// maxPaths bounds the work of one request.
const maxPaths = 256

var encodings = []pb.Encoding{pb.Encoding_JSON, pb.Encoding_PROTO, pb.Encoding_JSON_IETF}

// A Source has the sessions, as a sessions.Service does.
type Source interface {
	Sessions() []sessions.Session
	Read(names ...string) ([]sessions.Session, error)
	Changed() <-chan struct{}
}

// A Server is the gNMI service. It queues nothing: each stream compares the sessions with what it last sent, so a
// slow subscriber misses passing values, and holds up nobody.
type Server struct {
	pb.UnimplementedGNMIServer
	source  Source
	stopped <-chan struct{}
	reads   singleflight.Group
}

// New returns a Server whose subscriptions end with ctx.
func New(ctx context.Context, source Source) *Server {
	return &Server{source: source, stopped: ctx.Done()}
}

// Capabilities names the model and the encodings.
func (*Server) Capabilities(context.Context, *pb.CapabilityRequest) (*pb.CapabilityResponse, error) {
	return &pb.CapabilityResponse{
		SupportedModels:    []*pb.ModelData{{Name: module, Organization: "OpenConfig working group", Version: moduleVersion}},
		SupportedEncodings: encodings,
		GNMIVersion:        proto.GetExtension(pb.E_GnmiService.TypeDescriptor().ParentFile().Options(), pb.E_GnmiService).(string),
	}, nil
}

// Set is refused.
func (*Server) Set(context.Context, *pb.SetRequest) (*pb.SetResponse, error) {
	return nil, status.Error(codes.Unimplemented, "gNMI is read-only here; change BFD sessions with nicmgr, or biernic.v1.RouterService")
}

// records returns the present data. Only counters need the device, and callers at one time share a reading.
func (s *Server) records(counters bool) ([]*record, error) {
	if counters {
		if _, err, _ := s.reads.Do("", func() (any, error) { return s.source.Read() }); err != nil {
			return nil, status.Errorf(codes.Unavailable, "cannot read the BFD counters: %v", err)
		}
	}
	// These have the counters that were just read, and unlike a shared reading, they have every change up to now.
	return recordsOf(s.source.Sessions()), nil
}

// checkRequest checks what Get and Subscribe have in common.
func checkRequest(paths int, encoding pb.Encoding, models []*pb.ModelData, extensions []*gnmi_ext.Extension) error {
	switch {
	case paths > maxPaths:
		return status.Errorf(codes.InvalidArgument, "the request has %d paths, and at most %d are taken; use a wildcard", paths, maxPaths)
	case !slices.Contains(encodings, encoding):
		return status.Errorf(codes.Unimplemented, "encoding %v is not supported; use one of %v", encoding, encodings)
	case len(extensions) > 0:
		return status.Error(codes.Unimplemented, "gNMI extensions are not supported")
	}
	for _, m := range models {
		if m.GetName() != module {
			return status.Errorf(codes.Unimplemented, "model %q is not supported; there is only %s", m.GetName(), module)
		}
	}
	return nil
}
