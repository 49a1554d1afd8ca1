package forwarder

import (
	"fmt"
	"slices"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/testbench/internal/frames"
)

func (j *job) receiveNonMPLS(packet []byte) driver.Counter {
	first, whole := frames.ParseEntry(packet)
	if !whole {
		return driver.CountTruncated
	}
	for i, b := range j.Config.BIFTs {
		if b.BIFTID != 0 && b.BIFTID == first.Label {
			return j.receiveBIER(i, false, first, packet[4:])
		}
	}
	return driver.CountUnknownBIFT
}

// receiveBIER applies the rules of RFC 8296 sections 2.1 and 2.2 to a packet whose table is known.
func (j *job) receiveBIER(table int, mpls bool, first frames.Entry, rest []byte) driver.Counter {
	bsl := j.Config.BIFTs[table].BSL
	end := frames.HeaderSize + bsl/8
	if len(rest) < end {
		return driver.CountTruncated
	}
	p := packet{mpls, first, frames.ParseHeader(rest), rest[frames.HeaderSize:end], rest[end:]}
	switch {
	case mpls && first.S == 0:
		return driver.CountBadStack
	case mpls && p.header.Nibble != frames.NibbleMPLS:
		return driver.CountBadNibble
	case p.header.Version != 0:
		return driver.CountBadVersion
	case p.header.BSL != frames.BSLCode(bsl):
		return driver.CountBadBSL
	case first.TTL == 0:
		return driver.CountExpired
	case slices.Max(p.bits) == 0:
		return driver.CountEmpty
	}
	j.noteIf(true, fmt.Sprint("BSL ", bsl))
	j.noteIf(true, fmt.Sprint("table ", table))
	if te := j.Config.BIFTs[table].TE; te != nil {
		outcome := j.receiveTE(te, &p)
		j.noteIf(len(j.Copies) > 0, fmt.Sprint("TE at BSL ", bsl))
		if outcome == driver.CountRepaired {
			j.noteIf(true, fmt.Sprint("repaired at BSL ", bsl))
			j.noteIf(!mpls, "repaired without MPLS")
			j.noteIf(slices.Contains(j.Features, "tag received") && slices.Contains(j.Features, "node label popped"),
				"repaired under a tag and a label")
		}
		return outcome
	}
	t := j.bift(table, p.header.Entropy)
	sent := t.forward(t.switchBits(p.bits))
	j.noteSwitches(t, p.bits)
	for _, r := range sent {
		if r.neighbour != NoAdjacency && j.Config.Adjacencies[r.neighbour].Port != driver.NoPort {
			j.noteEntries(t, r.bits)
		}
	}
	return j.replicate(sent, &p)
}

type packet struct {
	mpls    bool
	first   frames.Entry
	header  frames.Header
	bits    frames.BitString
	payload []byte
}

func (j *job) replicate(sent []replica, p *packet) driver.Counter {
	outcome := driver.CountForwarded
	for _, r := range sent {
		port := driver.NoPort
		if r.neighbour != NoAdjacency {
			port = j.Config.Adjacencies[r.neighbour].Port
		}
		switch {
		case port == driver.HostPort && j.Protos>>p.header.Proto&1 == 0:
			j.BadProto = true
		case port != driver.HostPort && p.first.TTL == 1:
			outcome = driver.CountExpired
		case port == driver.NoPort:
			j.noteIf(r.neighbour == NoAdjacency, "bit with no entry")
			j.noteIf(r.neighbour != NoAdjacency, "null adjacency")
			outcome = driver.CountNoRoute
		default:
			j.noteIf(p.first.TTL == 1, "delivered at TTL 1")
			j.sendBIER(r, p)
		}
	}
	return outcome
}

func (j *job) sendBIER(r replica, p *packet) {
	first, header := frames.Entry{Label: r.biftID, S: 1, TTL: p.first.TTL}, p.header
	header.Rsv = 0
	ethertype, mpls := uint16(frames.TypeNonMPLS), !j.Config.Adjacencies[r.neighbour].NonMPLS
	if header.Nibble = 0; mpls {
		ethertype, header.Nibble = frames.TypeMPLS, frames.NibbleMPLS
	}
	if mpls && p.mpls {
		first.TC = p.first.TC
	}
	j.noteIf(p.mpls && mpls, "MPLS to MPLS")
	j.noteIf(p.mpls && !mpls, "MPLS to non-MPLS")
	j.noteIf(!p.mpls && mpls, "non-MPLS to MPLS")
	j.noteIf(!p.mpls && !mpls, "non-MPLS to non-MPLS")
	j.send(r.neighbour, ethertype, first, header.Append(nil), r.bits, p.payload)
}

func (j *job) noteSwitches(t bift, bits frames.BitString) {
	for k := 1; k < len(t); k++ {
		if to := t[k].switchTo; to != 0 && bits.Has(k) {
			j.noteIf(t[to].switchTo != 0, "bit switched twice")
			j.noteIf(t[to].switchTo == 0 && bits.Has(to), "switched to a bit that is set")
			j.noteIf(t[to].switchTo == 0 && !bits.Has(to), "switched to a bit that is clear")
		}
	}
}

func (j *job) noteEntries(t bift, bits frames.BitString) {
	var primary, ecmp, takeover bool
	deepest := 0
	for k := 1; k < len(t); k++ {
		if bits.Has(k) {
			primary, ecmp, deepest = primary || !t[k].bea(), ecmp || t[k].path > 0, max(deepest, t[k].level)
			takeover = takeover || t[k].takenOver
		}
	}
	j.noteIf(ecmp, "ECMP")
	j.noteIf(takeover, "takeover")
	j.noteIf(deepest == 1, "backup")
	j.noteIf(deepest > 1, "backup of a backup")
	j.noteIf(deepest > 0 && primary, "backup merged with a primary")
}
