package main

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/host/linkwatch"
	"github.com/biernic/biernic/internal/router"
	"github.com/biernic/biernic/internal/sim/simdev"
)

// deviceFlags say which device the daemon manages.
type deviceFlags struct {
	device, sysfs string
	netdevs       tapsValue
	linkPoll      time.Duration
	sim           simdevFlags
}

type closingBus interface {
	driver.Bus
	io.Closer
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
	return nil
}

// open returns the device's registers, and the netdevs whose links to follow.
func (f *deviceFlags) open(ctx context.Context, simSocket string, log *slog.Logger) (closingBus, map[int]string, error) {
	switch kind, place, _ := strings.Cut(f.device, ":"); {
	case kind == "sim" && place == "":
		client, err := f.sim.attach(ctx, simSocket, func(text string) { log.Info(text) })
		return client, f.netdevs, err
	case kind == "sim":
		client, err := simdev.Dial(place)
		return client, f.netdevs, err
	default:
		card, err := driver.OpenPCI(f.sysfs, place)
		if err != nil || len(f.netdevs) > 0 {
			return card, f.netdevs, err
		}
		netdevs, err := card.Netdevs()
		if len(netdevs) == 0 {
			log.Warn("the card has no netdev to follow, so only the core's link signal and the API can switch over", "error", err)
		}
		return card, netdevs, nil
	}
}

// hostNetdevs returns the netdevs whose routes and neighbours BFD uses. A simulated port's is its --host-tap.
func (f *deviceFlags) hostNetdevs(followed map[int]string) map[int]string {
	all := maps.Clone(f.sim.hostTAPs)
	maps.Copy(all, followed)
	return all
}

// followNetdevs returns once each link's state is known, so that a restart cannot take a dead link for a live one.
func (f *deviceFlags) followNetdevs(ctx context.Context, all *errgroup.Group, d *router.Daemon, netdevs map[int]string) {
	if len(netdevs) == 0 {
		return
	}
	unknown, known := maps.Clone(netdevs), make(chan struct{})
	allKnown := sync.OnceFunc(func() { close(known) })
	all.Go(func() error {
		return linkwatch.Follow(ctx, netdevs, f.linkPoll, func(port int, up bool) {
			d.NetdevChanged(port, up)
			if delete(unknown, port); len(unknown) == 0 {
				allKnown()
			}
		})
	})
	select {
	case <-known:
	case <-ctx.Done():
	}
}

func checkNetdevs(ctx context.Context, d *router.Daemon, netdevs map[int]string) error {
	capabilities, err := d.GetCapabilities(ctx, nil)
	for port, name := range netdevs {
		if err == nil && (port < 0 || port >= int(capabilities.Ports)) {
			return badInput("netdev %q is for port %d, and the device has ports 0 to %d", name, port, capabilities.Ports-1)
		}
	}
	return err
}
