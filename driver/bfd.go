package driver

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// ErrBFDStale means that the engine changed a BFD session after it was loaded, so that a store did nothing.
var ErrBFDStale = errors.New("the BFD session changed meanwhile")

// BFDPacketSize is the length of a BFD Control packet without authentication.
const BFDPacketSize = 24

// bfdPatience bounds the reads that wait for a command, which takes the engine some tens of cycles.
const bfdPatience = 1000

// A BFDSession is the engine's record of one session. Times are in microseconds.
type BFDSession struct {
	Enabled  bool
	Passive  bool
	HasPath  bool // else it sends nothing
	PathSlot int  // 0 or 1
	Latch    bool // a failure sets DownBit
	DownBit  int
	Failed   bool  // set by the engine when it leaves Up, unless the peer said AdminDown
	Epoch    uint8 // as it was loaded

	// Sent is the Control packet that the engine repeats. The engine fills in Your Discriminator, and raises the
	// Desired Min TX Interval to a second unless the state is Up.
	Sent [BFDPacketSize]byte
	// ActiveTx and ActiveRx stand for that packet's intervals in the timers (RFC 5880 section 6.8.3).
	ActiveTx, ActiveRx uint32

	// The rest is the engine's to write.

	// Received is the last packet, without its Poll and Final bits and its echo interval, and with our own
	// discriminator as Your Discriminator. Its My Discriminator is 0 if there has been none for a detection time.
	Received            [BFDPacketSize]byte
	Heard               bool // it is new, and moves the state machine on
	Closing             bool // a Final has ended a Poll Sequence, and no packet without one has followed
	Interval, Detection uint32
	Failures            uint32
	RxPackets           uint64
	TxPackets           uint64
}

// BFDStatus returns how many sessions have been created since reset, and whether any has news.
func (d *Device) BFDStatus() (used int, attention bool, err error) {
	a := d.access()
	w := a.read(regBFDStatus)
	return int(fieldBFDStatusUsed.get(w)), fieldBFDStatusAttention.is(w), a.err
}

// SetBFDUsed makes the engine run the first sessions, all of which must have been created. Before the first,
// clear all keys.
func (d *Device) SetBFDUsed(used int) error {
	if used != 0 {
		if err := d.checkSession(used - 1); err != nil {
			return err
		}
	}
	return d.bus.Write32(regBFDUsed, uint32(used))
}

// SetBFDStrangers sets how many BFD packets for no session each port passes to the host in 1,024 µs.
func (d *Device) SetBFDStrangers(limit uint16) error {
	return d.bus.Write32(regBFDStrangers, fieldBFDStrangersLimit.put(uint32(limit)))
}

// BFDEvents ends the attention, and returns those of the first sessions that have had news since they were loaded.
func (d *Device) BFDEvents(used int) (events Bits, err error) {
	a := d.access()
	a.write(regBFDAttend, 0)
	for session := range a.readBits(min(used+31, d.sizes.BFDSessions), regBFDEvents).All() {
		if session < used {
			events.Add(session)
		}
	}
	return events, a.err
}

// LoadBFD reads a session as it is at one moment. That takes its event and its Heard.
func (d *Device) LoadBFD(session int) (BFDSession, error) {
	if err := d.checkSession(session); err != nil {
		return BFDSession{}, err
	}
	d.bfdMu.Lock()
	defer d.bfdMu.Unlock()
	a := d.access()
	a.awaitBFD() // a process before us may have left a command
	a.write(regBFDCommand, fieldBFDCommandSession.put(uint32(session)))
	a.awaitBFD()

	control, local, remote := a.read(regBFDControl), a.read(regBFDDiscriminator), a.read(regBFDRemoteDiscriminator)
	wide := func(register func(int) uint32) uint64 {
		return uint64(a.read(register(0))) | uint64(a.read(register(1)))<<32
	}
	s := BFDSession{
		Enabled: fieldBFDControlEnabled.is(control), Passive: fieldBFDControlPassive.is(control),
		HasPath: fieldBFDControlHasPath.is(control), PathSlot: int(fieldBFDControlSlot.get(control)),
		Latch: fieldBFDControlLatch.is(control), DownBit: int(fieldBFDControlDownBit.get(control)),
		Failed: fieldBFDControlFailed.is(control), Epoch: uint8(fieldBFDControlEpoch.get(control)),
		Heard: fieldBFDControlHeard.is(control), Closing: fieldBFDControlClosing.is(control),

		Sent:     bfdPacket(a.read(regBFDHeader), local, remote, a.read(regBFDDesiredTx), a.read(regBFDRequiredRx)),
		Received: bfdPacket(a.read(regBFDRemoteHeader), remote, local, a.read(regBFDRemoteDesiredTx), a.read(regBFDRemoteRequiredRx)),

		ActiveTx: a.read(regBFDActiveTx), ActiveRx: a.read(regBFDActiveRx),
		Interval: a.read(regBFDInterval), Detection: a.read(regBFDDetection),
		Failures: a.read(regBFDFailures), RxPackets: wide(regBFDReceived), TxPackets: wide(regBFDSent),
	}
	return s, a.err
}

func bfdPacket(header uint32, rest ...uint32) (packet [BFDPacketSize]byte) {
	const version1 = 1 << 29
	binary.BigEndian.PutUint32(packet[:], version1|header|BFDPacketSize)
	for i, word := range rest {
		binary.BigEndian.PutUint32(packet[4+4*i:], word)
	}
	return packet
}

// CreateBFD starts a session that knows no peer and has counted nothing, whatever its place held.
func (d *Device) CreateBFD(session int, s *BFDSession) error {
	return d.storeBFD(session, s, fieldBFDCommandCreate.when(true))
}

// StoreBFD changes a session that was loaded, all at once, and may send a packet without waiting for its timer.
// If it returns ErrBFDStale, load the session and think again.
func (d *Device) StoreBFD(session int, s *BFDSession, send bool) error {
	return d.storeBFD(session, s, fieldBFDCommandSend.when(send))
}

func (d *Device) storeBFD(session int, s *BFDSession, flags uint32) error {
	if err := d.checkSession(session); err != nil {
		return err
	}
	if err := exists("down bit", s.DownBit, d.sizes.DownBits); s.Latch && err != nil {
		return err
	}
	d.bfdMu.Lock()
	defer d.bfdMu.Unlock()
	a := d.access()
	a.awaitBFD()
	a.write(regBFDControl, fieldBFDControlEnabled.when(s.Enabled)|fieldBFDControlPassive.when(s.Passive)|
		fieldBFDControlHasPath.when(s.HasPath)|fieldBFDControlSlot.put(uint32(s.PathSlot))|
		fieldBFDControlLatch.when(s.Latch)|fieldBFDControlDownBit.put(uint32(s.DownBit))|
		fieldBFDControlFailed.when(s.Failed)|fieldBFDControlEpoch.put(uint32(s.Epoch)))
	a.write(regBFDHeader, binary.BigEndian.Uint32(s.Sent[:]))
	a.write(regBFDDiscriminator, binary.BigEndian.Uint32(s.Sent[4:]))
	a.write(regBFDDesiredTx, binary.BigEndian.Uint32(s.Sent[12:]))
	a.write(regBFDRequiredRx, binary.BigEndian.Uint32(s.Sent[16:]))
	a.write(regBFDActiveTx, s.ActiveTx)
	a.write(regBFDActiveRx, s.ActiveRx)
	a.write(regBFDCommand, fieldBFDCommandSession.put(uint32(session))|fieldBFDCommandStore.when(true)|flags)
	if fieldBFDStatusStale.is(a.awaitBFD()) {
		return ErrBFDStale
	}
	return a.err
}

// awaitBFD returns the engine's status once it has no command.
func (a *access) awaitBFD() uint32 {
	for range bfdPatience {
		if status := a.read(regBFDStatus); !fieldBFDStatusBusy.is(status) {
			return status
		}
	}
	a.err = errors.New("the BFD engine does not finish a command; reset the device")
	return 0
}

// A BFDPath is how a session's packets leave.
type BFDPath struct {
	Port    int
	Headers []byte // up to the UDP checksum: 40 to 96 bytes, in whole words
	Sum     uint16 // the one's complement sum of the pseudo-header and the UDP header
}

// WriteBFDPath writes one of a session's two paths. Writing the one that is not in use, and then storing its
// number, changes the path between two packets.
func (d *Device) WriteBFDPath(session, slot int, p *BFDPath) error {
	if err := d.checkSession(session); err != nil {
		return err
	}
	if n := len(p.Headers); n < 40 || n > 96 || n%4 != 0 {
		return fmt.Errorf("a BFD path has %d bytes of headers, and must have 40 to 96, in whole words", n)
	}
	if err := exists("port", p.Port, d.sizes.Ports); err != nil {
		return err
	}
	d.bfdMu.Lock()
	defer d.bfdMu.Unlock()
	a := d.access()
	a.write(regBFDPathSelect, fieldBFDPathSelectSession.put(uint32(session))|fieldBFDPathSelectSlot.put(uint32(slot)))
	for i := range len(p.Headers) / 4 {
		a.write(regBFDPath(i), binary.LittleEndian.Uint32(p.Headers[4*i:]))
	}
	a.write(regBFDPathEnd, fieldBFDPathEndSum.put(uint32(p.Sum))|
		fieldBFDPathEndWords.put(uint32(len(p.Headers)/4))|fieldBFDPathEndPort.put(uint32(p.Port)))
	return a.err
}

func (d *Device) checkSession(session int) error {
	return exists("BFD session", session, d.sizes.BFDSessions)
}
