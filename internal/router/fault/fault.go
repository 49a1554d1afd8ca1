// Package fault says why the router refused or failed a call, so that each adapter can answer in its own protocol.
package fault

import (
	"errors"
	"fmt"
)

// A Kind is what a caller can do about an error.
type Kind int

// The kinds of fault.
const (
	None         Kind = iota
	Invalid           // the request is wrong
	TooLarge          // it does not fit the device or a limit
	NotFound          // it names something that does not exist
	Precondition      // the router is in no state to do it
	Deposed           // another controller has a higher election id
	Conflict          // the write was for a revision that is not the present one
	Unavailable       // the device or the host edge does not answer
	Behind            // a watcher has not kept up
	DiskFull          // the state cannot be saved for lack of room
	Disk              // the state cannot be saved, for another reason
	InDoubt           // the call failed and could not be undone
)

type marked struct {
	error
	kind Kind
}

func (m marked) Unwrap() error { return m.error }

// Errorf is fmt.Errorf for an error of this kind.
func (k Kind) Errorf(format string, args ...any) error { return marked{fmt.Errorf(format, args...), k} }

// Mark gives an error this kind, unless it has one or is nil.
func (k Kind) Mark(err error) error {
	if err == nil || Of(err) != None {
		return err
	}
	return marked{err, k}
}

// Of returns an error's kind.
func Of(err error) Kind {
	m, _ := errors.AsType[marked](err)
	return m.kind
}
