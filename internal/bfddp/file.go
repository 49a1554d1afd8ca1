package bfddp

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/biernic/biernic/internal/store"
)

const (
	fileName = "bfdd.json"

	// format is the version of the file. load must go on reading every earlier one; testdata has a sample of each.
	format = 1
)

type file struct {
	Format   int             `json:"format"`
	SHA256   string          `json:"sha256"` // of the sessions' bytes
	Sessions json.RawMessage `json:"sessions"`
}

func checksum(data []byte) string { return fmt.Sprintf("%x", sha256.Sum256(data)) }

// load returns no requests if there is no file. It never changes the file.
func load(dir string) (requests []request, err error) {
	path := filepath.Join(dir, fileName)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	var f file
	switch err = json.Unmarshal(data, &f); {
	case f.Format > format:
		return nil, fmt.Errorf("%s has format %d, and this nicmgr reads up to %d; run the newer one", path, f.Format, format)
	case err != nil:
	case f.Format < 1 || f.SHA256 != checksum(f.Sessions):
		err = errors.New("its format or checksum is wrong")
	default:
		err = json.Unmarshal(f.Sessions, &requests)
	}
	if err != nil {
		return nil, fmt.Errorf("%s %w (%w) and was left as it is; restore it, or move it away, and bfdd's sessions start anew",
			path, store.ErrDamaged, err)
	}
	return requests, nil
}

// save replaces the file, and returns once that is on disk. The daemon's lock on dir makes one temporary name safe.
func save(dir string, requests []request) error {
	sessions, err := json.Marshal(requests)
	if err != nil {
		return err
	}
	path := filepath.Join(dir, fileName)
	temporary, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o640)
	if err != nil {
		return err
	}
	err = json.NewEncoder(temporary).Encode(file{format, checksum(sessions), sessions})
	if err = cmp.Or(err, temporary.Sync(), temporary.Close()); err == nil {
		err = os.Rename(temporary.Name(), path)
	}
	if err != nil {
		_ = os.Remove(temporary.Name()) // it only takes room
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return cmp.Or(folder.Sync(), folder.Close())
}
