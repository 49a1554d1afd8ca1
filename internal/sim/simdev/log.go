package simdev

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"
)

// LogTo returns the Log for a device's process, which writes each message as a line that begins with the time.
func LogTo(w io.Writer) func(string) {
	var mu sync.Mutex
	return func(message string) {
		mu.Lock()
		defer mu.Unlock()
		fmt.Fprintln(w, time.Now().Format(time.RFC3339), message)
	}
}

// withoutTime undoes LogTo, for a daemon whose log has times of its own.
func withoutTime(line string) string {
	first, message, _ := strings.Cut(line, " ")
	if _, err := time.Parse(time.RFC3339, first); err != nil {
		return line
	}
	return message
}
