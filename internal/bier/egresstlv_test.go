package bier

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/tests/testkit"
)

var ospf, isis = testkit.Must(OSPF(0x8001)), testkit.Must(ISIS(0xfa))

func octets(text string) []byte {
	return testkit.Must(hex.DecodeString(strings.ReplaceAll(text, " ", "")))
}

var sound = []struct {
	name      string
	codec     Codec
	tlv       string
	want      Backup
	canonical bool
}{
	{"OSPF", ospf, "8001 0004 0001 0104", Backup{0x104, true}, true},
	{"OSPF without S", ospf, "8001 0004 0000 ffff", Backup{0xffff, false}, true},
	{"OSPF reserved bits", ospf, "8001 0004 fffe 0004", Backup{4, false}, false},
	{"OSPF padded sub-TLVs", ospf, "8001 0010 0001 0004  0007 0001 aa000000  0008 0000", Backup{4, true}, false},
	{"OSPF padding outside the length", ospf, "8001 0009 0001 0004  0007 0001 aa 000000", Backup{4, true}, false},
	{"OSPF padding left off", ospf, "8001 0009 0001 0004  0007 0001 aa", Backup{4, true}, false},
	{"IS-IS", isis, "fa 04 0001 0104", Backup{0x104, true}, true},
	{"IS-IS reserved bits", isis, "fa 04 fffe 0004", Backup{4, false}, false},
	{"IS-IS sub-TLVs", isis, "fa 09 0000 0004  07 01 aa  08 00", Backup{4, false}, false},
}

func TestWireFormat(t *testing.T) {
	for _, c := range sound {
		if got, err := c.codec.Decode(octets(c.tlv)); err != nil || got != c.want {
			t.Errorf("%s reads as %+v, %v", c.name, got, err)
		}
		if got := testkit.Must(c.codec.Encode(c.want)); bytes.Equal(got, octets(c.tlv)) != c.canonical {
			t.Errorf("%s is written as %x", c.name, got)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	errorOf := func(_ any, err error) error { return err }
	for want, err := range map[string]error{
		"OSPF TLV type is 0":                       errorOf(OSPF(0)),
		"65536, and must be 1 to 65535":            errorOf(OSPF(1 << 16)),
		"IS-IS TLV type is 256":                    errorOf(ISIS(256)),
		"has BFR-id 0":                             errorOf(isis.Encode(Backup{})),
		"BFR-id 0, which no router has":            errorOf(isis.Decode(octets("fa 04 0001 0000"))),
		"need 4 octets, and it has 3":              errorOf(ospf.Decode(octets("8001 00"))),
		"need 2 octets, and it has 0":              errorOf(isis.Decode(nil)),
		"its type is 128":                          errorOf(isis.Decode(octets("8001 0004 0001 0004"))),
		"its type is 64004":                        errorOf(ospf.Decode(octets("fa 04 0001 0004"))),
		"length is 3, and must be at least 4":      errorOf(ospf.Decode(octets("8001 0003 0001 0004"))),
		"length is 5, and its value is cut off":    errorOf(isis.Decode(octets("fa 05 0001 0004"))),
		"ends at octet 6 of 7":                     errorOf(isis.Decode(octets("fa 04 0001 0004 00"))),
		"ends at octet 8 of 12":                    errorOf(ospf.Decode(octets("8001 0004 0001 0004 00000000"))),
		"sub-TLV at offset 8: its length is 2":     errorOf(isis.Decode(octets("fa 09 0001 0004  08 00  07 02 aa"))),
		"sub-TLV at offset 8: its type and length": errorOf(ospf.Decode(octets("8001 0006 0001 0004  0007 0000"))),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// What is accepted must be what the fixed fields say, and must survive being written and read again.
func FuzzDecode(f *testing.F) {
	for _, c := range sound {
		f.Add(octets(c.tlv))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		for header, c := range map[int]Codec{4: ospf, 2: isis} {
			b, err := c.Decode(data)
			if err != nil {
				continue
			}
			if v := data[header:]; b != (Backup{uint16(v[2])<<8 | uint16(v[3]), v[1]&1 == 1}) {
				t.Errorf("%x reads as %+v", data, b)
			}
			if again, err := c.Decode(testkit.Must(c.Encode(b))); err != nil || again != b {
				t.Errorf("%+v comes back as %+v, %v", b, again, err)
			}
		}
	})
}
