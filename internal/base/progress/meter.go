// Package progress runs long work on all cores, and shows people how far it has come.
package progress

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"golang.org/x/term"
)

const (
	quietTime    = time.Second // work that ends sooner shows nothing
	redrawPeriod = 100 * time.Millisecond
	linePeriod   = 5 * time.Second

	clearLine = "\r\x1b[K"
)

// A Meter shows the progress of one piece of work: in place on a terminal, and otherwise as an
// occasional line. It is safe for concurrent use.
type Meter struct {
	w        io.Writer
	label    string
	terminal bool
	now      func() time.Time

	mu    sync.Mutex
	due   time.Time
	drawn bool
}

// New starts a meter. The label says what is counted, as in "planning routers".
func New(w io.Writer, label string) *Meter {
	return newMeter(w, label, IsTerminal(w) && os.Getenv("TERM") != "dumb", time.Now)
}

func newMeter(w io.Writer, label string, terminal bool, now func() time.Time) *Meter {
	return &Meter{w: w, label: label, terminal: terminal, now: now, due: now().Add(quietTime)}
}

// IsTerminal reports whether w is a terminal.
func IsTerminal(w io.Writer) bool {
	f, ok := w.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// Update notes that done of total steps are finished. A total of 0 means that it is not known.
func (m *Meter) Update(done, total int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	now := m.now()
	if now.Before(m.due) {
		return
	}
	text := fmt.Sprintf("%s: %d", m.label, done)
	if total > 0 {
		text += fmt.Sprintf(" of %d (%d%%)", total, 100*done/total)
	}
	if m.terminal {
		fmt.Fprint(m.w, clearLine, text)
		m.due, m.drawn = now.Add(redrawPeriod), true
	} else {
		fmt.Fprintln(m.w, text)
		m.due = now.Add(linePeriod)
	}
}

// Done wipes the meter off a terminal. Call it before writing anything else there.
func (m *Meter) Done() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.drawn {
		fmt.Fprint(m.w, clearLine)
		m.drawn = false
	}
}
