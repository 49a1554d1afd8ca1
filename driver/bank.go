package driver

import (
	"encoding/binary"
	"errors"
	"math/bits"
)

// ErrRefused means that the core did not take a write to a bank, since packets could see that bank.
var ErrRefused = errors.New("the device refused a write to a bank that is in use")

// A Place is one register of a bank.
type Place struct {
	table   int // the table that must be selected, or anyTable
	address uint32
}

const anyTable = -1

// A Word is the value that a register of a bank must have.
type Word struct {
	Place Place
	Value uint32
}

// Encode returns every word that matters to a bank that holds the image, whatever it held before.
func (d *Device) Encode(img *Image) ([]Word, error) {
	if err := img.Check(d.sizes); err != nil {
		return nil, err
	}
	e := encoder{Device: d, table: anyTable}
	e.put(regBankNode, fieldBankNodeLabel.put(img.NodeLabel)|fieldBankNodeValid.when(img.NodeLabel != 0))
	for i := range d.sizes.Ports {
		e.port(i, at(img.Ports, i))
	}
	for i := range d.sizes.Adjacencies {
		if i < len(img.Adjacencies) {
			e.adjacency(i, &img.Adjacencies[i])
		} else {
			e.put(regAdjacencyFormat(i), 0)
		}
	}
	e.labels(img)
	for e.table = range d.sizes.Tables {
		e.bift(new(at(img.Tables, e.table)), img.Adjacencies)
	}
	return e.words, nil
}

// Write writes words to a bank, which must be the spare one and no longer draining. Nothing that it writes
// is seen by a packet before Commit.
func (d *Device) Write(bank int, words []Word) error {
	a := d.access()
	a.write(regAcknowledge, 0)
	d.visit(a, bank, words, func(w *Word) { a.write(w.Place.address, w.Value) })
	if fieldStatusRefused.is(a.read(regStatus)) {
		return ErrRefused
	}
	return a.err
}

// ReadWords replaces the words' values with those that a bank holds.
func (d *Device) ReadWords(bank int, words []Word) error {
	a := d.access()
	d.visit(a, bank, words, func(w *Word) { w.Value = a.read(w.Place.address) })
	return a.err
}

// visit calls do for each word, with its bank and table selected.
func (d *Device) visit(a *access, bank int, words []Word, do func(*Word)) {
	d.selectMu.Lock()
	defer d.selectMu.Unlock()
	selected := anyTable
	for i := range words {
		if table := words[i].Place.table; selected == anyTable || table != anyTable && table != selected {
			selected = max(table, 0)
			a.selectTable(bank, selected)
		}
		do(&words[i])
	}
}

// Commit makes a bank the active one, by one posted write. The core ignores it after a refused Write.
func (d *Device) Commit(bank int) error {
	return d.bus.Write32(regCommit, fieldCommitBank.put(uint32(bank)))
}

func (a *access) selectTable(bank, table int) {
	a.write(regSelect, fieldSelectBank.put(uint32(bank))|fieldSelectTable.put(uint32(table)))
}

const nullPortField = 31

func (d *Device) portField(port int) uint32 {
	switch port {
	case HostPort:
		return uint32(d.sizes.Ports)
	case NoPort:
		return nullPortField
	}
	return uint32(port)
}

type encoder struct {
	*Device
	table int
	words []Word
}

func (e *encoder) put(address, value uint32) {
	e.words = append(e.words, Word{Place{e.table, address}, value})
}

// position returns where a member of a BitString lies in the stream's order. It is its own inverse.
func position(member, bsl int) int { return bsl - 8 - member/8*8 + member%8 }

// mask writes a BitString, and zeros after it up to a number of bits.
func (e *encoder) mask(b Bits, bsl, width int, register func(word int) uint32) {
	for w := range width / 32 {
		if w < bsl/32 {
			e.put(register(bsl/32-1-w), b.word(w))
		} else {
			e.put(register(w), 0)
		}
	}
}

func macWords(mac [6]byte) (high, low uint32) {
	return uint32(binary.BigEndian.Uint16(mac[:])), binary.BigEndian.Uint32(mac[2:])
}

func (e *encoder) port(i int, p Port) {
	high, low := macWords(p.MAC)
	e.put(regPortMACLow(i), low)
	e.put(regPortMACHigh(i), fieldPortMACHighBytes.put(high))
	for w := range e.sizes.DownBits / 32 {
		e.put(regPortWatch(i, w), p.Watches.word(w))
	}
}

func (e *encoder) adjacency(i int, a *Adjacency) {
	dstHigh, dstLow := macWords(a.Dst)
	srcHigh, srcLow := macWords(a.Src)
	e.put(regAdjacencyDstLow(i), dstLow)
	e.put(regAdjacencySrcLow(i), srcLow)
	e.put(regAdjacencyMACHigh(i), fieldAdjacencyMACHighDst.put(dstHigh)|fieldAdjacencyMACHighSrc.put(srcHigh))
	e.put(regAdjacencyFormat(i), fieldAdjacencyFormatVLAN.put(uint32(a.VLAN))|
		fieldAdjacencyFormatPushes.put(uint32(len(a.Push)))|fieldAdjacencyFormatNonMPLS.when(a.NonMPLS)|
		fieldAdjacencyFormatPort.put(e.portField(a.Port))|fieldAdjacencyFormatUsed.when(true))
	for w, label := range a.Push {
		e.put(regAdjacencyPush(i, w), fieldAdjacencyPushLabel.put(label))
	}
}

func (e *encoder) labels(img *Image) {
	slots := make([]*Label, e.sizes.Labels)
	for i := range img.Labels {
		slot := int(img.Labels[i].In) % (e.sizes.Labels / LabelWays) * LabelWays
		for slots[slot] != nil {
			slot++
		}
		slots[slot] = &img.Labels[i]
	}
	for i, l := range slots {
		if l == nil {
			e.put(regLabelKey(i), 0)
			continue
		}
		key := fieldLabelKeyLabel.put(l.In) | fieldLabelKeyValid.when(true)
		ports := fieldLabelPortsPrimary.put(e.portField(img.Adjacencies[l.Primary.Adjacency].Port))
		e.put(regLabelHop(i, 0), hopWord(&l.Primary))
		if l.Backup != nil {
			key |= fieldLabelKeyProtected.when(true) | fieldLabelKeyWatch.put(uint32(l.Watch))
			ports |= fieldLabelPortsBackup.put(e.portField(img.Adjacencies[l.Backup.Adjacency].Port))
			e.put(regLabelHop(i, 1), hopWord(l.Backup))
		}
		e.put(regLabelKey(i), key)
		e.put(regLabelPorts(i), ports)
	}
}

func hopWord(h *LabelHop) uint32 {
	return fieldLabelHopOut.put(h.Out) | fieldLabelHopAdjacency.put(uint32(h.Adjacency)) | fieldLabelHopPop.when(h.Pop)
}

func (e *encoder) bift(t *Table, adjacencies []Adjacency) {
	e.put(regTableMPLS, fieldTableMPLSLabel.put(t.Label)|fieldTableMPLSValid.when(t.Label != 0))
	e.put(regTableNonMPLS, fieldTableNonMPLSBIFTID.put(t.BIFTID)|fieldTableNonMPLSValid.when(t.BIFTID != 0))
	if t.BSL == 0 {
		return
	}
	e.put(regTableLength, fieldTableLengthBSL.put(uint32(bits.TrailingZeros(uint(t.BSL/32)))))
	for i := range e.sizes.Rows {
		if i >= len(t.Rows) || t.Rows[i].Buckets == 0 {
			e.put(regRowMatch(i), 0)
			continue
		}
		r := &t.Rows[i]
		e.put(regRowAction(i), fieldRowActionBIFTID.put(r.BIFTID)|fieldRowActionAdjacency.put(uint32(r.Adjacency))|
			fieldRowActionBackup.when(r.Backup)|fieldRowActionJoined.when(t.joined(i)))
		e.put(regRowMatch(i), fieldRowMatchBuckets.put(uint32(r.Buckets))|
			fieldRowMatchPort.put(e.portField(adjacencies[r.Adjacency].Port)))
		for w := range e.sizes.DownBits / 32 {
			e.put(regRowValue(i, w), r.Value.word(w))
			e.put(regRowCare(i, w), r.Care.word(w))
		}
		kind := fieldRowKindCode.put(uint32(r.Kind))
		if r.Kind != ForwardRow {
			kind |= fieldRowKindPosition.put(uint32(position(r.Bit, t.BSL)))
		}
		if e.put(regRowKind(i), kind); r.Kind < RepairRow {
			e.mask(r.Mask, t.BSL, t.BSL, func(w int) uint32 { return regRowMask(i, w) })
		}
	}
	if t.Repair != nil {
		e.repair(t)
	}
}
