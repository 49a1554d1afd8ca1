package simdev

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/host/netdev"
)

// A config is what cannot change while a device runs.
type config struct {
	Sizes              driver.Sizes
	WireTAPs, HostTAPs map[int]string
}

// Check reports whether a device can have these sizes and TAPs. It looks at no interface.
func Check(sizes driver.Sizes, wireTAPs, hostTAPs map[int]string) error {
	_, err := newConfig(sizes, wireTAPs, hostTAPs)
	return err
}

func newConfig(sizes driver.Sizes, wireTAPs, hostTAPs map[int]string) (config, error) {
	sizes = cmp.Or(sizes, driver.DefaultSizes())
	if err := sizes.Check(); err != nil {
		return config{}, err
	}
	taken := map[string]bool{}
	for _, taps := range []map[int]string{wireTAPs, hostTAPs} {
		for _, port := range sortedPorts(taps) {
			name := taps[port]
			switch err := netdev.CheckName(name, netdev.MaxName); {
			case port < 0 || port >= sizes.Ports:
				return config{}, fmt.Errorf("TAP %s is for port %d, and the device has ports 0 to %d", name, port, sizes.Ports-1)
			case err != nil:
				return config{}, err
			case taken[name]:
				return config{}, fmt.Errorf("two TAPs are named %s", name)
			}
			taken[name] = true
		}
	}
	return config{sizes, maps.Clone(wireTAPs), maps.Clone(hostTAPs)}, nil
}

// flags returns the config as `nicmgr simdev` takes it.
func (c config) flags() []string {
	flags := []string{"--device-size", c.Sizes.String()}
	for _, port := range sortedPorts(c.WireTAPs) {
		flags = append(flags, "--tap", fmt.Sprintf("%d=%s", port, c.WireTAPs[port]))
	}
	for _, port := range sortedPorts(c.HostTAPs) {
		flags = append(flags, "--host-tap", fmt.Sprintf("%d=%s", port, c.HostTAPs[port]))
	}
	return flags
}

func (c config) String() string { return strings.Join(c.flags(), " ") }

func sortedPorts(taps map[int]string) []int { return slices.Sorted(maps.Keys(taps)) }
