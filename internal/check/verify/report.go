package verify

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"

	"github.com/biernic/biernic/frr"
)

// Results are the reports on one network. TE and Double may be nil.
type Results struct {
	Single *Report
	TE     *TEReport
	Double *DoubleReport
}

// Faults returns every broken claim. Nothing is claimed for two failures.
func (r Results) Faults() []Fault {
	if r.TE == nil {
		return r.Single.Faults
	}
	return append(slices.Clip(r.Single.Faults), r.TE.Faults...)
}

// MarshalJSON gives the fields of Single, with BIER-TE's faults among its own, and then the other reports.
func (r Results) MarshalJSON() ([]byte, error) {
	type plain struct {
		*Report
		Double *DoubleReport `json:"double,omitempty"`
	}
	if r.TE == nil {
		return json.Marshal(plain{r.Single, r.Double})
	}
	return json.Marshal(struct {
		plain
		Faults []Fault   `json:"faults"`
		TE     *TEReport `json:"te"`
	}{plain{r.Single, r.Double}, r.Faults(), r.TE})
}

// A Report is the result of verifying a network. docs/reference/planning.md defines its figures.
type Report struct {
	Paths         int     `json:"paths"`
	Protected     int     `json:"protected"`
	NodeProtected int     `json:"node_protected"`
	Faults        []Fault `json:"faults"`

	SRLGPaths     int            `json:"srlg_paths"`
	SRLGProtected int            `json:"srlg_protected"`
	LANPaths      int            `json:"lan_paths"`
	LANProtected  int            `json:"lan_protected"`
	LinkOnly      map[Reason]int `json:"link_only"`

	Failures        int    `json:"failures"`
	Stretch         Figure `json:"stretch"`
	RedundantCopies Figure `json:"redundant_copies"`
	MaxHops         int    `json:"max_hops"`
	MaxLabels       int    `json:"max_labels"`
	MaxRows         int    `json:"max_rows"`

	Unprotected []Unprotected `json:"unprotected"`

	EgressRepairs    int               `json:"egress_repairs"`
	SwitchDuplicates []SwitchDuplicate `json:"switch_duplicates"`
}

// A SwitchDuplicate is the known flaw of Bit Protection Switching, and no fault: while the egress is dead, a packet
// for both it and its backup egress is delivered twice if its copies part before the bit is switched.
type SwitchDuplicate struct {
	Egress       string   `json:"egress"`
	BackupEgress string   `json:"backup_egress"`
	PartedAt     []string `json:"parted_at"` // the routers that part the two bits
}

// The kinds of Fault.
const (
	Loss      = "loss"
	Duplicate = "duplicate"
	Loop      = "loop"
)

// A Fault is a broken claim.
type Fault struct {
	Kind     string   `json:"kind"`
	Failure  *Failure `json:"failure"` // nil in the healthy network
	Router   string   `json:"router"`  // where the walk began
	Receiver string   `json:"receiver"`
	At       string   `json:"at"` // where it went wrong
	Cause    string   `json:"cause"`
	When     Moment   `json:"when,omitempty"`
	Bits     []int    `json:"te_bits,omitempty"` // of the tree, in BIER-TE, where a loop has no receiver
}

// A Moment says who has noticed a failure.
type Moment string

// The moments. A dead egress's bit is walked at the first three, and a BIER-TE tree at the first and the last.
const (
	AllHaveNoticed   Moment = ""
	RepairerFirst    Moment = "before the backup egress notices"
	BackupFirst      Moment = "when only the backup egress has noticed"
	BeforeSecondBits Moment = "before the second down bits are set"
)

// A Failure is a link with its ends, a node, a shared-risk group, or a LAN, of which perhaps only one member is detached.
type Failure struct {
	Link   *int     `json:"link,omitempty"`
	Ends   []string `json:"ends,omitempty"`
	Node   string   `json:"node,omitempty"`
	SRLG   *uint32  `json:"srlg,omitempty"`
	LAN    string   `json:"lan,omitempty"`
	Member string   `json:"member,omitempty"`
}

func (f *Failure) String() string {
	switch {
	case f == nil:
		return "nothing failed"
	case f.Link != nil:
		return fmt.Sprintf("link %d (%s:%s) down", *f.Link, f.Ends[0], f.Ends[1])
	case f.Member != "":
		return fmt.Sprintf("%s detached from LAN %s", f.Member, f.LAN)
	case f.LAN != "":
		return fmt.Sprintf("LAN %s down", f.LAN)
	case f.SRLG != nil:
		return fmt.Sprintf("shared-risk group %d down", *f.SRLG)
	}
	return f.Node + " dead"
}

// An Unprotected is a path without a backup.
type Unprotected struct {
	Router string `json:"router"`
	BFRID  int    `json:"bfr_id"`
	Nbr    string `json:"nbr"`
	Link   int    `json:"link"`
	Reason Reason `json:"reason"`
}

// A Reason is the planner's, which JSON gives by name.
type Reason struct{ frr.Reason }

// MarshalText returns the name.
func (r Reason) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// A Figure sums up some samples. Without any, it is all zeros.
type Figure struct {
	Samples int     `json:"samples"`
	Mean    float64 `json:"mean"`
	Max     float64 `json:"max"`
	sum     float64
}

func (f *Figure) add(sample float64) {
	f.merge(Figure{Samples: 1, Max: sample, sum: sample})
}

func (f *Figure) merge(other Figure) {
	f.Samples, f.Max, f.sum = f.Samples+other.Samples, max(f.Max, other.Max), f.sum+other.sum
}

func (f *Figure) finish() {
	round := func(x float64) float64 { return math.Round(x*1e4) / 1e4 }
	f.Mean, f.Max = round(f.sum/float64(max(1, f.Samples))), round(f.Max)
}

// newReport counts what needs no walk.
func newReport(v *Verifier) *Report {
	r := &Report{Faults: []Fault{}, Unprotected: []Unprotected{}, LinkOnly: map[Reason]int{}, SwitchDuplicates: []SwitchDuplicate{}}
	for _, d := range v.devices {
		for _, e := range d.router.Plan.Entries {
			for i := range e.Paths {
				r.count(v, d.node, e.BFRID, &e.Paths[i])
			}
		}
		for _, a := range d.Adjacencies {
			r.MaxLabels = max(r.MaxLabels, len(a.Push))
		}
		for _, t := range d.Tables {
			r.MaxRows = max(r.MaxRows, len(t.Rows))
		}
	}
	return r
}

func (r *Report) count(v *Verifier, router, bfrID int, p *frr.Path) {
	r.Paths++
	if len(v.net.Links[p.Link].SRLGs) > 0 {
		r.SRLGPaths++
	}
	if v.net.Links[p.Link].LAN != 0 {
		r.LANPaths++
	}
	if p.Backup == nil {
		r.Unprotected = append(r.Unprotected, Unprotected{v.net.Nodes[router].Name, bfrID, v.net.Nodes[p.Nbr].Name, p.Link, Reason{whyNoBackup(p)}})
		return
	}
	r.Protected++
	if p.Backup.LAN == frr.WholeLAN {
		r.LANProtected++
	}
	if p.Backup.SRLG {
		r.SRLGProtected++
	}
	if p.Backup.Protects == frr.ProtectNode {
		r.NodeProtected++
	} else if p.Reason != frr.AsAsked {
		r.LinkOnly[Reason{p.Reason}]++
	}
}

// whyNoBackup supplies the reason that a plan from a file may lack.
func whyNoBackup(p *frr.Path) frr.Reason { return cmp.Or(p.Reason, frr.NotAsked) }

// add takes in what the walks under one failure have found.
func (r *Report) add(f *Report) {
	r.Faults, r.MaxHops = append(r.Faults, f.Faults...), max(r.MaxHops, f.MaxHops)
	r.EgressRepairs, r.SwitchDuplicates = r.EgressRepairs+f.EgressRepairs, append(r.SwitchDuplicates, f.SwitchDuplicates...)
	r.Stretch.merge(f.Stretch)
	r.RedundantCopies.merge(f.RedundantCopies)
}
