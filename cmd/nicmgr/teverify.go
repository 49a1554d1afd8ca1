package main

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/progress"
	"github.com/biernic/biernic/internal/tecase"
	"github.com/biernic/biernic/internal/verify"
	"github.com/biernic/biernic/topology"
)

// walkTrees verifies BIER-TE, and prints its report after that of the plain BIER which runs beside it.
func (f *verifyFlags) walkTrees(cmd *cobra.Command, net *topology.Network, routers []*netplan.Router, images []*driver.Image, plain *verify.Report) error {
	cases, err := tecase.New(net, f.domain, f.seed)
	if err != nil {
		return badInput("--te: %w", err)
	}
	meter := progress.New(cmd.ErrOrStderr(), "walking trees")
	trees, err := verify.RunTE(cmd.Context(), net, routers, images, verify.TEOptions{Cases: cases, Trees: f.trees, FRR: f.frr, Progress: meter.Update})
	meter.Done()
	if err != nil {
		return err
	}

	faults := []any{}
	for _, fault := range plain.Faults {
		faults = append(faults, fault)
	}
	for _, fault := range trees.Faults {
		faults = append(faults, fault)
	}
	if out := cmd.OutOrStdout(); f.json {
		err = json.NewEncoder(out).Encode(struct {
			*verify.Report
			Faults []any            `json:"faults"`
			TE     *verify.TEReport `json:"te"`
		}{plain, faults, trees})
	} else if err = plain.Print(out); err == nil {
		_, err = fmt.Fprintln(out)
		err = cmp.Or(err, trees.Print(out))
	}
	if err == nil && len(faults) > 0 {
		err = errFaults
	}
	return err
}
