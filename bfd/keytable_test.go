package bfd

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/biernic/biernic/driver"
)

// fits decides by augmenting paths whether each key can have a place of its own.
func fits(keys []driver.BFDKey, sizes driver.Sizes) bool {
	holder := map[int]driver.BFDKey{}
	var seat func(key driver.BFDKey, tried map[int]bool) bool
	seat = func(key driver.BFDKey, tried map[int]bool) bool {
		for _, place := range key.Places(sizes) {
			if tried[place] {
				continue
			}
			tried[place] = true
			if other, taken := holder[place]; !taken || seat(other, tried) {
				holder[place] = key
				return true
			}
		}
		return false
	}
	for _, key := range keys {
		if !seat(key, map[int]bool{}) {
			return false
		}
	}
	return true
}

// The table is far smaller and fuller than any device's, so that ways are long and often closed.
func TestKeyTableRefusesOnlyWhatCannotFit(t *testing.T) {
	random, sizes := rand.New(rand.NewPCG(1, 2)), driver.Sizes{BFDSessions: 4}
	table, refusals := newKeyTable(sizes), 0
	var keys []driver.BFDKey
	for range 5000 {
		key := driver.BFDKey{Value: random.Uint32()}
		err := table.put(driver.BFDEntry{Valid: true, Key: key, Session: int(key.Value)})
		if want := fits(append(keys, key), sizes); want != (err == nil) || !want && !errors.Is(err, errNoPlace) {
			t.Fatalf("with %d keys, put returns %v", len(keys), err)
		}
		if err == nil {
			keys = append(keys, key)
		} else {
			refusals++
			obstacles := table.obstacles(key)
			evicted := obstacles[random.IntN(len(obstacles))].Key
			if err := errors.Join(table.remove(evicted), table.put(driver.BFDEntry{Valid: true, Key: key, Session: int(key.Value)})); err != nil {
				t.Fatalf("without an obstacle: %v", err)
			}
			for i := range keys {
				if keys[i] == evicted {
					keys[i] = key
				}
			}
		}
		if i := random.IntN(len(keys)); random.IntN(2) == 0 {
			if err := table.remove(keys[i]); err != nil {
				t.Fatal(err)
			}
			keys = append(keys[:i], keys[i+1:]...)
		}

		valid := 0
		for _, e := range table.entries {
			if e.Valid {
				valid++
			}
		}
		for _, key := range keys {
			if place := table.find(key); place < 0 || table.entries[place].Session != int(key.Value) || valid != len(keys) {
				t.Fatalf("%+v is in place %d, and %d entries hold %d keys", key, place, valid, len(keys))
			}
		}
	}
	if refusals < 100 {
		t.Errorf("the table was full only %d times", refusals)
	}
}

// A CRC is linear, so a plan that counts through some bits could put its keys in few places.
func TestUsualAddressPlansFillADevice(t *testing.T) {
	counting := func(base string, shift int) func(int, *Config) {
		return func(n int, c *Config) {
			b := netip.MustParseAddr(base).AsSlice()
			c.Local, _ = netip.AddrFromSlice(b)
			b[len(b)-1]++
			for bit := range 12 {
				b[len(b)-1-(shift+bit)/8] ^= byte(n >> bit & 1 << ((shift + bit) % 8))
			}
			if c.Peer, _ = netip.AddrFromSlice(b); shift == 0 {
				c.Local = netip.MustParseAddr(map[bool]string{true: "192.0.2.1", false: "fd00::1"}[c.Peer.Is4()])
			}
		}
	}
	for name, plan := range map[string]func(int, *Config){
		"one IPv4 subnet": counting("10.0.0.0", 0), "/31s": counting("10.0.0.0", 1), "/30s": counting("10.0.0.0", 2),
		"/24s": counting("10.0.0.0", 8), "one IPv6 subnet": counting("2001:db8::", 0), "/127s": counting("2001:db8::", 1),
		"/64s": counting("2001:db8::", 64), "/48s": counting("2001:db8::", 80),
		"VLANs":           func(n int, c *Config) { c.Peer, c.VLAN, c.Port = config(0).Peer, uint16(n%2048), n/2048 },
		"VLANs and ports": func(n int, c *Config) { c.Peer, c.VLAN, c.Port = config(0).Peer, uint16(n/4), n%4 },
		"/24s on VLANs":   func(n int, c *Config) { counting("10.0.0.0", 8)(n, c); c.VLAN = uint16(n % 2048) },
		"/31s on ports":   func(n int, c *Config) { counting("10.0.0.0", 1)(n, c); c.Port = n % 4 },
		"pairs":           func(int, *Config) {},
	} {
		for _, multihop := range []bool{false, true} {
			for sessions := 32; sessions <= 4096; sessions *= 2 {
				sizes, all := driver.DefaultSizes(), configs(0, sessions)
				sizes.BFDSessions = sessions
				for n := range all {
					plan(n, &all[n])
					all[n].Multihop, all[n].TxInterval, all[n].RxInterval = multihop, time.Second, time.Second
				}
				if err := Check(all, sizes); err != nil {
					t.Errorf("%d of %s, multihop %t: %v", sessions, name, multihop, err)
				}
			}
		}
	}
}
