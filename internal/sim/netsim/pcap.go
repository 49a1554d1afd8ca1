package netsim

import (
	"bufio"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
	"unicode"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/biernic/biernic/cosim"
)

// A recorder writes one pcap file for each wire that carries frames.
type recorder struct {
	paths []string // by wire
	files map[int]*pcapFile
}

type pcapFile struct {
	file   *os.File
	buffer *bufio.Writer
	writer *pcapgo.Writer
}

// newRecorder removes the files that this network's wires would write, lest one from an earlier run
// pass for traffic on a wire that is now silent.
func newRecorder(dir string, f *fabric) (*recorder, error) {
	r := &recorder{files: map[int]*pcapFile{}}
	for w := range f.wires {
		from, to := f.ends(w)
		name := fmt.Sprintf("link%d-%s-%s.pcap", w/2, fileWord(f.network.Nodes[from.Node].Name), fileWord(f.network.Nodes[to.Node].Name))
		if w%2 == 1 && strings.EqualFold(name, filepath.Base(r.paths[w-1])) {
			name = strings.TrimSuffix(name, ".pcap") + "-back.pcap"
		}
		r.paths = append(r.paths, filepath.Join(dir, name))
		if err := os.Remove(r.paths[w]); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return r, nil
}

// fileWord keeps of a name what means nothing to a file system or a shell.
func fileWord(name string) string {
	const longest = 24 // of up to four bytes each
	word := []rune(strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return '_'
	}, name))
	return string(word[:min(len(word), longest)])
}

func (r *recorder) record(wire int, at cosim.Time, frame []byte) error {
	p := r.files[wire]
	if p == nil {
		file, err := os.Create(r.paths[wire])
		if err != nil {
			return err
		}
		p = &pcapFile{file: file, buffer: bufio.NewWriter(file)}
		p.writer, r.files[wire] = pcapgo.NewWriterNanos(p.buffer), p
		if err := p.writer.WriteFileHeader(cosim.Whole, layers.LinkTypeEthernet); err != nil {
			return err
		}
	}
	info := gopacket.CaptureInfo{Timestamp: time.Unix(0, int64(at/cosim.Nanosecond)), CaptureLength: len(frame), Length: len(frame)}
	return p.writer.WritePacket(info, frame)
}

func (r *recorder) close() (err error) {
	for _, p := range r.files {
		if failed := errors.Join(p.buffer.Flush(), p.file.Close()); err == nil {
			err = failed
		}
	}
	return err
}
