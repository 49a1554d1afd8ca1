package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/sim/simdev"
)

func simdevCommand() *cobra.Command {
	var flags simdevFlags
	var socket, clock string
	cmd := &cobra.Command{
		Use:   "simdev --socket PATH",
		Short: "Run a simulated NIC in real time, for a daemon to manage",
		Long: `Simdev runs the Verilated core as a NIC whose registers are reached through a Unix socket.
Like a card, it goes on forwarding while no daemon is attached.

'nicmgr serve --device sim' starts one by itself if none listens at its socket. Run it by hand to
watch its messages, or to give only the device the privilege that TAPs need.

Taking a --tap down turns off its port's link signal, and the carrier of that port's --host-tap.
A frame for the host goes to the --host-tap of the port that it came by, or else to the first.`,
		Example: "  nicmgr simdev --socket /tmp/nic.sock --tap 0=wire0 --tap 1=wire1 --host-tap 0=bier0",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if socket == "" {
				return badInput("name the socket to listen on with --socket")
			}
			if err := flags.check(); err != nil {
				return err
			}
			return simdev.Run(cmd.Context(), socket, flags.linger, cmd.ErrOrStderr(), simdev.Options{
				Sizes: flags.deviceSizes(), WireTAPs: flags.wireTAPs, HostTAPs: flags.hostTAPs, ClockFile: clock,
			})
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().StringVar(&socket, "socket", "", "listen on the Unix socket at `PATH`")
	cmd.Flags().StringVar(&clock, "clock", "", "keep one time with the devices that name this `FILE`, and wait for any that is late")
	flags.registerWithLinger(cmd, simdev.Forever)
	return cmd
}

// simdevFlags describe a simulated device.
type simdevFlags struct {
	sizes              *driver.Sizes // nil unless --device-size is given
	wireTAPs, hostTAPs tapsValue
	linger             time.Duration
}

func (f *simdevFlags) register(cmd *cobra.Command) { f.registerWithLinger(cmd, 30*time.Second) }

func (f *simdevFlags) registerWithLinger(cmd *cobra.Command, linger time.Duration) {
	f.wireTAPs, f.hostTAPs, f.linger = tapsValue{}, tapsValue{}, linger
	flags := cmd.Flags()
	flags.Var(sizesValue{&f.sizes}, "device-size", "simulate a device of these sizes: a `LIST` such as ports=8,rows=128, or default")
	flags.Var(f.wireTAPs, "tap", "make a TAP for a simulated port's wire: `PORT=NAME`, such as 0=wire0; repeatable")
	flags.Var(f.hostTAPs, "host-tap", "make a TAP for a simulated port's host side: `PORT=NAME`; repeatable")
	flags.Var(lingerValue{&f.linger}, "linger", "end the simulated device once it has had no daemon for this `DURATION`, or forever")
}

func (f *simdevFlags) deviceSizes() driver.Sizes {
	if f.sizes == nil {
		return driver.DefaultSizes()
	}
	return *f.sizes
}

func (f *simdevFlags) check() error {
	if err := simdev.Check(f.deviceSizes(), f.wireTAPs, f.hostTAPs); err != nil {
		return badInput("%w", err)
	}
	return nil
}

func (f *simdevFlags) options() simdev.AttachOptions {
	return simdev.AttachOptions{Sizes: f.deviceSizes(), WireTAPs: f.wireTAPs, HostTAPs: f.hostTAPs, Linger: f.linger}
}

type tapsValue map[int]string

func (v tapsValue) Set(s string) error {
	number, name, found := strings.Cut(s, "=")
	port, err := strconv.Atoi(number)
	if !found || err != nil {
		return errors.New("write a port's number and an interface's name, as in 0=wire0")
	}
	if earlier, ok := v[port]; ok {
		return fmt.Errorf("port %d already has %s", port, earlier)
	}
	v[port] = name
	return nil
}

func (v tapsValue) String() string {
	var items []string
	for _, port := range slices.Sorted(maps.Keys(v)) {
		items = append(items, fmt.Sprintf("%d=%s", port, v[port]))
	}
	return strings.Join(items, ",")
}

func (tapsValue) Type() string { return "pair" }

type lingerValue struct{ linger *time.Duration }

func (v lingerValue) Set(s string) error {
	if s == "forever" {
		*v.linger = simdev.Forever
		return nil
	}
	d, err := time.ParseDuration(s)
	if err != nil || d < 0 {
		return errors.New("write a duration such as 30s, or forever")
	}
	*v.linger = d
	return nil
}

func (v lingerValue) String() string {
	if *v.linger < 0 {
		return "forever"
	}
	return v.linger.String()
}

func (lingerValue) Type() string { return "time" }
