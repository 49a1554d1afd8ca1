package main

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	pb "github.com/biernic/biernic/api/biernic/v1"
	"github.com/biernic/biernic/internal/router/tables"
)

// sessionFlags describe a BFD session. Most have the name of their field in the API.
type sessionFlags struct {
	clientFlags
	session        pb.BfdSession
	port, interval uint32
	netdev         string
}

func (f *sessionFlags) register(cmd *cobra.Command) {
	flags, s := cmd.Flags(), &f.session
	flags.SortFlags = false
	flags.StringVar(&s.Peer, "peer", "", "the peer's IPv4 or IPv6 `ADDRESS`")
	flags.StringVar(&s.Local, "local", "", "our `ADDRESS` (default the kernel's choice)")
	flags.BoolVar(&s.Multihop, "multihop", false, "the peer may be several hops away (RFC 5883)")
	flags.Uint32Var(&s.MinTtl, "min-ttl", 0, "for multihop: discard packets whose TTL is below `N`")
	flags.StringVar(&f.netdev, "interface", "", "leave by the NIC's netdev `NAME`, or by a VLAN over one (default by the route)")
	flags.Uint32Var(&f.port, "port", 0, "leave by the port of that `NUMBER`")
	flags.Uint32Var(&s.Vlan, "vlan", 0, "with --port: tag the packets with this `ID`")
	flags.StringVar(&s.SourceMac, "source-mac", "", "our `MAC` (default the netdev's)")
	flags.StringVar(&s.DestinationMac, "destination-mac", "", "the next hop's `MAC` (default from the neighbour table)")
	flags.Var(labelsValue{&s.Labels}, "labels", "for multihop: push this `LIST` of labels, outermost first, such as 16003,16004")
	flags.Var(microsValue{&f.interval}, "interval", fmt.Sprintf("send and receive every `DURATION`, from 10us to 1m (default %v)", tables.DefaultInterval))
	flags.Var(microsValue{&s.TxIntervalUs}, "tx-interval", "the Desired Min TX Interval alone, a `DURATION`")
	flags.Var(microsValue{&s.RxIntervalUs}, "rx-interval", "the Required Min RX Interval alone, a `DURATION`")
	flags.Uint32Var(&s.Multiplier, "multiplier", 0, fmt.Sprintf("the peer detects a failure after `N` intervals (default %d)", tables.DefaultMultiplier))
	flags.BoolVar(&s.Passive, "passive", false, "send nothing until the peer has")
	flags.BoolVar(&s.AdminDown, "admin-down", false, "shut the session down")
	flags.BoolVar(&s.SharesFate, "shares-fate", false, "clear the C bit, which says that the session outlives the control plane")
	flags.StringVar(&s.Neighbor, "neighbor", "", "on a failure, the hardware switches over the neighbour `NAME`")
	flags.StringVar(&s.Authentication, "authentication", "", "not supported: a session with any `KIND` is refused")
	flags.BoolVar(&s.Echo, "echo", false, "not supported")
	flags.BoolVar(&s.Demand, "demand", false, "not supported")
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc("neighbor", func(cmd *cobra.Command, _ []string, prefix string) ([]string, cobra.ShellCompDirective) {
		return f.completeNeighbors(cmd, nil, prefix)
	}))
	f.registerChanging(cmd)
}

func (f *sessionFlags) check(cmd *cobra.Command, args []string) error {
	switch s := &f.session; {
	case len(args) != 1:
		return errors.New("name one session")
	case cmd.Flags().Changed("port") && f.netdev != "":
		return errors.New("give --port or --interface, not both")
	default:
		return checkUTF8(args[0], s.Peer, s.Local, f.netdev, s.SourceMac, s.DestinationMac, s.Neighbor, s.Authentication)
	}
}

// given returns the session, and the names of the fields that flags have set.
func (f *sessionFlags) given(cmd *cobra.Command, name string) (_ *pb.BfdSession, fields []string) {
	s, flags := &f.session, cmd.Flags()
	s.Name = name
	flags.Visit(func(flag *pflag.Flag) {
		field := strings.ReplaceAll(flag.Name, "-", "_")
		switch flag.Name {
		case "interval":
			fields = append(fields, "tx_interval_us", "rx_interval_us")
		case "tx-interval", "rx-interval":
			fields = append(fields, field+"_us")
		case "interface": // it ends a port, and a VLAN with that
			fields = append(fields, "port", "vlan", field)
		default:
			if s.ProtoReflect().Descriptor().Fields().ByTextName(field) != nil {
				fields = append(fields, field)
			}
		}
	})
	if !flags.Changed("tx-interval") {
		s.TxIntervalUs = f.interval
	}
	if !flags.Changed("rx-interval") {
		s.RxIntervalUs = f.interval
	}
	if flags.Changed("port") {
		s.WayOut = &pb.BfdSession_Port{Port: f.port}
	} else if f.netdev != "" {
		s.WayOut = &pb.BfdSession_Interface{Interface: f.netdev}
	}
	return s, fields
}

// A microsValue is a duration as BFD carries it.
type microsValue struct{ us *uint32 }

func (v microsValue) Set(s string) error {
	d, err := time.ParseDuration(s)
	if err != nil || d < 0 || d%time.Microsecond != 0 || d.Microseconds() > math.MaxUint32 {
		return errors.New("write whole microseconds from 10us to 1m, such as 100us or 3.3ms")
	}
	*v.us = uint32(d.Microseconds())
	return nil
}

func (v microsValue) String() string {
	if *v.us == 0 {
		return ""
	}
	return (time.Duration(*v.us) * time.Microsecond).String()
}

func (microsValue) Type() string { return "time" }

type labelsValue struct{ labels *[]uint32 }

func (v labelsValue) Set(s string) error {
	if *v.labels = nil; s == "" {
		return nil
	}
	for item := range strings.SplitSeq(s, ",") {
		label, err := strconv.ParseUint(strings.TrimSpace(item), 10, 32)
		if err != nil {
			return fmt.Errorf("%q is no label; write numbers with commas between them", item)
		}
		*v.labels = append(*v.labels, uint32(label))
	}
	return nil
}

func (v labelsValue) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(*v.labels), "[]"), " ", ",")
}

func (labelsValue) Type() string { return "list" }
