package daemon

import "github.com/biernic/biernic/internal/bfdsvc"

// BFD returns the service that runs the device's BFD sessions. Requests that are set before Start keep the sessions
// that the device already runs for them.
func (d *Daemon) BFD() *bfdsvc.Service { return d.bfd }
