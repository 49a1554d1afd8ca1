package main

import (
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/biernic/biernic/internal/host/linkwatch"
)

func (f *serveFlags) registerDevice(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Device.Name, "device", "sim", "the `DEVICE`: pci:ADDRESS, sim, or sim:SOCKET for a running nicmgr simdev")
	f.Device.Netdevs = map[int]string{}
	flags.Var(tapsValue(f.Device.Netdevs), "netdev", "take a port's link state and BFD's next hops from this netdev, `PORT=NAME` (repeatable; default the card's own)")
	flags.DurationVar(&f.Device.LinkPoll, "link-poll", linkwatch.DefaultInterval, "how often to ask the netdevs for their link, besides following their events")
	flags.StringVar(&f.Device.Sysfs, "sysfs", "", "look for PCI devices in `DIR`")
	cobra.CheckErr(flags.MarkHidden("sysfs"))
	f.sim.register(cmd)
}

func (f *serveFlags) parseDevice(cmd *cobra.Command) error {
	kind, place, _ := strings.Cut(f.Device.Name, ":")
	if f.Device.Name != "sim" && (place == "" || kind != "sim" && kind != "pci") {
		return badInput("--device %q is none of pci:ADDRESS, sim and sim:SOCKET", f.Device.Name)
	}
	if f.Device.LinkPoll < time.Millisecond {
		return badInput("--link-poll is %v, and must be at least 1ms", f.Device.LinkPoll)
	}
	for _, name := range []string{"device-size", "tap", "host-tap", "linger"} {
		if f.Device.Name != "sim" && cmd.Flags().Changed(name) {
			return badInput("--%s is only for --device sim", name)
		}
	}
	if f.Device.Sim = f.sim.options(); kind == "pci" {
		f.Device.PCI = place
	} else {
		f.Device.SimSocket = place
	}
	return f.sim.check()
}
