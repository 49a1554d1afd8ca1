package store

import (
	"encoding/binary"
	"errors"
	"os"

	"go.etcd.io/bbolt"
)

// bbolt's file format, version 2. A page's header and each of its elements have 16 bytes, as has a bucket's header.
const (
	unit       = 16
	branchPage = 1
	leafPage   = 2
	bucketItem = 1

	freelistAt, transactionAt = 48, 64 // in the two meta pages
)

var errPages = errors.New("its pages form no tree")

// checkPages finds the damage on which bbolt, its own check included, would take memory without end: a page that
// leads back to itself, and one that claims more than the file has. Other damage may make it panic.
func checkPages(tx *bbolt.Tx) error {
	file, err := os.ReadFile(tx.DB().Path())
	if err != nil {
		return err
	}
	order, size, seen := binary.NativeEndian, uint64(tx.DB().Info().PageSize), map[uint64]bool{}
	fits := func(id uint64) bool { return (id+uint64(order.Uint32(file[id*size+12:])))*size < uint64(len(file)) }
	var walk func(id uint64, inline []byte) error
	walk = func(id uint64, page []byte) (err error) {
		if id != 0 {
			page = file[id*size:]
		}
		kind, count := order.Uint16(page[8:]), int(order.Uint16(page[10:]))
		if kind != leafPage && (kind != branchPage || id == 0 || count == 0) || id != 0 && (seen[id] || !fits(id)) {
			return errPages
		}
		seen[id] = true
		for i := 1; i <= count && err == nil; i++ {
			element := page[i*unit:]
			if kind == branchPage {
				err = walk(order.Uint64(element[8:]), nil)
				continue
			}
			flags, at, keySize, valueSize := order.Uint32(element), order.Uint32(element[4:]), order.Uint32(element[8:]), order.Uint32(element[12:])
			if value := element[at:][keySize:][:valueSize]; flags&bucketItem != 0 {
				err = walk(order.Uint64(value), value[unit:]) // a small bucket has no page of its own
			}
		}
		return err
	}
	for _, meta := range [][]byte{file, file[size:]} {
		if order.Uint64(meta[transactionAt:]) == uint64(tx.ID()) && !fits(order.Uint64(meta[freelistAt:])) {
			return errPages
		}
	}
	return walk(uint64(tx.Cursor().Bucket().Root()), nil)
}
