package verify

import (
	"bytes"
	"encoding/json"
	"io"

	"github.com/biernic/biernic/internal/render/planfmt"
)

// Results are the reports on one network. TE and Double may be nil.
type Results struct {
	Single *Report
	TE     *TEReport
	Double *DoubleReport
}

// HasFaults reports whether any claim is broken. Nothing is claimed for two failures.
func (r Results) HasFaults() bool {
	return len(r.Single.Faults) > 0 || r.TE != nil && len(r.TE.Faults) > 0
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
	faults := []any{}
	for _, fault := range r.Single.Faults {
		faults = append(faults, fault)
	}
	for _, fault := range r.TE.Faults {
		faults = append(faults, fault)
	}
	return json.Marshal(struct {
		plain
		Faults []any     `json:"faults"`
		TE     *TEReport `json:"te"`
	}{plain{r.Single, r.Double}, faults, r.TE})
}

// Print writes the reports for people.
func (r Results) Print(w io.Writer) error {
	var b bytes.Buffer
	r.Single.print(&b)
	if r.TE != nil {
		b.WriteByte('\n')
		r.TE.print(&b)
	}
	if r.Double != nil {
		cells, note := r.Double.Table()
		b.WriteString("\n" + planfmt.Columns(cells) + "\n" + note + "\n")
	}
	_, err := w.Write(b.Bytes())
	return err
}
