package edge

import (
	"net/netip"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestCheckNamesTheCause(t *testing.T) {
	testkit.Check(t, Check(baseConfig()))
	flow := func(source, group string) func(*Config) {
		return func(c *Config) { c.Flows[0].Channel = channel(source, group) }
	}
	headers := func(h ...Header) func(*Config) { return func(c *Config) { c.Flows[0].Headers = h } }
	deliveries := func(d ...Delivery) func(*Config) { return func(c *Config) { c.Deliveries = d } }
	for want, spoil := range map[string]func(*Config){
		"10.0.0.9 is no multicast group":    flow("*", "10.0.0.9"),
		"224.0.0.5 is a group that never":   flow("*", "224.0.0.5"),
		"ff12::5 is a group that never":     flow("*", "ff12::5"),
		"ff01::5 is a group that never":     flow("*", "ff01::5"),
		"without a zone":                    flow("*", "::ffff:239.1.1.1"),
		"both be IPv4 or both IPv6":         flow("fd00::1", "239.1.1.1"),
		"0.0.0.0 is no unicast":             flow("0.0.0.0", "239.1.1.1"),
		"ff3e::8000:1): it is given twice":  flow("fd00::1", "ff3e::8000:1"),
		"TTL must be":                       func(c *Config) { c.Flows[0].TTL = 0 },
		"bit 257 is not within 1 to 256":    headers(Header{label, []int{257}}),
		"bit 0 is not":                      headers(Header{label, []int{0}}),
		"has no bit":                        headers(Header{label, nil}),
		"the BSL is 96":                     headers(Header{BIFT{ID: 16, BSL: 96}, []int{1}}),
		"are reserved":                      headers(Header{BIFT{ID: 3, BSL: 64}, []int{1}}),
		"20 bits":                           headers(Header{BIFT{nonMPLS.Encap, 1 << 20, 64}, []int{1}}),
		"the first header's is 256":         headers(Header{label, []int{1}}, Header{BIFT{ID: 16, BSL: 64}, []int{1}}),
		"for label 1000: it is given twice": headers(Header{label, []int{1}}, Header{label, []int{2}}),
		"65 sets":                           headers(make([]Header, 65)...),
		"of label 1000: it is given twice":  func(c *Config) { c.Tables[1] = c.Tables[0] },
		"own and proxied":                   func(c *Config) { c.Tables[0].Proxied = map[int]uint16{ownBit: 4} },
		"bit 4 has no BFR-id":               func(c *Config) { c.Tables[0].Proxied = map[int]uint16{4: 0} },
		"bit 300 is not":                    func(c *Config) { c.Tables[0].OwnBit = 300 },
		"for BFR-id 4: it is given twice":   deliveries(Delivery{Match: Match{Egress: 4}}, Delivery{Match: Match{Egress: 4}}),
		"needs a group":                     deliveries(Delivery{Match: Match{Own, Channel{Source: netip.IPv6Loopback()}}}),
		`"a b" is no name`:                  deliveries(Delivery{Interfaces: []string{"a b"}}),
		"interface red is given twice":      deliveries(Delivery{Interfaces: []string{"red", "red"}}),
		"65 interfaces":                     deliveries(Delivery{Interfaces: make([]string, 65)}),
	} {
		c := baseConfig()
		spoil(&c)
		testkit.Refused(t, Check(c), want)
	}
}

func TestCheckOptions(t *testing.T) {
	one := map[int]string{0: "port0"}
	for want, o := range map[string]Options{
		"no XDP mode":    {Netdevs: one, Interface: "bier0", Mode: "fast"},
		"1 to 11 bytes":  {Netdevs: one, Interface: "twelve-bytes"},
		`"bier%d" is no`: {Netdevs: one, Interface: "bier%d"},
		"1 to 16 ports":  {Interface: "bier0"},
		"named twice":    {Netdevs: one, Interface: "port0"},
	} {
		testkit.Refused(t, o.Check(), want)
	}
}
