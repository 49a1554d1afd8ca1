package gnmi

import (
	"maps"
	"slices"
	"strings"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

const (
	anyOne, anyLevels = "*", "..."

	origin   = "openconfig"
	maxElems = 32
)

// A pattern is a path of a request, with its prefix.
type pattern struct {
	elems    []*pb.PathElem
	leaves   map[*leaf]bool // those at or below it, whatever the keys
	counters bool           // some of them are
}

// compile refuses a path that is malformed, and one that can never have data (sections 3.3.4 and 3.5.2.4).
func compile(prefix, path *pb.Path) (*pattern, error) {
	p := &pattern{leaves: map[*leaf]bool{}}
	for _, part := range []*pb.Path{prefix, path} {
		switch o := part.GetOrigin(); {
		case o != "" && o != origin:
			return nil, status.Errorf(codes.Unimplemented, "origin %q is not supported; there is only %s", o, origin)
		case len(part.GetElem()) == 0 && len(part.GetElement()) > 0: //nolint:staticcheck // it would be taken for the root
			return nil, status.Error(codes.InvalidArgument, "a path has only the deprecated field element; use elem")
		case len(part.GetElem()) > maxElems:
			return nil, status.Errorf(codes.InvalidArgument, "a path has %d elements, and at most %d are taken", len(part.GetElem()), maxElems)
		}
		for _, e := range part.GetElem() {
			e = &pb.PathElem{Name: strings.TrimPrefix(e.GetName(), module+":"), Key: e.GetKey()}
			if err := checkElem(e); err != nil {
				return nil, err
			}
			if e.Name != anyLevels || len(p.elems) == 0 || p.elems[len(p.elems)-1].Name != anyLevels {
				p.elems = append(p.elems, e)
			}
		}
	}
	for _, l := range slices.Concat(interfaceLeaves, peerLeaves) {
		if match(p.elems, l.names, nil) >= 0 {
			p.leaves[l], p.counters = true, p.counters || l.counter
		}
	}
	if len(p.leaves) == 0 {
		return nil, status.Errorf(codes.Unimplemented, "%s is not served; there is only the state below /bfd/interfaces", p)
	}
	return p, nil
}

func checkElem(e *pb.PathElem) error {
	if e.Name == "" {
		return status.Error(codes.InvalidArgument, "an element of a path has no name")
	}
	for key := range e.Key {
		if key == "" || e.Name != anyOne && key != listKeys[e.Name] && known(e.Name) {
			return status.Errorf(codes.InvalidArgument, "%q has no key %q", e.Name, key)
		}
	}
	return nil
}

func known(name string) bool {
	return name == anyLevels || slices.ContainsFunc(slices.Concat(interfaceLeaves, peerLeaves), func(l *leaf) bool { return slices.Contains(l.names, name) })
}

// match returns how many of names the elements take at the least, or -1. Without an identity, any key's value will do.
func match(elems []*pb.PathElem, names []string, id *identity) int {
	if len(elems) == 0 {
		return 0
	}
	e, rest := elems[0], elems[1:]
	if e.Name == anyLevels {
		if n := match(rest, names, id); n >= 0 {
			return n
		}
		rest = elems
	} else if len(names) > 0 && e.Name != anyOne && e.Name != names[0] {
		return -1
	}
	if len(names) == 0 {
		return -1
	}
	for key, value := range e.Key {
		if key != listKeys[names[0]] || id != nil && value != anyOne && value != id.key(names[0]) {
			return -1
		}
	}
	if n := match(rest, names[1:], id); n >= 0 {
		return n + 1
	}
	return -1
}

// depth returns how many of a leaf's names lead to the node that the pattern selects, or -1.
func (p *pattern) depth(id identity, l *leaf) int {
	if !p.leaves[l] {
		return -1
	}
	return match(p.elems, l.names, &id)
}

func (p *pattern) String() string { return format(p.elems) }

func format(elems []*pb.PathElem) string {
	var parts []string
	for _, e := range elems {
		part := e.Name
		for _, key := range slices.Sorted(maps.Keys(e.Key)) {
			part += "[" + key + "=" + e.Key[key] + "]"
		}
		parts = append(parts, part)
	}
	return "/" + strings.Join(parts, "/")
}

func (i identity) path(names []string) *pb.Path {
	path := &pb.Path{}
	for _, name := range names {
		e := &pb.PathElem{Name: name}
		if key, isList := listKeys[name]; isList {
			e.Key = map[string]string{key: i.key(name)}
		}
		path.Elem = append(path.Elem, e)
	}
	return path
}
