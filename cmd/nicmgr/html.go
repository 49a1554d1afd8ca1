package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/frr"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/check/verify"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/render/report"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/topology"
)

// subject heads a page with the file's name, and the flags that decide what is planned.
func (f *networkFlags) subject(path string, net *topology.Network) report.Subject {
	s := report.Subject{Net: net, Title: filepath.Base(path), Settings: []string{"strategy " + f.frr.Strategy.String()}}
	add := func(holds bool, words string) {
		if holds {
			s.Settings = append(s.Settings, words)
		}
	}
	add(f.frr.Strategy != frr.NoBackup, f.frr.Protect.String()+" protection")
	add(f.frr.MinCopies, "fewest copies")
	add(f.te, "BIER-TE")
	add(f.costAttr != "", "costs from "+f.costAttr)
	add(f.encap == "ethernet", "Ethernet encapsulation")
	add(f.sizes != nil, "fitted to a device")
	return s
}

// startPage returns one that has its packets, and lacks the results.
func (f *verifyFlags) startPage(path string, net *topology.Network) (*report.Walked, error) {
	page := &report.Walked{Subject: f.subject(path, net)}
	if f.plan != "" {
		page.Settings = append(page.Settings, "plan from "+filepath.Base(f.plan))
	}
	sources, err := findBFERs(net, "--from", f.from, f.domain)
	if err != nil {
		return nil, err
	}
	if sources == nil {
		all := allBFERs(net, f.domain)
		if sources, page.Candidates = report.ChooseSources(net, all), len(all); len(all) == 0 {
			return nil, badInput("--html: there is no packet to draw, as no node has a bfr-id")
		}
	}
	for _, from := range sources {
		s := verify.Packet{From: from, TE: f.te}
		if s.To, err = f.findReceivers(net, from, f.to); err != nil {
			return nil, err
		}
		if s.To = slices.DeleteFunc(s.To, func(node int) bool { return node == from }); f.te {
			s.Tree = netplan.TreeToReachable(f.domain, from, s.To)
		}
		page.Packets = append(page.Packets, s)
	}
	return page, nil
}

func (f *verifyFlags) writePage(cmd *cobra.Command, page *report.Walked) error {
	meter := progress.New(cmd.ErrOrStderr(), "drawing failures")
	defer meter.Done()
	page.Progress = meter.Update
	return f.html.write(func(file *os.File) error { return page.Write(cmd.Context(), file) })
}

func (f *simFlags) writePage(path string, net *topology.Network, nodes []netsim.Node, s *netsim.Scenario, result *netsim.Result) error {
	routers, images := netsim.HealthyTables(nodes)
	page := report.Simulated{Subject: f.subject(path, net), Scenario: s, Result: result, Verifier: verify.New(net, routers, images)}
	detection := "detection by link signal"
	if s.Silent {
		detection = "detection by BFD"
	}
	page.Settings = append(page.Settings, detection, fmt.Sprintf("%d bytes at %s", s.FrameSize, &f.rate))
	return f.html.write(func(file *os.File) error { return page.Write(file) })
}
