package netsim

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
)

// A Result is what happened in a run.
type Result struct {
	Sent      int          `json:"sent"`
	Receivers []Receiver   `json:"receivers"`
	TTL       int          `json:"ttl"`
	Interval  float64      `json:"interval_ns"`
	Tree      []int        `json:"te_bits,omitempty"`
	Links     []Traffic    `json:"links"`
	Drops     []Drop       `json:"drops"`
	BFD       *BFDResult   `json:"bfd,omitempty"`
	Waves     *WavesResult `json:"vcd,omitempty"`
	Record    *Record      `json:"-"`

	Overflowed bool `json:"-"` // some of Drops are for full queues
}

// A Receiver is what one BFER's host got, and that of its backup egress in its stead.
type Receiver struct {
	Name       string `json:"name"`
	Received   int    `json:"received"`
	Lost       int    `json:"lost"`
	Duplicates int    `json:"duplicates"`
	Outage     int64  `json:"outage_ns"`
	GotLast    bool   `json:"got_last"` // else the outage had not ended when the stream did
	Dead       bool   `json:"dead"`
	ByBackup   int    `json:"by_backup"`        // how many of Received its backup egress delivered
	Backup     string `json:"backup,omitempty"` // that egress, if it delivered any
}

// Traffic counts the stream's frames in one direction of a link.
type Traffic struct {
	Link   int    `json:"link"`
	From   string `json:"from"`
	To     string `json:"to"`
	Frames int    `json:"frames"`
}

// A Drop is one of a router's drop counters, summed over its ports.
type Drop struct {
	Router string `json:"router"`
	Reason string `json:"reason"`
	Count  uint64 `json:"count"`
}

// A tally follows the arrivals at one receiver.
type tally struct {
	seen                          driver.Bits
	times                         []cosim.Time // of the distinct packets, in any order
	duplicates, byBackup, highest int

	logs bool
	log  []Arrival
}

func (t *tally) arrive(number int, at cosim.Time, byBackup bool) {
	if t.logs {
		t.log = append(t.log, Arrival{number, at, byBackup, t.seen.Has(number)})
	}
	if t.seen.Has(number) {
		t.duplicates++
		return
	}
	if byBackup {
		t.byBackup++
	}
	t.seen.Add(number)
	t.highest, t.times = max(t.highest, number), append(t.times, at)
}

// receiver takes the end of the stream as the end of a gap, or a receiver that never recovers would show no outage.
func (t *tally) receiver(name string, sent int, interval cosim.Time) Receiver {
	missedAtEnd := sent
	if len(t.times) > 0 {
		missedAtEnd = sent - 1 - t.highest
	}
	outage := cosim.Time(missedAtEnd) * interval
	slices.Sort(t.times)
	for i := 1; i < len(t.times); i++ {
		outage = max(outage, t.times[i]-t.times[i-1]-interval)
	}
	return Receiver{
		Name: name, Received: len(t.times), Lost: sent - len(t.times), Duplicates: t.duplicates, ByBackup: t.byBackup,
		Outage: int64(outage / cosim.Nanosecond), GotLast: missedAtEnd == 0,
	}
}

// Print writes the result for people.
func (r *Result) Print(w io.Writer) error {
	fmt.Fprintf(w, "Sent %d packets, one every %.1f ns of simulated time, with TTL %d.\n", r.Sent, r.Interval, r.TTL)
	if r.Tree != nil {
		var bits []string
		for _, bit := range r.Tree {
			bits = append(bits, strconv.Itoa(bit))
		}
		fmt.Fprintf(w, "The BIER-TE tree is %s.\n", strings.Join(bits, ","))
	}
	if r.Waves != nil {
		fmt.Fprintf(w, "In the waveforms of %s, half of the packets are sent, and any failure strikes, at %d ns.\n", r.Waves.Router, r.Waves.Failure)
	}
	fmt.Fprintln(w)
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "Receiver\tReceived\tLost\tDuplicates\tOutage")
	for _, x := range r.Receivers {
		outage := fmt.Sprintf("%d ns", x.Outage)
		switch {
		case x.Dead && x.ByBackup == 0:
			outage = "dead"
		case !x.GotLast:
			outage += ", to the end"
		}
		fmt.Fprintf(table, "%s\t%d\t%d\t%d\t%s\n", x.Name, x.Received, x.Lost, x.Duplicates, outage)
	}
	if slices.ContainsFunc(r.Receivers, func(x Receiver) bool { return x.ByBackup > 0 }) {
		fmt.Fprintln(table, "\nBackup egress\tFor\tDelivered")
	}
	for _, x := range r.Receivers {
		if x.ByBackup > 0 {
			fmt.Fprintf(table, "%s\t%s\t%d\n", x.Backup, x.Name, x.ByBackup)
		}
	}
	if len(r.Drops) > 0 {
		fmt.Fprintln(table, "\nDropped at\tReason\tCount")
	}
	for _, d := range r.Drops {
		fmt.Fprintf(table, "%s\t%s\t%d\n", d.Router, d.Reason, d.Count)
	}
	if r.BFD != nil {
		r.BFD.print(table)
	}
	return table.Flush()
}
