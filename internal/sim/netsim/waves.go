package netsim

import "github.com/biernic/biernic/cosim"

// Waves ask for one router's signals in a VCD file. Their times count from the failure, as a Record's do.
type Waves struct {
	Node        int
	Path        string
	From, Until cosim.Time
}

// A WavesResult says how to read the file.
type WavesResult struct {
	Router  string `json:"router"`
	Failure int64  `json:"failure_ns"` // on the file's clock
}

// Span returns when the sending starts and ends, counted from the failure.
func (s *Scenario) Span() (start, end cosim.Time) {
	return -cosim.Time(s.Packets/2) * s.Interval, cosim.Time(s.Packets-s.Packets/2) * s.Interval
}

// startWaves is called as the stream starts.
func (r *run) startWaves() error {
	if r.Waves == nil {
		return nil
	}
	return r.routers[r.Waves.Node].core.Trace(r.Waves.Path, r.failsAt()+r.Waves.From, r.failsAt()+r.Waves.Until)
}
