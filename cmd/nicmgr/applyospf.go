package main

import (
	"encoding/binary"
	"errors"
	"net/netip"
	"strconv"
)

// areaValue is a flag that takes an OSPF area in either of ospfd's forms, and holds it as in 0.0.0.1.
type areaValue string

func (a *areaValue) Type() string   { return "area" }
func (a *areaValue) String() string { return string(*a) }

func (a *areaValue) Set(text string) error {
	id, _ := netip.ParseAddr(text)
	if n, err := strconv.ParseUint(text, 10, 32); err == nil {
		id, _ = netip.AddrFromSlice(binary.BigEndian.AppendUint32(nil, uint32(n)))
	}
	if !id.Is4() {
		return errors.New("give a number, or the form 0.0.0.1")
	}
	*a = areaValue(id.String())
	return nil
}
