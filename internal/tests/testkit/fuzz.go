package testkit

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// OneLine fails the test unless an error's text is fit for a terminal.
func OneLine(tb testing.TB, err error) {
	tb.Helper()
	if text := err.Error(); text == "" || strings.ContainsFunc(text, unicode.IsControl) {
		tb.Errorf("the error is %q", text)
	}
}

// Mutate makes up to three changes to a message, which depend only on the seed; 0 makes none. A fuzzer that changes
// the bytes of a file seldom gets past its syntax.
func Mutate(m proto.Message, seed uint64) {
	if seed == 0 || !m.ProtoReflect().IsValid() {
		return
	}
	u := mutator{Rand: rand.New(rand.NewPCG(seed, 0))}
	for range 1 + u.IntN(3) {
		u.messages, u.texts = nil, []string{"", "x", "\x1b\n"}
		u.survey(m.ProtoReflect())
		u.change(pick(u.Rand, u.messages))
	}
}

type mutator struct {
	*rand.Rand
	messages []protoreflect.Message
	texts    []string // those of the message too, so that names meet
}

func pick[T any](r *rand.Rand, list []T) T { return list[r.IntN(len(list))] }

// survey goes by the descriptor, since the order of Range varies.
func (u *mutator) survey(m protoreflect.Message) {
	u.messages = append(u.messages, m)
	note := func(v protoreflect.Value) {
		switch v := v.Interface().(type) {
		case protoreflect.Message:
			u.survey(v)
		case string:
			u.texts = append(u.texts, v)
		}
	}
	for i, fields := 0, m.Descriptor().Fields(); i < fields.Len(); i++ {
		switch f := fields.Get(i); {
		case !m.Has(f):
		case f.IsList():
			for j := range m.Get(f).List().Len() {
				note(m.Get(f).List().Get(j))
			}
		default:
			note(m.Get(f))
		}
	}
}

func (u *mutator) change(m protoreflect.Message) {
	fields := m.Descriptor().Fields()
	if fields.Len() == 0 {
		return
	}
	switch f := fields.Get(u.IntN(fields.Len())); {
	case f.IsMap() || m.Has(f) && u.IntN(3) == 0:
		m.Clear(f)
	case f.IsList():
		list := m.Mutable(f).List()
		v := u.value(list.NewElement())
		if f.Message() != nil && list.Len() > 0 && u.IntN(4) > 0 {
			proto.Merge(v.Message().Interface(), list.Get(u.IntN(list.Len())).Message().Interface())
		}
		list.Append(v)
	default:
		m.Set(f, u.value(m.NewField(f)))
	}
}

// value returns one of the kind of zero. Numbers are small, or at a power of two.
func (u *mutator) value(zero protoreflect.Value) protoreflect.Value {
	n := pick(u.Rand, []uint32{u.Uint32N(9), 1<<u.IntN(22) + u.Uint32N(3) - 1, math.MaxUint32 >> u.IntN(2)})
	switch zero.Interface().(type) {
	case bool:
		return protoreflect.ValueOfBool(u.IntN(4) > 0)
	case uint32:
		return protoreflect.ValueOfUint32(n)
	case protoreflect.EnumNumber:
		return protoreflect.ValueOfEnum(protoreflect.EnumNumber(u.IntN(7)))
	case string:
		return protoreflect.ValueOfString(pick(u.Rand, u.texts))
	}
	return zero
}
