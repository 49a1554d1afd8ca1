package gnmi

import (
	"context"
	"time"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// maxGetLeaves bounds an answer, which is held in memory whole. All of the largest device is less than half of it.
const maxGetLeaves = 1 << 18

// Get returns a notification for each path.
func (s *Server) Get(_ context.Context, request *pb.GetRequest) (*pb.GetResponse, error) {
	if err := checkRequest(len(request.Path), request.Encoding, request.UseModels, request.Extension); err != nil {
		return nil, err
	}
	if request.Type == pb.GetRequest_CONFIG {
		return nil, status.Error(codes.Unimplemented, "configuration is not served; ask for type STATE")
	}
	paths := request.Path
	if len(paths) == 0 {
		paths = []*pb.Path{nil} // the prefix itself
	}
	var patterns []*pattern
	counters := false
	for _, path := range paths {
		p, err := compile(request.Prefix, path)
		if err != nil {
			return nil, err
		}
		patterns, counters = append(patterns, p), counters || p.counters
	}
	records, err := s.records(counters)
	if err != nil {
		return nil, err
	}

	response, now, total := &pb.GetResponse{}, time.Now().UnixNano(), 0
	for _, p := range patterns {
		nodes, leaves := p.nodes(records, request.Encoding == pb.Encoding_PROTO)
		if total += leaves; total > maxGetLeaves {
			return nil, status.Errorf(codes.ResourceExhausted, "the answer has over %d leaves; subscribe ONCE instead", maxGetLeaves)
		} else if leaves == 0 {
			return nil, status.Errorf(codes.NotFound, "there is nothing at %s", p)
		}
		n := &pb.Notification{Timestamp: now, Prefix: &pb.Path{Origin: origin, Target: request.Prefix.GetTarget()}}
		for _, node := range nodes {
			n.Update = append(n.Update, &pb.Update{Path: node.path, Val: typed(node.tree, request.Encoding)})
		}
		response.Notification = append(response.Notification, n)
	}
	return response, nil
}

type node struct {
	path *pb.Path
	tree any
}

// nodes returns each node that the pattern selects, with all below it. If flat, each leaf is a node of its own.
func (p *pattern) nodes(records []*record, flat bool) (nodes []*node, leaves int) {
	byPath := map[string]*node{}
	for _, r := range records {
		for _, l := range r.leaves() {
			depth, value := p.depth(r.identity, l), l.value(r)
			if depth < 0 || value == nil {
				continue
			}
			if leaves++; flat {
				depth = len(l.names)
			}
			path := r.path(l.names[:depth])
			text := format(path.Elem)
			if byPath[text] == nil {
				byPath[text] = &node{path: path}
				nodes = append(nodes, byPath[text])
			}
			byPath[text].tree = with(byPath[text].tree, r.identity, l.names[depth:], value)
		}
	}
	return nodes, leaves
}
