package simdev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/driver"
)

// AttachOptions say which device is wanted.
type AttachOptions struct {
	Socket             string       // its folder must exist; a lock and a log are kept beside it
	Sizes              driver.Sizes // the zero value means driver.DefaultSizes
	WireTAPs, HostTAPs map[int]string
	Linger             time.Duration // how long a device that is started now outlives its last client, or Forever
	Log                func(string)  // may be called from several goroutines
}

const attachPoll = 20 * time.Millisecond

// Attach dials the device at a socket. If there is none, it first starts one as a detached process, by running this
// same program with the argument "simdev".
func Attach(ctx context.Context, opts AttachOptions) (*Client, error) {
	want, err := newConfig(opts.Sizes, opts.WireTAPs, opts.HostTAPs)
	if err != nil {
		return nil, err
	}
	c, err := findOrStart(ctx, opts, want)
	if err != nil {
		return nil, err
	}
	if c.config.String() != want.String() {
		c.Close()
		return nil, fmt.Errorf("the simulated device at %s runs with %s, not with %s; ask for the same, or end it with `kill %d`",
			opts.Socket, c.config, want, c.pid)
	}
	return c.claim()
}

// findOrStart waits for the greeting for as long as a model's build takes.
func findOrStart(ctx context.Context, opts AttachOptions, want config) (*Client, error) {
	log := orDiscard(opts.Log)
	defer time.AfterFunc(5*time.Second, func() {
		log(fmt.Sprintf("waiting for the simulated device at %s, whose log is %s", opts.Socket, opts.Socket+logSuffix))
	}).Stop()

	var failure error // of the device that was started, should that not answer
	for waitingSince := time.Now(); ; time.Sleep(attachPoll) {
		switch c, err := meet(ctx, opts.Socket); {
		case err != nil && ctx.Err() != nil:
			return nil, context.Cause(ctx)
		case !isAbsent(err):
			return c, err
		case locked(opts.Socket):
			// Another device is just starting or ending, and has perhaps beaten ours to the lock.
			if failure = nil; time.Since(waitingSince) > patience {
				return nil, fmt.Errorf("a simulated device holds %s but does not listen at %s; end its process", opts.Socket+lockSuffix, opts.Socket)
			}
		case failure != nil:
			return nil, failure
		default:
			failure = cmp.Or(startChild(ctx, opts, want, log), error(&goneError{path: opts.Socket}))
		}
	}
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ECONNREFUSED) || errors.Is(err, driver.ErrGone)
}
