package main

import (
	"encoding/binary"
	"path/filepath"
	"slices"
	"testing"
)

// A sighting is a BIER frame on a wire.
type sighting struct {
	at     int64 // ns
	packet int
	bits   []int // ascending
}

// sightings returns the BIER frames that one node sent another, from the pcap files of a run at some BSL.
func sightings(t *testing.T, dir, from, to string, bsl int) (all []sighting) {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, "link*-"+from+"-"+to+".pcap"))
	for _, path := range paths {
		frames, infos := readPcap(t, path)
		for i, frame := range frames {
			header := frame[14:]
			for binary.BigEndian.Uint16(frame[12:]) == 0x8847 && header[2]&1 == 0 {
				header = header[4:]
			}
			// BFD is bare IP, or under Explicit Null.
			if ethertype := binary.BigEndian.Uint16(frame[12:]); ethertype != 0xab37 && (ethertype != 0x8847 || header[4]>>4 != 5) {
				continue
			}
			bitString, ip := header[12:12+bsl/8], header[12+bsl/8:]
			s := sighting{at: infos[i].Timestamp.UnixNano(), packet: int(binary.BigEndian.Uint16(ip[4:]))}
			for bit := range bsl {
				if bitString[bsl/8-1-bit/8]>>(bit%8)&1 != 0 {
					s.bits = append(s.bits, bit+1)
				}
			}
			all = append(all, s)
		}
	}
	return all
}

// wantCopies checks the BitStrings of all the copies of one packet that one node sent another.
func wantCopies(t *testing.T, dir, from, to string, bsl, packet int, want ...[]int) {
	t.Helper()
	var got [][]int
	for _, s := range sightings(t, dir, from, to, bsl) {
		if s.packet == packet {
			got = append(got, s.bits)
		}
	}
	if slices.SortFunc(got, slices.Compare); !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("%s sent %s packet %d with the bits %v, want %v", from, to, packet, got, want)
	}
}
