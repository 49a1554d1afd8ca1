package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/host/linkwatch"
	"github.com/biernic/biernic/internal/serve"
)

// deviceFlags say which device the daemon manages.
type deviceFlags struct {
	device, sysfs string
	netdevs       tapsValue
	linkPoll      time.Duration
	sim           simdevFlags
}

func (f *deviceFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.device, "device", "sim", "the `DEVICE`: pci:ADDRESS, sim, or sim:SOCKET for a running nicmgr simdev")
	f.netdevs = tapsValue{}
	flags.Var(f.netdevs, "netdev", "take a port's link state and BFD's next hops from this netdev, `PORT=NAME` (repeatable; default the card's own)")
	flags.DurationVar(&f.linkPoll, "link-poll", linkwatch.DefaultInterval, "how often to ask the netdevs for their link, besides following their events")
	flags.StringVar(&f.sysfs, "sysfs", "", "look for PCI devices in `DIR`")
	cobra.CheckErr(flags.MarkHidden("sysfs"))
	f.sim.register(cmd)
}

func (f *deviceFlags) check(cmd *cobra.Command) error {
	kind, place, _ := strings.Cut(f.device, ":")
	if f.device != "sim" && (place == "" || kind != "sim" && kind != "pci") {
		return badInput("--device %q is none of pci:ADDRESS, sim and sim:SOCKET", f.device)
	}
	if f.linkPoll < time.Millisecond {
		return badInput("--link-poll is %v, and must be at least 1ms", f.linkPoll)
	}
	for _, name := range []string{"device-size", "tap", "host-tap", "linger"} {
		if f.device != "sim" && cmd.Flags().Changed(name) {
			return badInput("--%s is only for --device sim", name)
		}
	}
	return f.sim.check()
}

func (f *deviceFlags) options() serve.Device {
	d := serve.Device{Name: f.device, Sysfs: f.sysfs, Sim: f.sim.options(), Netdevs: f.netdevs, LinkPoll: f.linkPoll}
	if kind, place, _ := strings.Cut(f.device, ":"); kind == "pci" {
		d.PCI = place
	} else {
		d.SimSocket = place
	}
	return d
}
