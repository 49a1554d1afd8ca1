package simdev

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/biernic/biernic/driver"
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
	if sizes == (driver.Sizes{}) {
		sizes = driver.DefaultSizes()
	}
	if err := sizes.Check(); err != nil {
		return config{}, err
	}
	taken := map[string]bool{}
	for _, taps := range []map[int]string{wireTAPs, hostTAPs} {
		for _, port := range sortedPorts(taps) {
			name := taps[port]
			switch {
			case port < 0 || port >= sizes.Ports:
				return config{}, fmt.Errorf("TAP %s is for port %d, and the device has ports 0 to %d", name, port, sizes.Ports-1)
			case !validName(name):
				return config{}, fmt.Errorf("%q is no interface name; use 1 to %d printable ASCII characters other than space, /, : and %%",
					name, unix.IFNAMSIZ-1)
			case taken[name]:
				return config{}, fmt.Errorf("two TAPs are named %s", name)
			}
			taken[name] = true
		}
	}
	return config{sizes, maps.Clone(wireTAPs), maps.Clone(hostTAPs)}, nil
}

// validName also refuses %, from which the kernel would make a name of its own.
func validName(name string) bool {
	bad := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune("/:%", r) }
	return name != "" && name != "." && name != ".." && len(name) < unix.IFNAMSIZ && !strings.ContainsFunc(name, bad)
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
