package store

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime/debug"
	"time"

	"go.etcd.io/bbolt"
	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/internal/base/statefile"
)

// sumBucket has no values. Its sequence number is the XOR of the checksums of all the others' values, since bbolt
// checks only its own first two pages. That also finds a value that is missing, and costs a write only what it changes.
const sumBucket = "checksum"

func checksum(bucket string, key, value []byte) uint64 {
	sum := sha256.Sum256(append(fmt.Appendf(nil, "%q%q", bucket, key), value...))
	return binary.BigEndian.Uint64(sum[:])
}

// A database is a bbolt file whose values are checked.
type database struct{ *bbolt.DB }

func openBolt(path string) (*database, error) {
	readOnly := errors.Is(unix.Access(path, unix.W_OK), unix.EROFS) // saves then fail, but the device is still looked after
	db, err := bbolt.Open(path, 0o640, &bbolt.Options{ReadOnly: readOnly, Timeout: time.Second, FreelistType: bbolt.FreelistMapType})
	return &database{db}, err
}

// openDatabase gives take each value, whose bytes last only for that call. It never changes the file.
func openDatabase(path string, take func(bucket string, key, value []byte) error) (db *database, err error) {
	// bbolt trusts the pages that it maps, so damage can show as a panic or a bus error.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%v", p)
		}
		if err != nil && db != nil && db.DB != nil {
			db.Close()
		}
		if err != nil && !errors.Is(err, fs.ErrPermission) {
			err = statefile.Damaged(path, err, "move it and "+fileName+" away to start with no intent")
		}
	}()
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return nil, cmp.Or(err, errors.New("it is empty")) // bbolt would make a new one
	}
	if db, err = openBolt(path); err != nil {
		return nil, err
	}
	return db, db.View(func(tx *bbolt.Tx) (err error) {
		if err := checkPages(tx); err != nil {
			return err
		}
		var sum uint64
		if err := each(tx, func(bucket string, key, value []byte) error {
			sum ^= checksum(bucket, key, value)
			return nil
		}); err != nil {
			return err
		}
		if b := tx.Bucket([]byte(sumBucket)); b == nil || b.Sequence() != sum {
			return errors.New("its checksum is wrong")
		}
		for problem := range tx.Check() {
			err = cmp.Or(err, problem)
		}
		return cmp.Or(err, each(tx, take))
	})
}

func each(tx *bbolt.Tx, visit func(bucket string, key, value []byte) error) error {
	return tx.ForEach(func(name []byte, b *bbolt.Bucket) error {
		return b.ForEach(func(key, value []byte) error { return visit(string(name), key, value) })
	})
}

// A writer makes the changes of one transaction.
type writer struct {
	tx  *bbolt.Tx
	sum uint64
}

// update returns once all that change has written is on disk.
func (db *database) update(change func(*writer) error) error {
	id := -1
	err := db.Update(func(tx *bbolt.Tx) error {
		b, err := tx.CreateBucketIfNotExists([]byte(sumBucket))
		if err != nil {
			return err
		}
		w := &writer{tx, b.Sequence()}
		id, err = tx.ID(), change(w)
		return cmp.Or(err, b.SetSequence(w.sum))
	})
	if err == nil {
		return nil
	}
	// After a failure of the last sync, the transaction may be in the file all the same.
	_ = db.View(func(tx *bbolt.Tx) error {
		if tx.ID() == id {
			err = fmt.Errorf("%w: %w", statefile.ErrUnsynced, err)
		}
		return nil
	})
	return err
}

// put replaces a value, or with nil deletes it.
func (w *writer) put(bucket string, key, value []byte) error {
	b, err := w.tx.CreateBucketIfNotExists([]byte(bucket))
	if err != nil {
		return err
	}
	if old := b.Get(key); old != nil {
		w.sum ^= checksum(bucket, key, old)
	}
	if value == nil {
		return b.Delete(key)
	}
	w.sum ^= checksum(bucket, key, value)
	return b.Put(key, value)
}

func (w *writer) putJSON(bucket string, content any) error {
	value, err := json.Marshal(content)
	if err != nil {
		return err
	}
	return w.put(bucket, []byte(wholePart), value)
}
