package simdev

import (
	"context"
	"io"
	"log"
	"os"
	"time"
)

// Run is the life of a device's process. It serves at socket until ctx ends, or no client has been attached for linger.
// Its log goes to out, with the time on each line, in place of opts.Log.
func Run(ctx context.Context, socket string, linger time.Duration, out io.Writer, opts Options) (err error) {
	tell, lines := toStarter(), log.New(out, "", 0)
	opts.Log = func(message string) {
		lines.Println(time.Now().Format(time.RFC3339), message)
		tell(news{Message: message})
	}
	defer func() {
		if err != nil {
			tell(news{Error: err.Error()})
		}
	}()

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
	tell(news{Running: true})
	return d.serve(ctx, l, linger)
}
