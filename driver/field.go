package driver

// A field is a range of a register's bits.
type field struct{ high, low int }

func (f field) mask() uint32 { return 1<<(f.high-f.low+1) - 1 }

func (f field) get(word uint32) uint32 { return word >> f.low & f.mask() }

func (f field) is(word uint32) bool { return f.get(word) != 0 }

func (f field) put(value uint32) uint32 { return value & f.mask() << f.low }

func (f field) when(set bool) uint32 {
	if set {
		return f.put(1)
	}
	return 0
}
