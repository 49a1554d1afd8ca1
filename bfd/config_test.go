package bfd

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/driver"
)

// config returns the nth of any number of single-hop sessions.
func config(n int) Config {
	return Config{
		Local: netip.AddrFrom4([4]byte{10, 1, byte(n >> 8), byte(n)}), Peer: netip.AddrFrom4([4]byte{10, 2, byte(n >> 8), byte(n)}),
		Src: [6]byte{2, 0, 0, 0, 0, 1}, Dst: [6]byte{2, 0, 0, 0, 0, 2},
		TxInterval: 100 * time.Microsecond, RxInterval: 100 * time.Microsecond, Multiplier: 3, Latch: true, DownBit: n % 32,
	}
}

func configs(from, to int) (all []Config) {
	for n := from; n < to; n++ {
		all = append(all, config(n))
	}
	return all
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("the error is %v, want %q", err, want)
	}
}

func TestConfigCheck(t *testing.T) {
	peer := func(a string) func(*Config) { return func(c *Config) { c.Peer = netip.MustParseAddr(a) } }
	for _, c := range []struct {
		want   string
		change func(*Config)
	}{
		{"", func(c *Config) {
			c.TxInterval, c.RxInterval, c.Port, c.VLAN, c.DownBit, c.MinTTL = MinInterval, MaxInterval, 3, 4094, 31, 255
		}},
		{"", func(c *Config) { c.Multihop, c.Labels = true, []uint32{16, 17, 18, 19, 20, 21, 1<<20 - 1} }},
		{"", func(c *Config) { c.Local, c.Peer = netip.MustParseAddr("fe80::1"), netip.MustParseAddr("fe80::2") }},
		{"", func(c *Config) { c.Latch, c.DownBit = false, 99 }},
		{"both a local and a peer", func(c *Config) { c.Local = netip.Addr{} }},
		{"plain unicast", peer("224.0.0.5")}, {"plain unicast", peer("0.0.0.0")}, {"plain unicast", peer("255.255.255.255")},
		{"plain unicast", peer("fe80::1%eth0")}, {"plain unicast", peer("::ffff:10.0.0.1")},
		{"one IP version", peer("2001:db8::1")},
		{"both ends", func(c *Config) { c.Peer = c.Local }},
		{"an interval", func(c *Config) { c.TxInterval = MinInterval - time.Microsecond }},
		{"an interval", func(c *Config) { c.RxInterval = MaxInterval + time.Microsecond }},
		{"an interval", func(c *Config) { c.RxInterval++ }},
		{"multiplier", func(c *Config) { c.Multiplier = 0 }},
		{"no port 4", func(c *Config) { c.Port = 4 }},
		{"no port -1", func(c *Config) { c.Port = driver.HostPort }},
		{"VLAN 4095", func(c *Config) { c.VLAN = 4095 }},
		{"only a multihop", func(c *Config) { c.Labels = []uint32{16} }},
		{"label 15", func(c *Config) { c.Multihop, c.Labels = true, []uint32{15} }},
		{"label 1048576", func(c *Config) { c.Multihop, c.Labels = true, []uint32{1 << 20} }},
		{"at most 7", func(c *Config) { c.Multihop, c.Labels = true, []uint32{16, 17, 18, 19, 20, 21, 22, 23} }},
		{"TTL of 255", func(c *Config) { c.MinTTL = 254 }},
		{"no down bit 32", func(c *Config) { c.DownBit = 32 }},
		{"no down bit -1", func(c *Config) { c.DownBit = -1 }},
	} {
		sound := config(0)
		c.change(&sound)
		wantError(t, sound.Check(driver.DefaultSizes()), c.want)
	}
}

func TestCheck(t *testing.T) {
	sizes := driver.DefaultSizes()
	with := func(change func(*Config)) error {
		other := config(0)
		change(&other)
		return Check([]Config{config(0), other}, sizes)
	}
	wantError(t, with(func(c *Config) { c.Port = 1 }), "")
	wantError(t, with(func(c *Config) { c.VLAN = 1 }), "")
	wantError(t, with(func(c *Config) { c.Multihop = true }), "")
	wantError(t, with(func(c *Config) { c.Local = c.Local.Next() }), "two BFD sessions with 10.2.0.0 on port 0")
	wantError(t, with(func(c *Config) { c.VLAN, c.Multiplier = 7, 0 }), "10.2.0.0 on port 0, VLAN 7: the multiplier")

	// The two differ by the CRC's polynomial.
	a, b := config(0), config(1)
	a.Local, a.Peer = netip.MustParseAddr("2001:db8::1"), netip.MustParseAddr("2001:db8::")
	b.Local, b.Peer = a.Local, netip.MustParseAddr("2001:db8::41:671:db01")
	wantError(t, Check([]Config{a, b}, sizes), "change an address")

	if err := Check(configs(0, 257), sizes); !errors.Is(err, driver.ErrTooLarge) {
		t.Errorf("with one too many, the error is %v", err)
	}
	sizes.BFDSessions = 0
	wantError(t, Check(nil, sizes), "")
	wantError(t, Check(configs(0, 1), sizes), "the device has 0")
}

func TestCheckRefusesMoreThanTheEngineCanDo(t *testing.T) {
	for _, c := range []struct {
		sessions int
		tx, rx   time.Duration
		want     string
	}{{256, 50, 50, ""}, {55, 10, 10, ""}, {56, 10, 50, "5600000 packets"}, {56, 50, 10, "lengthen"}} {
		all := configs(0, c.sessions)
		for i := range all {
			all[i].TxInterval, all[i].RxInterval = c.tx*time.Microsecond, c.rx*time.Microsecond
		}
		wantError(t, Check(all, driver.DefaultSizes()), c.want)
	}
}
