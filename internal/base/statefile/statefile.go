// Package statefile reads and replaces files that must never be found half written: JSON with a format number and a
// checksum. The caller holds a lock on the folder.
package statefile

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// ErrDamaged marks a file that cannot be trusted.
var ErrDamaged = errors.New("is damaged")

// Damaged returns an ErrDamaged that says what to do if the file cannot be restored.
func Damaged(path string, cause error, advice string) error {
	return fmt.Errorf("%s %w (%w) and was left as it is; restore it, or %s", path, ErrDamaged, cause, advice)
}

// ErrUnsynced marks a Save that replaced the file, but cannot say that a crash would not undo that.
var ErrUnsynced = errors.New("the state folder cannot be synced")

// A File is one such file.
type File struct {
	Path   string
	Format int    // what Save writes, and the latest that Load reads
	Loss   string // what follows if the file is moved away, for the message about a damaged one
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// Load gives the content to decode, unless there is no file. It never changes the file.
func (f File) Load(decode func(content []byte) error) error {
	data, err := os.ReadFile(f.Path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var envelope struct {
		Format int             `json:"format"`
		SHA256 string          `json:"sha256"` // of the state's bytes
		State  json.RawMessage `json:"state"`
	}
	switch err = json.Unmarshal(data, &envelope); {
	case envelope.Format > f.Format:
		return fmt.Errorf("%s has format %d, and this nicmgr reads up to %d; run the newer one", f.Path, envelope.Format, f.Format)
	case err != nil:
	case envelope.Format < 1 || envelope.SHA256 != checksum(envelope.State):
		err = errors.New("its format or checksum is wrong")
	default:
		err = decode(envelope.State)
	}
	if err != nil {
		return Damaged(f.Path, err, "move it away to start "+f.Loss)
	}
	return nil
}

// Save replaces the file, and returns once that is on disk. A crash leaves the old file or the new.
func (f File) Save(content any) error {
	state, err := json.Marshal(content)
	if err != nil {
		return err
	}
	// The lock makes one name for the temporary file safe, and crashes then cannot pile such files up.
	temporary := f.Path + ".new"
	file, err := os.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err == nil {
		_, err = fmt.Fprintf(file, "{\"format\":%d,\"sha256\":%q,\"state\":%s}\n", f.Format, checksum(state), state)
		if err = cmp.Or(err, file.Sync(), file.Close()); err == nil {
			err = os.Rename(temporary, f.Path)
		}
		if err != nil {
			_ = os.Remove(temporary) // it only takes room
		}
	}
	if err != nil {
		return fmt.Errorf("saving the state: %w", err)
	}
	folder, err := os.Open(filepath.Dir(f.Path))
	if err == nil {
		err = cmp.Or(folder.Sync(), folder.Close())
	}
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnsynced, err)
	}
	return nil
}
