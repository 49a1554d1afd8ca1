package serve

import (
	"context"
	"io"
	"log/slog"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/host/linkwatch"
	"github.com/biernic/biernic/internal/router/fault"
	"github.com/biernic/biernic/internal/sim/simdev"
)

// A Device is a card, a simulated device that is running, or else one in the state folder that is started if need be.
type Device struct {
	Name       string // for messages
	PCI, Sysfs string
	SimSocket  string
	Sim        simdev.AttachOptions
	Netdevs    map[int]string // whose links to follow; by default the card's own
	LinkPoll   time.Duration
}

type closingBus interface {
	driver.Bus
	io.Closer
}

// open returns the device's registers, and the netdevs whose links to follow.
func (d Device) open(ctx context.Context, ownSocket string, log *slog.Logger) (closingBus, map[int]string, error) {
	switch {
	case d.PCI != "":
		card, err := driver.OpenPCI(d.Sysfs, d.PCI)
		if err != nil || len(d.Netdevs) > 0 {
			return card, d.Netdevs, err
		}
		netdevs, err := card.Netdevs()
		if len(netdevs) == 0 {
			log.Warn("the card has no netdev to follow, so only the core's link signal and the API can switch over", "error", err)
		}
		return card, netdevs, nil
	case d.SimSocket != "":
		client, err := simdev.Dial(d.SimSocket)
		return client, d.Netdevs, err
	}
	d.Sim.Socket, d.Sim.Log = ownSocket, func(text string) { log.Info(text) }
	client, err := simdev.Attach(ctx, d.Sim)
	return client, d.Netdevs, err
}

// hostNetdevs returns the netdevs whose routes and neighbours BFD uses. A simulated port's is its host TAP.
func (d Device) hostNetdevs(followed map[int]string) map[int]string {
	all := map[int]string{}
	maps.Copy(all, d.Sim.HostTAPs)
	maps.Copy(all, followed)
	return all
}

func (d *daemon) checkNetdevs(netdevs map[int]string) error {
	for port, name := range netdevs {
		if ports := d.router.Sizes().Ports; port < 0 || port >= ports {
			return fault.Invalid.Errorf("netdev %q is for port %d, and the device has ports 0 to %d", name, port, ports-1)
		}
	}
	return nil
}

// followNetdevs returns once each link's state is known, so that a restart cannot take a dead link for a live one.
func (d *daemon) followNetdevs(ctx context.Context, all *errgroup.Group, netdevs map[int]string) {
	if len(netdevs) == 0 {
		return
	}
	unknown, known := maps.Clone(netdevs), make(chan struct{})
	allKnown := sync.OnceFunc(func() { close(known) })
	all.Go(func() error {
		return linkwatch.Follow(ctx, netdevs, d.Device.LinkPoll, func(port int, up bool) {
			d.router.NetdevChanged(port, up)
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
