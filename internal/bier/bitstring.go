package bier

// Pack returns a BitString of bsl bits. Each of bits must be from 1 to bsl.
func Pack[T int | uint32](bsl int, bits []T) []byte {
	s := make([]byte, bsl/8)
	for _, bit := range bits {
		s[len(s)-1-int(bit-1)/8] |= 1 << ((bit - 1) % 8)
	}
	return s
}

// Has reports whether a bit is set.
func Has(s []byte, bit int) bool { return s[len(s)-1-(bit-1)/8]>>((bit-1)%8)&1 != 0 }

// Unpack returns the bits that are set, in ascending order.
func Unpack(s []byte) (bits []int) {
	for bit := 1; bit <= 8*len(s); bit++ {
		if Has(s, bit) {
			bits = append(bits, bit)
		}
	}
	return bits
}
