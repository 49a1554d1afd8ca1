package simdev

import (
	"context"
	"os"
	"time"
)

// Run is the life of a device's process. It serves at socket until ctx ends, or no client has been attached for linger.
func Run(ctx context.Context, socket string, linger time.Duration, opts Options) error {
	// Released last, so that a successor finds the names of the TAPs free.
	held, err := lock(socket)
	if err != nil {
		return err
	}
	defer held.Close()

	// Before the model is built, so that a daemon that comes meanwhile waits for this device.
	l, err := listen(ctx, socket)
	if err != nil {
		return err
	}
	defer os.Remove(socket)
	defer l.Close()

	d, err := New(ctx, opts)
	if err != nil {
		return err
	}
	defer d.Close()
	d.logf("the simulated device at %s runs as process %d", socket, os.Getpid())
	return d.serve(ctx, l, linger)
}
