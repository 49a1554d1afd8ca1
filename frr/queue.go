package frr

import "math/bits"

// A queue is a binary heap. container/heap would box each item and call through an interface.
type queue []item

type item struct {
	key int64
	id  int32
}

func (q *queue) push(it item) {
	*q = append(*q, it)
	h, i := *q, len(*q)-1
	for i > 0 && h[(i-1)/2].key > it.key {
		h[i] = h[(i-1)/2]
		i = (i - 1) / 2
	}
	h[i] = it
}

func (q *queue) pop() item {
	h := *q
	n := len(h) - 1
	top, last := h[0], h[n]
	i := 0
	for child := 1; child < n; child = 2*i + 1 {
		// The sign bit picks the smaller child without a branch, which would be mispredicted half the time.
		child += int(uint64(h[child+1].key-h[child].key) >> 63)
		if h[child].key >= last.key {
			break
		}
		h[i], i = h[child], child
	}
	h[i] = last
	*q = h[:n]
	return top
}

// A radixQueue is quicker than a queue, but takes no key below the last that it gave (Ahuja, Mehlhorn, Orlin and
// Tarjan's radix heap). It orders equal keys in another way, so it serves only where ties do not show.
type radixQueue struct {
	last    int64
	buckets [64][]item // by the highest bit in which a key differs from last, counted from 1
	filled  uint64     // a bit for each bucket that has an item
}

func (q *radixQueue) push(it item) {
	b := bits.Len64(uint64(it.key^q.last)) & 63
	q.buckets[b] = append(q.buckets[b], it)
	q.filled |= 1 << b
}

func (q *radixQueue) pop() item {
	b := bits.TrailingZeros64(q.filled) & 63
	if items := q.buckets[b]; b > 0 {
		q.last = items[0].key
		for _, it := range items[1:] {
			q.last = min(q.last, it.key)
		}
		q.buckets[b] = items[:0]
		q.filled &^= 1 << b
		for _, it := range items { // each goes to a lower bucket
			q.push(it)
		}
	}
	n := len(q.buckets[0]) - 1
	it := q.buckets[0][n]
	if q.buckets[0] = q.buckets[0][:n]; n == 0 {
		q.filled &^= 1
	}
	return it
}
