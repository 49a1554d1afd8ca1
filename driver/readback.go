package driver

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
)

// Read returns what a bank holds that was written from an Image. It has every port, and its labels in order.
func (d *Device) Read(bank int) (*Image, error) {
	d.selectMu.Lock()
	defer d.selectMu.Unlock()
	r := decoder{d, d.access()}
	img := &Image{}

	r.selectTable(bank, 0)
	if node := r.read(regBankNode); fieldBankNodeValid.is(node) {
		img.NodeLabel = fieldBankNodeLabel.get(node)
	}
	for i := range d.sizes.Ports {
		img.Ports = append(img.Ports, Port{
			MAC:     macOf(fieldPortMACHighBytes.get(r.read(regPortMACHigh(i))), r.read(regPortMACLow(i))),
			Watches: r.readBits(d.sizes.DownBits, func(w int) uint32 { return regPortWatch(i, w) }),
		})
	}
	img.Adjacencies = readUsed(d.sizes.Adjacencies, r.adjacency)
	for i := range d.sizes.Labels {
		if l, ok := r.label(i); ok {
			img.Labels = append(img.Labels, l)
		}
	}
	slices.SortFunc(img.Labels, func(a, b Label) int { return cmp.Compare(a.In, b.In) })
	img.Tables = readUsed(d.sizes.Tables, func(i int) (Table, bool) {
		r.selectTable(bank, i)
		return r.table()
	})
	if r.err != nil {
		return nil, r.err
	}
	return img, nil
}

// BEA returns which of the first rows of a bank's table are active backups, as the core itself evaluates them.
func (d *Device) BEA(bank, table, rows int) (Bits, error) {
	if table < 0 || table >= d.sizes.Tables || rows > d.sizes.Rows {
		return nil, fmt.Errorf("there is no table %d with %d rows; the device has %d of %d", table, rows, d.sizes.Tables, d.sizes.Rows)
	}
	d.selectMu.Lock()
	defer d.selectMu.Unlock()
	a := d.access()
	a.selectTable(bank, table)
	var active Bits
	for i := range rows {
		if fieldRowStateBEA.is(a.read(regRowState(i))) {
			active.Add(i)
		}
	}
	return active, a.err
}

// readUsed returns the entries up to the last that is used.
func readUsed[T any](most int, read func(i int) (T, bool)) []T {
	var all []T
	for i := range most {
		if entry, used := read(i); used {
			all = append(append(all, make([]T, i-len(all))...), entry)
		}
	}
	return all
}

type decoder struct {
	*Device
	*access
}

func macOf(high, low uint32) (mac [6]byte) {
	binary.BigEndian.PutUint16(mac[:], uint16(high))
	binary.BigEndian.PutUint32(mac[2:], low)
	return mac
}

func (r decoder) mask(bsl int, register func(word int) uint32) Bits {
	return r.readBits(bsl, func(w int) uint32 { return register(bsl/32 - 1 - w) })
}

func (r decoder) port(field uint32) int {
	switch {
	case int(field) == r.sizes.Ports:
		return HostPort
	case int(field) > r.sizes.Ports:
		return NoPort
	}
	return int(field)
}

func (r decoder) adjacency(i int) (Adjacency, bool) {
	format := r.read(regAdjacencyFormat(i))
	if !fieldAdjacencyFormatUsed.is(format) {
		return Adjacency{}, false
	}
	high := r.read(regAdjacencyMACHigh(i))
	a := Adjacency{
		Port:    r.port(fieldAdjacencyFormatPort.get(format)),
		Dst:     macOf(fieldAdjacencyMACHighDst.get(high), r.read(regAdjacencyDstLow(i))),
		Src:     macOf(fieldAdjacencyMACHighSrc.get(high), r.read(regAdjacencySrcLow(i))),
		VLAN:    uint16(fieldAdjacencyFormatVLAN.get(format)),
		NonMPLS: fieldAdjacencyFormatNonMPLS.is(format),
	}
	for w := range min(int(fieldAdjacencyFormatPushes.get(format)), MaxPush) {
		a.Push = append(a.Push, fieldAdjacencyPushLabel.get(r.read(regAdjacencyPush(i, w))))
	}
	return a, true
}

func (r decoder) label(i int) (Label, bool) {
	key := r.read(regLabelKey(i))
	if !fieldLabelKeyValid.is(key) {
		return Label{}, false
	}
	hop := func(n int) *LabelHop {
		w := r.read(regLabelHop(i, n))
		return &LabelHop{int(fieldLabelHopAdjacency.get(w)), fieldLabelHopPop.is(w), fieldLabelHopOut.get(w)}
	}
	l := Label{In: fieldLabelKeyLabel.get(key), Primary: *hop(0)}
	if fieldLabelKeyProtected.is(key) {
		l.Backup, l.Watch = hop(1), int(fieldLabelKeyWatch.get(key))
	}
	return l, true
}

func (r decoder) table() (Table, bool) {
	var t Table
	if w := r.read(regTableMPLS); fieldTableMPLSValid.is(w) {
		t.Label = fieldTableMPLSLabel.get(w)
	}
	if w := r.read(regTableNonMPLS); fieldTableNonMPLSValid.is(w) {
		t.BIFTID = fieldTableNonMPLSBIFTID.get(w)
	}
	if t.Label == 0 && t.BIFTID == 0 {
		return t, false
	}
	t.BSL = min(32<<fieldTableLengthBSL.get(r.read(regTableLength)), r.sizes.BSL)
	t.Rows = readUsed(r.sizes.Rows, func(i int) (Row, bool) { return r.row(i, t.BSL) })
	r.repair(&t)
	return t, true
}

func (r decoder) row(i, bsl int) (Row, bool) {
	buckets := uint16(fieldRowMatchBuckets.get(r.read(regRowMatch(i))))
	if buckets == 0 {
		return Row{}, false
	}
	action, kind := r.read(regRowAction(i)), r.read(regRowKind(i))
	row := Row{
		Kind:      RowKind(fieldRowKindCode.get(kind)),
		Value:     r.readBits(r.sizes.DownBits, func(w int) uint32 { return regRowValue(i, w) }),
		Care:      r.readBits(r.sizes.DownBits, func(w int) uint32 { return regRowCare(i, w) }),
		Buckets:   buckets,
		Adjacency: int(fieldRowActionAdjacency.get(action)),
		BIFTID:    fieldRowActionBIFTID.get(action),
		Backup:    fieldRowActionBackup.is(action),
	}
	if row.Kind != ForwardRow {
		row.Bit = position(int(fieldRowKindPosition.get(kind))%bsl, bsl)
	}
	if row.Kind < RepairRow {
		row.Mask = r.mask(bsl, func(w int) uint32 { return regRowMask(i, w) })
	}
	return row, true
}
