package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/bier"
	"github.com/biernic/biernic/internal/render/apifmt"
	"github.com/biernic/biernic/internal/router/intent"
	"github.com/biernic/biernic/internal/router/tables"
	"github.com/biernic/biernic/topology"
)

// maxInputBytes only stops an endless stream; the daemon's limit on a request is lower.
const maxInputBytes = 64 << 20

type applyFlags struct {
	clientFlags
	network        networkFlags
	failures       failureFlags
	router, tables string
	bfd            pb.BfdPolicy
	ospf           bool
	area           areaValue
	tlvs           tlvFlags
}

func applyCommand() *cobra.Command {
	var f applyFlags
	cmd := &cobra.Command{
		Use:   "apply {FILE --router NAME | --tables FILE}",
		Short: "Give the daemon a topology, or ready tables",
		Long: "Replace the daemon's intent, whole or not at all. Each packet follows the old tables or the new.\n" +
			"A FILE of - is standard input.",
		Example: "  nicmgr apply examples/seven.yaml --router B1\n" +
			"  nicmgr apply examples/seven.yaml --router B1 --fail-link B1:B6\n" +
			"  nicmgr apply examples/seven.yaml --router B1 --bfd-interval 100us\n" +
			"  nicmgr apply examples/te-nine.yaml --router B --te\n" +
			"  nicmgr apply examples/seven.yaml --router B1 --ospf\n" +
			"  nicmgr apply --tables examples/api/tables.yaml --dry-run",
		Args: f.check,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.router, "router", "", "the `NAME` of this NIC's router in the topology")
	flags.StringVar(&f.tables, "tables", "", "apply the tables in a YAML or JSON `FILE`, such as 'show intent' prints")
	f.network.registerPolicy(cmd)
	flags.Var(microsValue{&f.bfd.IntervalUs}, "bfd-interval", "watch each neighbour by a BFD session that sends every `DURATION` (default no BFD)")
	flags.Uint32Var(&f.bfd.Multiplier, "bfd-multiplier", tables.DefaultMultiplier, "with --bfd-interval: a session fails after `N` intervals without a packet")
	flags.BoolVar(&f.network.te, "te", false, "add a BIER-TE BIFT beside those of plain BIER")
	flags.BoolVar(&f.ospf, "ospf", false, "take links and costs from the ospfd that the daemon follows; a node's address is its router id")
	flags.Var(&f.area, "ospf-area", "with --ospf: follow the area `ID` (default ospfd's only area, or else the backbone)")
	f.tlvs.register(cmd)
	f.failures.register(cmd)
	flags.Lookup("fail-link").Usage = "plan without every link between two nodes, `A:B`, the link of that number, a LAN by its name, or an attachment, A:LAN (repeatable)"
	flags.Lookup("fail-node").Usage = "plan without the node `NAME` (repeatable)"
	f.registerChanging(cmd)
	return cmd
}

func (f *applyFlags) check(cmd *cobra.Command, args []string) error {
	if f.tables == "" {
		switch err := oneFile(cmd, args); {
		case len(args) == 0:
			return errors.New("name a topology file, or give --tables")
		case err != nil:
			return err
		case f.router == "":
			return errors.New("say with --router which router of the topology this NIC is")
		case f.bfd.IntervalUs == 0 && cmd.Flags().Changed("bfd-multiplier"):
			return errors.New("--bfd-multiplier needs --bfd-interval")
		case f.area != "" && !f.ospf:
			return errors.New("--ospf-area needs --ospf")
		case f.bfd.Multiplier == 0:
			return errors.New("--bfd-multiplier must be 1 to 255")
		}
		return checkUTF8(f.router, f.network.costAttr)
	}
	if len(args) > 0 {
		return errors.New("give a topology file or --tables, not both")
	}
	for _, name := range []string{
		"router", "strategy", "protect", "min-copies", "cost-attr", "encap", "fail-link", "fail-node", "bfd-interval", "bfd-multiplier",
		"te", "ospf", "ospf-area", "ospf-tlv", "isis-tlv", "ospf-tlv-type", "isis-tlv-type",
	} {
		if cmd.Flags().Changed(name) {
			return fmt.Errorf("--%s is for a topology, not for --tables", name)
		}
	}
	return nil
}

// checkUTF8 refuses what protobuf cannot carry as a string.
func checkUTF8(names ...string) error {
	for _, name := range names {
		if !utf8.ValidString(name) {
			return fmt.Errorf("%q is not UTF-8", name)
		}
	}
	return nil
}

func (f *applyFlags) run(cmd *cobra.Command, args []string) (err error) {
	request := &pb.ApplyRequest{ElectionId: f.election, DryRun: f.dryRun}
	if f.tables != "" {
		request.Intent, err = f.readTables(cmd)
	} else {
		request.Intent, err = f.readTopology(cmd, args[0])
	}
	if err != nil {
		return err
	}
	return ask(&f.clientFlags, cmd, pb.RouterServiceClient.Apply, request, func(r *pb.ApplyResponse) string {
		return fmt.Sprintf("%s Rows in the fullest BIFT: %d.\n", f.accepted(cmd, r.Outcome), r.Outcome.GetRowsUsed())
	})
}

// readInput also returns the name by which messages call the file.
func readInput(cmd *cobra.Command, path string) (name string, data []byte, err error) {
	name, in := "standard input", cmd.InOrStdin()
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return "", nil, badInput("%w", err)
		}
		defer file.Close()
		name, in = strings.ToValidUTF8(path, "?"), file
	}
	switch data, err = io.ReadAll(io.LimitReader(in, maxInputBytes+1)); {
	case err != nil:
		return "", nil, badInput("%w", err)
	case len(data) > maxInputBytes:
		return "", nil, badInput("%s is over the limit of %d MiB", name, maxInputBytes>>20)
	}
	return name, data, nil
}

func (f *applyFlags) readTables(cmd *cobra.Command) (*pb.Intent, error) {
	name, data, err := readInput(cmd, f.tables)
	if err != nil {
		return nil, err
	}
	tables, err := apifmt.ReadTables(name, data)
	if err != nil {
		return nil, badInput("%w", err)
	}
	return &pb.Intent{Form: &pb.Intent_Tables{Tables: tables}}, nil
}

func (f *applyFlags) readTopology(cmd *cobra.Command, path string) (*pb.Intent, error) {
	name, data, err := readInput(cmd, path)
	if err != nil {
		return nil, err
	}
	t := &pb.Topology{
		File: &pb.Topology_Data{Data: data}, FileName: name, CostAttribute: f.network.costAttr, Router: f.router,
		Policy: f.network.policy(&f.bfd), BackupEgressTlvs: f.tlvs.given,
	}
	if types := &f.tlvs.types; types.Ospf != 0 || types.Isis != 0 {
		t.TlvTypes = types
	}
	if f.ospf {
		t.Ospf = &pb.Ospf{Area: string(f.area)}
	}
	if utf8.Valid(data) {
		t.File = &pb.Topology_Text{Text: string(data)}
	}
	// The API has links by number, and only the file can say which those are.
	if len(f.failures.links)+len(f.failures.nodes) > 0 {
		net, err := topology.Parse(name, data, topology.Options{CostAttr: f.network.costAttr})
		if err != nil {
			return nil, err
		}
		failure, err := f.failures.failure(net)
		if err != nil {
			return nil, err
		}
		for _, link := range failure.Links {
			t.FailedLinks = append(t.FailedLinks, uint32(link))
		}
		for _, node := range failure.Nodes {
			t.FailedNodes = append(t.FailedNodes, net.Nodes[node].Name)
		}
	}
	return &pb.Intent{Form: &pb.Intent_Topology{Topology: t}}, nil
}

// policy returns the flags as the API has them.
func (f *networkFlags) policy(bfd *pb.BfdPolicy) *pb.Policy {
	p := &pb.Policy{
		Strategy: apiValue(intent.Strategies, f.frr.Strategy), Protection: apiValue(intent.Protections, f.frr.Protect),
		MinCopies: f.frr.MinCopies, NonMpls: f.options().Encap == bier.NonMPLS, Te: f.te,
	}
	if bfd.IntervalUs != 0 {
		p.Bfd = bfd
	}
	return p
}

// apiValue finds the enum value that means want, in preference to the unspecified one, which is 0.
func apiValue[E ~int32, V comparable](meanings map[E]V, want V) (found E) {
	for value, meaning := range meanings {
		if meaning == want {
			found = max(found, value)
		}
	}
	return found
}
