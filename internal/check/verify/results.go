package verify

import (
	"encoding/json"
	"slices"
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
