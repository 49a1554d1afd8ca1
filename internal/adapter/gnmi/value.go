package gnmi

import (
	"encoding/json"
	"reflect"
	"strconv"

	pb "github.com/openconfig/gnmi/proto/gnmi"
)

// typed encodes a leaf's value, or in the JSON encodings, also a tree of them. JSON can hold each that a leaf may have.
func typed(value any, encoding pb.Encoding) *pb.TypedValue {
	switch encoding {
	case pb.Encoding_JSON:
		text, _ := json.Marshal(value)
		return &pb.TypedValue{Value: &pb.TypedValue_JsonVal{JsonVal: text}}
	case pb.Encoding_JSON_IETF:
		text, _ := json.Marshal(ietf(value, module+":"))
		return &pb.TypedValue{Value: &pb.TypedValue_JsonIetfVal{JsonIetfVal: text}}
	}
	switch v := value.(type) {
	case string:
		return &pb.TypedValue{Value: &pb.TypedValue_StringVal{StringVal: v}}
	case bool:
		return &pb.TypedValue{Value: &pb.TypedValue_BoolVal{BoolVal: v}}
	}
	return &pb.TypedValue{Value: &pb.TypedValue_UintVal{UintVal: reflect.ValueOf(value).Uint()}}
}

// ietf follows RFC 7951: the outermost members name their module (section 4), and 64 bits are a string (section 6.1).
func ietf(value any, qualifier string) any {
	switch v := value.(type) {
	case uint64:
		return strconv.FormatUint(v, 10)
	case *list:
		var entries []any
		for _, entry := range v.entries {
			entries = append(entries, ietf(entry, ""))
		}
		return entries
	case container:
		members := map[string]any{}
		for name, member := range v {
			members[qualifier+name] = ietf(member, "")
		}
		return members
	}
	return value
}

// A container is a node of a tree. Its members are leaves' values, containers and lists.
type container map[string]any

type list struct {
	entries []container
	byKey   map[string]container
}

func (l *list) MarshalJSON() ([]byte, error) { return json.Marshal(l.entries) }

// with returns the tree with a leaf put in, that many names below its top. Without names, the leaf is the tree.
func with(tree any, id identity, names []string, value any) any {
	if len(names) == 0 {
		return value
	}
	if tree == nil {
		tree = container{}
	}
	c, name := tree.(container), names[0]
	if _, isList := listKeys[name]; !isList {
		c[name] = with(c[name], id, names[1:], value)
		return c
	}
	if c[name] == nil {
		c[name] = &list{byKey: map[string]container{}}
	}
	l, key := c[name].(*list), id.key(name)
	if l.byKey[key] == nil {
		l.byKey[key] = container{}
		l.entries = append(l.entries, l.byKey[key])
	}
	with(l.byKey[key], id, names[1:], value)
	return c
}
