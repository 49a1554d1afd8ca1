package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/cosim"
	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/base/progress"
	"github.com/biernic/biernic/internal/netplan"
	"github.com/biernic/biernic/internal/sim/netsim"
	"github.com/biernic/biernic/topology"
)

type simFlags struct {
	networkFlags
	failureFlags
	detectFlags
	from, pcapDir, teBits          string
	to                             []string
	packets, frameSize, flows, ttl int
	rate                           rate
	reconverge                     time.Duration
	html                           output
	vcd                            waveFlags
}

func simCommand() *cobra.Command {
	f := simFlags{rate: 10e9}
	cmd := &cobra.Command{
		Use:   "sim FILE --from NAME",
		Short: "Send multicast through one simulated NIC for each router, and break the network",
		Long: "Send a multicast stream through one Verilated NIC for each router, and show what every receiver got.\n" +
			"Failures strike once half of the packets are sent. Losses are a result, and give status 0.",
		Example: "  nicmgr sim examples/seven.yaml --from B1 --fail-link B1:B6 --html seven.html\n" +
			"  nicmgr sim examples/seven.yaml --from B1 --fail-link B1:B6 --detect bfd --bfd-interval 50us\n" +
			"  nicmgr sim examples/seven.yaml --from B1 --to B5 --fail-node B6 --strategy none --reconverge 100us\n" +
			"  nicmgr sim examples/egress-eight.yaml --from A --to D --fail-node D\n" +
			"  nicmgr sim examples/te-nine.yaml --from A --te --te-bits 58,52,39,36,44,4,1 --fail-node C",
		Args: oneFile,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.from, "from", "", "the `NAME` of the router that sends")
	flags.StringArrayVar(&f.to, "to", nil, "the `NAME` of a receiver (repeatable; default every other BFER)")
	f.failureFlags.register(cmd)
	f.detectFlags.register(cmd)
	flags.DurationVar(&f.reconverge, "reconverge", 0, "give all routers new tables this long after the failure, such as 50us (default never)")
	flags.IntVar(&f.packets, "packets", 1000, "send `N` packets")
	flags.IntVar(&f.frameSize, "frame-size", 512, "`BYTES` in the first hop's BIER frame, FCS included")
	flags.Var(&f.rate, "rate", "the stream's `RATE` on the wire, up to 100G; with BFD, the default falls until the stream outlasts detection")
	flags.IntVar(&f.flows, "flows", 1, "use `N` entropy values in turn, which spreads the stream over equal-cost paths")
	flags.IntVar(&f.ttl, "ttl", 0, "send with a TTL of `N` (default enough for the longest repaired path)")
	flags.StringVar(&f.pcapDir, "pcap-dir", "", "write a pcap file to `DIR` for each direction of each link that carries frames")
	f.html.register(cmd, "html", "also write a web page to `FILE` that draws the paths and each receiver's arrivals")
	f.vcd.register(cmd)
	f.networkFlags.register(cmd)
	flags.StringVar(&f.teBits, "te-bits", "", "with --te, send along the tree of these bits, a `LIST` such as 39,36,44,1 (default shortest paths)")
	cobra.CheckErr(cmd.MarkFlagRequired("from"))
	return cmd
}

func (f *simFlags) run(cmd *cobra.Command, path string) error {
	if err := cmp.Or(f.html.check(cmd, path), f.vcd.check(cmd, path, f.html.path)); err != nil {
		return err
	}
	net, err := f.readNetwork(cmd, path)
	if err != nil {
		return err
	}
	scenario, err := f.scenario(cmd, net)
	if err != nil {
		return err
	}
	given := cmd.Flags().Changed
	setup := netsim.Setup{
		Options: f.options(), Sizes: f.sizes, Reconverges: given("reconverge"), Rate: (*netsim.Rate)(&f.rate),
		FixedRate: given("rate"), FixedPackets: given("packets"), FixedTree: given("te-bits"), FixedInterval: given("bfd-interval"),
		Compile: func(b *netplan.Builder, use func(*netplan.Router, *driver.Image)) error {
			return f.compile(cmd, b, allNodes(net), use)
		},
		Warn: func(format string, args ...any) { warn(cmd, format, args...) },
	}
	nodes, err := setup.Nodes(net, scenario)
	if err != nil {
		return err
	}
	if scenario.Waves, err = f.vcd.waves(cmd, net, scenario); err != nil {
		return err
	}
	if scenario.BFD != nil {
		if err := scenario.BFD.Check(net, nodes); err != nil {
			return err
		}
	}
	if !given("ttl") {
		meter := progress.New(cmd.ErrOrStderr(), "finding the longest repair")
		scenario.TTL, err = netsim.EnoughTTL(cmd.Context(), net, nodes, scenario, meter.Update)
		if meter.Done(); err != nil {
			return err
		}
	}
	if f.pcapDir != "" {
		if err := os.MkdirAll(f.pcapDir, 0o777); err != nil {
			return badInput("--pcap-dir: %w", err)
		}
	}

	loading, sending := progress.New(cmd.ErrOrStderr(), "loading routers"), progress.New(cmd.ErrOrStderr(), "sending packets")
	starting := progress.New(cmd.ErrOrStderr(), "bringing BFD sessions Up")
	wipe := func() { loading.Done(); starting.Done(); sending.Done() }
	var result *netsim.Result
	err = f.vcd.around(scenario, func() (err error) {
		result, err = netsim.Run(cmd.Context(), net, nodes, scenario, netsim.Hooks{
			Log:     func(text string) { wipe(); fmt.Fprintln(cmd.ErrOrStderr(), "nicmgr:", text) },
			Loading: loading.Update, Starting: starting.Update, Sending: sending.Update,
		})
		return err
	})
	wipe()
	if err != nil {
		return err
	}
	if result.Overflowed {
		cause := "labels or redundant copies"
		if slices.ContainsFunc(result.Receivers, func(r netsim.Receiver) bool { return r.Dead }) {
			cause = "labels, redundant copies, or a dead receiver's bit that circled until BFD had noticed"
		}
		warn(cmd, "queues overflowed: with %s, some link was offered more than 100G; try a lower --rate", cause)
	}
	if f.json {
		err = json.NewEncoder(cmd.OutOrStdout()).Encode(result)
	} else {
		err = result.Print(cmd.OutOrStdout())
	}
	if err != nil || !f.html.wanted() {
		return err
	}
	return f.writePage(path, net, nodes, scenario, result)
}

// scenario checks the flags against the network.
func (f *simFlags) scenario(cmd *cobra.Command, net *topology.Network) (s *netsim.Scenario, err error) {
	if len(net.Nodes) > netsim.MaxRouters {
		return nil, badInput("the network has %d nodes, and sim runs at most %d", len(net.Nodes), netsim.MaxRouters)
	}
	if shortest := netsim.MinFrameSize(net.BSL); !cmd.Flags().Changed("frame-size") {
		f.frameSize = max(f.frameSize, shortest)
	}
	for _, limit := range []struct {
		flag               string
		value, least, most int
	}{
		{"packets", f.packets, 1, netsim.MaxPackets},
		{"frame-size", f.frameSize, netsim.MinFrameSize(net.BSL), netsim.MaxFrameSize},
		{"flows", f.flows, 1, netsim.MaxFlows},
		{"ttl", f.ttl, 0, maxTTL},
	} {
		if limit.value < limit.least || limit.value > limit.most {
			return nil, badInput("--%s is %d, and must be from %d to %d", limit.flag, limit.value, limit.least, limit.most)
		}
	}
	s = &netsim.Scenario{
		Encap: f.options().Encap, Packets: f.packets, FrameSize: f.frameSize, Flows: f.flows, TTL: f.ttl,
		Interval: netsim.Rate(f.rate).Interval(f.frameSize), Reconverge: cosim.FromDuration(f.reconverge), PcapDir: f.pcapDir,
		Silent: f.detect == "bfd", Record: f.html.wanted(),
	}
	if f.reconverge < 0 || f.reconverge > time.Hour {
		return nil, badInput("--reconverge is %v, and must be from 0 to 1h", f.reconverge)
	}
	if s.Interval > netsim.Forever/cosim.Time(f.packets) {
		return nil, badInput("%d packets at %s would take weeks of simulated time; raise --rate", f.packets, &f.rate)
	}
	if s.BFD, err = f.timers(); err != nil {
		return nil, err
	}
	if s.Failure, err = f.failure(net); err != nil {
		return nil, err
	}
	sender, err := findBFERs(net, "--from", []string{f.from}, nil)
	if err != nil {
		return nil, err
	}
	if s.From = sender[0]; f.te {
		return s, f.plantTree(cmd, net, s)
	}
	if cmd.Flags().Changed("te-bits") {
		return nil, badInput("--te-bits needs --te")
	}
	s.To, err = f.findReceivers(net, s.From, f.to)
	return s, err
}
