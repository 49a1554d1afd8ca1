package intent

import (
	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/router/tables"
)

// Needs returns how much of a device a daemon would fill for a message, or the error with which it would refuse it.
func Needs(m *pb.Intent, sizes driver.Sizes) (needs driver.Sizes, err error) {
	named, _, err := Restore(m).Tables(sizes)
	if err != nil {
		return needs, err
	}
	c, err := tables.Compile(named, tables.Slots{}, sizes)
	if err != nil {
		return needs, err
	}
	needs = c.Image.Needs()
	needs.BFDSessions = len(named.BfdSessions)
	return needs, nil
}
