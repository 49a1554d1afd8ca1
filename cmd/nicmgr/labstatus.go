package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/sim/lab"
)

func (f *labFlags) statusCommand() *cobra.Command {
	var asJSON, wait bool
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show the routers, cuts and hosts",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.inLab(func(l *lab.Lab) (err error) {
				var status *lab.Status
				if wait {
					status, err = f.wait(cmd.Context(), l)
				} else {
					status, err = l.Status(cmd.Context())
				}
				if err != nil {
					return err
				}
				return printLab(cmd, status, asJSON)
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().BoolVar(&wait, "wait", false, "first wait until BFD and OSPF have seen every cut and repair, and no neighbour waits to restore")
	f.registerTimeout(cmd)
	return cmd
}

func printLab(cmd *cobra.Command, s *lab.Status, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(cmd.OutOrStdout()).Encode(s)
	}
	w := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	row := func(cells ...string) {
		for i := range cells {
			cells[i] = apifmt.Clean(cells[i])
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	row("Router", "Address", "Daemon", "NIC", "Generation", "BFD up", "OSPF", "On backup")
	for _, r := range s.Routers {
		if r.Cut {
			r.Name += " (cut)"
		}
		if r.Daemon != "running" {
			row(r.Name, r.Address, r.Daemon, r.NIC, "?", "?", r.OSPF, "?")
			continue
		}
		row(r.Name, r.Address, r.Daemon, r.NIC, fmt.Sprint(r.Generation), fmt.Sprintf("%d of %d", r.BFDUp, r.BFDTotal), r.OSPF,
			cmp.Or(strings.Join(r.OnBackup, ", "), "-"))
	}
	if len(s.Hosts) > 0 {
		row()
		row("Host", "Address", "IPv6 address", "Routers", "Their interface")
	}
	for _, h := range s.Hosts {
		row(h.Name, h.Address, h.Address6, strings.Join(h.Routers, ", "), h.Interface)
	}
	var whole, cut []string
	for _, link := range s.Links {
		if link.Cut == "" {
			whole = append(whole, link.Name)
		} else {
			cut = append(cut, fmt.Sprintf("%s (%s)", link.Name, link.Cut))
		}
	}
	row()
	row("Links: " + cmp.Or(strings.Join(whole, ", "), "none"))
	row("Cut: " + cmp.Or(strings.Join(cut, ", "), "none"))
	if s.Settled {
		row("The lab in " + s.Dir + " has settled.")
	} else {
		row("The lab in " + s.Dir + " has not settled:")
	}
	for _, reason := range s.Unsettled {
		row("  " + reason)
	}
	return w.Flush()
}
