package topology

import (
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/biernic/biernic/internal/base/textfile"
)

const mergeTag = "!!merge"

// A decoder takes typed values from a YAML or JSON tree. It keeps the first error, and from then on returns
// zero values, so that its callers read like a list of the keys.
type decoder struct {
	err    error
	visits int // an alias is counted at each use, which is what stops a bomb
}

// A field is a value and the key that it was found under. Its value is nil if the key is absent.
type field struct {
	key   string
	value *yaml.Node
	line  int
}

// An object is a mapping whose keys are all known and distinct.
type object struct {
	fields []field
	line   int
}

func (o object) get(key string) field {
	for _, f := range o.fields {
		if f.key == key {
			return f
		}
	}
	return field{key: key, line: o.line}
}

// given reports whether the field has a value. Programs write null for a key that they mean to leave out.
func (f field) given() bool { return f.value != nil && !textfile.IsNull(f.value) }

func (d *decoder) failf(line int, format string, args ...any) {
	if d.err == nil {
		d.err = textfile.Errorf(line, format, args...)
	}
}

func (d *decoder) mismatch(f field, want string) {
	got := textfile.Quote(f.value.Value)
	switch {
	case f.value.Kind == yaml.MappingNode:
		got = "a mapping"
	case f.value.Kind == yaml.SequenceNode:
		got = "a list of " + strconv.Itoa(len(f.value.Content))
	case f.value.Value == "":
		got = "empty"
	}
	d.failf(f.line, "%s must be %s, not %s", f.key, want, got)
}

// visit follows an alias, but keeps the line where it is used.
func (d *decoder) visit(key string, v *yaml.Node) field {
	f := field{key, v, v.Line}
	if v.Kind == yaml.AliasNode {
		f.value = v.Alias
	}
	if d.visits++; d.visits > maxValues && d.err == nil {
		d.err = textfile.TooMany(f.line, maxValues, "values with aliases expanded")
	}
	return f
}

func (d *decoder) object(f field, known []string) object {
	o := object{line: f.line}
	d.addFields(&o, f, known, 1)
	return o
}

// addFields adds the keys of f that o lacks: its own first, then those that "<<" merges in.
func (d *decoder) addFields(o *object, f field, known []string, depth int) {
	if depth > textfile.MaxDepth && d.err == nil {
		d.err = textfile.TooDeep(f.line)
	}
	if f.value.Kind != yaml.MappingNode {
		d.mismatch(f, "a mapping with keys such as "+known[0]+" and "+known[1])
	}
	var merged []field
	var seen uint32
	for pair := range slices.Chunk(f.value.Content, 2) {
		if d.err != nil {
			return
		}
		key := d.visit("a key", pair[0])
		name := d.text(key)
		value := d.visit(name, pair[1])
		switch i := slices.Index(known, name); {
		case key.value.Tag == mergeTag && value.value.Kind == yaml.SequenceNode:
			merged = append(merged, d.list(value)...)
		case key.value.Tag == mergeTag:
			merged = append(merged, value)
		case i < 0:
			d.unknownKey(key.line, name, f.key, known)
		case seen&(1<<i) != 0:
			d.failf(key.line, "key %s is given twice; the first is on line %d", textfile.Quote(name), o.get(name).line)
		default:
			seen |= 1 << i
			if o.get(name).value == nil {
				value.line = key.line
				o.fields = append(o.fields, value)
			}
		}
	}
	for _, m := range merged {
		d.addFields(o, m, known, depth+1)
	}
}

func (d *decoder) unknownKey(line int, key, where string, known []string) {
	hint := ""
	if before, _, ok := strings.Cut(key, ":"); ok && slices.Contains(known, before) {
		known, hint = []string{before}, ", with a space after the colon"
	}
	d.failf(line, "unknown key %s in %s; the nearest known key is %s%s", textfile.Quote(key), where, textfile.Quote(nearest(key, known)), hint)
}

func (d *decoder) list(f field) []field {
	if !f.given() || d.err != nil {
		return nil
	}
	if f.value.Kind != yaml.SequenceNode {
		d.mismatch(f, "a list")
		return nil
	}
	items := make([]field, len(f.value.Content))
	for i, v := range f.value.Content {
		items[i] = d.visit(f.key, v)
	}
	return items
}

// pair returns the values for a link's ends a and b.
func (d *decoder) pair(f field) (ends [2]field) {
	if f.given() && (f.value.Kind != yaml.SequenceNode || len(f.value.Content) != 2) {
		d.mismatch(f, "a pair [at a, at b]")
	}
	copy(ends[:], d.list(f))
	return ends
}

// text returns a scalar as it was typed, whatever type YAML would give it.
func (d *decoder) text(f field) string {
	switch {
	case f.value == nil || d.err != nil:
	case f.value.Kind != yaml.ScalarNode:
		d.mismatch(f, "a single value")
	case len(f.value.Value) > maxText:
		d.failf(f.line, "%s is longer than %d bytes", f.key, maxText)
	default:
		return f.value.Value
	}
	return ""
}

func (d *decoder) required(o object, owner, key string) string {
	f := o.get(key)
	s := d.text(f)
	if s == "" {
		d.failf(f.line, "%s needs a value for %q", owner, key)
	}
	return s
}

// scalar returns what parse makes of the field's text, or zero if the field is not given.
func scalar[T any](d *decoder, f field, want func() string, parse func(string) (T, bool)) (v T) {
	if !f.given() || d.err != nil {
		return v
	}
	ok := f.value.Kind == yaml.ScalarNode
	if ok {
		v, ok = parse(strings.TrimSpace(d.text(f)))
	}
	if !ok {
		d.mismatch(f, want())
	}
	return v
}

func says(s string) func() string { return func() string { return s } }

// integer reads decimal, even after a leading zero, and hexadecimal.
func (d *decoder) integer(f field, low, high int64) int64 {
	want := func() string { return fmt.Sprintf("a whole number from %d to %d", low, high) }
	return scalar(d, f, want, func(s string) (int64, bool) {
		x, ok := parseNumber(s)
		return int64(x), ok && x == math.Trunc(x) && x >= float64(low) && x <= float64(high)
	})
}

func parseNumber(s string) (float64, bool) {
	if len(s) > maxText {
		return 0, false
	}
	if hex, ok := strings.CutPrefix(s, "0x"); ok {
		x, err := strconv.ParseUint(hex, 16, 64)
		return float64(x), err == nil
	}
	x, err := strconv.ParseFloat(s, 64)
	return x, err == nil && !math.IsNaN(x) && !math.IsInf(x, 0)
}

func (d *decoder) degrees(f field) float64 {
	return scalar(d, f, says("a number of degrees"), parseNumber)
}

func (d *decoder) boolean(f field) bool {
	return scalar(d, f, says("true or false"), func(s string) (bool, bool) {
		i := slices.Index([]string{"false", "true", "no", "yes", "off", "on"}, strings.ToLower(s))
		return i%2 == 1, i >= 0
	})
}

func (d *decoder) duration(f field) time.Duration {
	return scalar(d, f, says("a duration such as 50us or 1.5ms"), func(s string) (time.Duration, bool) {
		t, err := time.ParseDuration(strings.ReplaceAll(s, " ", ""))
		return t, err == nil
	})
}

func (d *decoder) address(f field) netip.Addr {
	return scalar(d, f, says("an IP address with no prefix length"), func(s string) (netip.Addr, bool) {
		a, err := netip.ParseAddr(s)
		return a, err == nil
	})
}

func (d *decoder) prefix(f field) netip.Prefix {
	return scalar(d, f, says("a prefix such as 192.0.2.0/24"), func(s string) (netip.Prefix, bool) {
		p, err := netip.ParsePrefix(s)
		return p, err == nil
	})
}

func (d *decoder) mac(f field) [6]byte {
	return scalar(d, f, says("a MAC address such as 02:00:00:00:00:01"), func(s string) (mac [6]byte, ok bool) {
		hw, err := net.ParseMAC(s)
		copy(mac[:], hw)
		return mac, err == nil && len(hw) == len(mac) && mac != [6]byte{}
	})
}
