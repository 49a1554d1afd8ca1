// Code generated from hw/registers.yaml. DO NOT EDIT.

package driver

const (
	constMagicValue   = 0x42494552
	constVersionMajor = 0x1
	constVersionMinor = 0x0
	constRowForward   = 0x0
	constRowTE        = 0x1
	constRowSwitch    = 0x2
	constRowRepair    = 0x3
	constRowGraft     = 0x4
	constNextOwn      = 0x100
)

const regMagic = 0x0

const regVersion = 0x4

var fieldVersionMinor = field{15, 0}
var fieldVersionMajor = field{31, 16}

const regPorts = 0x8

const regBSL = 0xc

const regTables = 0x10

const regRows = 0x14

const regDownBits = 0x18

const regAdjacencies = 0x1c

const regLabels = 0x20

const regBFDSessions = 0x24

const regRepairBits = 0x28

const regStatus = 0x40

var fieldStatusBank = field{0, 0}
var fieldStatusLoaded = field{1, 1}
var fieldStatusDraining = field{2, 2}
var fieldStatusRefused = field{3, 3}

const regCommit = 0x44

var fieldCommitBank = field{0, 0}

const regAcknowledge = 0x48

const regSelect = 0x4c

var fieldSelectTable = field{5, 0}
var fieldSelectBank = field{8, 8}

const regLink = 0x50

const regStall = 0x54

var fieldStallLimit = field{15, 0}

const regProtos = 0x58

func regDown(word int) uint32 { return 0x100 + 4*uint32(word) }

func regDownSet(word int) uint32 { return 0x120 + 4*uint32(word) }

func regDownClear(word int) uint32 { return 0x140 + 4*uint32(word) }

const regBankNode = 0x1000

var fieldBankNodeLabel = field{19, 0}
var fieldBankNodeValid = field{20, 20}

const regTableMPLS = 0x1100

var fieldTableMPLSLabel = field{19, 0}
var fieldTableMPLSValid = field{20, 20}

const regTableNonMPLS = 0x1104

var fieldTableNonMPLSBIFTID = field{19, 0}
var fieldTableNonMPLSValid = field{20, 20}

const regTableLength = 0x1108

var fieldTableLengthBSL = field{2, 0}

func regPortMACLow(i int) uint32 { return 0x2000 + 0x40*uint32(i) }

func regPortMACHigh(i int) uint32 { return 0x2004 + 0x40*uint32(i) }

var fieldPortMACHighBytes = field{15, 0}

func regPortWatch(i, word int) uint32 { return 0x2020 + 0x40*uint32(i) + 4*uint32(word) }

func regCount(i int, c Counter) uint32 { return 0x4000 + 0x200*uint32(i) + counters[c].offset }

// The counters of a port.
const (
	CountRxFrames            Counter = iota // Frames received
	CountRxBytes                            // Bytes received
	CountTxFrames                           // Frames sent
	CountTxBytes                            // Bytes sent
	CountBadProto                           // Received, and not delivered to the host since `PROTOS` lacks the Proto; other copies leave
	CountQueueFull                          // Frames for this port, BFD packets too, that found its queue full
	CountPortDown                           // Copies for this port while its link signal was off. On the host port: frames that were sent, and that the shell then dropped for a stalled stream
	CountPortStalled                        // Copies for this port while it was stalled beyond `STALL`
	CountForwarded                          // BIER packets with a row for every bit
	CountSwitched                           // Frames that the label table sent on
	CountPassed                             // Other frames passed between wire and host
	CountBadFrame                           // The MAC flagged an error, or `tkeep` had a gap
	CountRunt                               // Shorter than an Ethernet header
	CountOversize                           // Longer than 9,280 bytes: 9,216 and room for labels
	CountTruncated                          // Ended within the BIER header, or before the label that a pop exposes
	CountUnknownBIFT                        // No table has the non-MPLS BIFT-id
	CountBadStack                           // The BIER-MPLS label was not the bottom of the stack
	CountBadNibble                          // The nibble after a BIER-MPLS label was not 0101
	CountBadVersion                         // The version was not 0
	CountBadBSL                             // The BSL field disagreed with the table
	CountExpired                            // TTL 0, or TTL 1 with somewhere further to go; at TTL 1 the host still gets its copy
	CountEmpty                              // The BitString was all zeros
	CountNoRoute                            // Some bit, or the frame, had no port to go to; other copies leave
	CountBFDAccepted                        // BFD packets that a session took
	CountBFDBadLength                       // A BFD Length below the least, or a length beyond the UDP payload, IP packet or frame
	CountBFDBadVersion                      // The BFD version was not 1
	CountBFDBadChecksum                     // A wrong IPv4 or UDP checksum, or none over IPv6
	CountBFDBadField                        // Detect Mult was 0, or the Multipoint bit was set
	CountBFDBadDiscriminator                // My Discriminator was 0, or Your Discriminator was 0 in state Init or Up
	CountBFDNoSession                       // For no session of the core's, and beyond what `BFD.STRANGERS` lets pass
	CountBFDAuthenticated                   // For a session of the core's, which has no authentication, and with the A bit
	CountBFDBadTTL                          // Below the session's least TTL
	CountBFDOverflow                        // Good, but the engine's queue for this port was full
	CountRepaired                           // BIER-TE packets that were forwarded after prune and graft
	CountRepairOverflow                     // BIER-TE packets that found the repair unit full, or the lookup without a cycle to spare; the copies for healthy adjacencies leave
)

var counters = [...]counterInfo{
	{"rx_frames", 0x0, false},
	{"rx_bytes", 0x8, false},
	{"tx_frames", 0x10, false},
	{"tx_bytes", 0x18, false},
	{"bad_proto", 0x20, true},
	{"queue_full", 0x28, true},
	{"port_down", 0x30, true},
	{"port_stalled", 0x38, true},
	{"forwarded", 0x100, false},
	{"switched", 0x108, false},
	{"passed", 0x110, false},
	{"bad_frame", 0x118, true},
	{"runt", 0x120, true},
	{"oversize", 0x128, true},
	{"truncated", 0x130, true},
	{"unknown_bift", 0x138, true},
	{"bad_stack", 0x140, true},
	{"bad_nibble", 0x148, true},
	{"bad_version", 0x150, true},
	{"bad_bsl", 0x158, true},
	{"expired", 0x160, true},
	{"empty", 0x168, true},
	{"no_route", 0x170, true},
	{"bfd_accepted", 0x178, false},
	{"bfd_bad_length", 0x180, true},
	{"bfd_bad_version", 0x188, true},
	{"bfd_bad_checksum", 0x190, true},
	{"bfd_bad_field", 0x198, true},
	{"bfd_bad_discriminator", 0x1a0, true},
	{"bfd_no_session", 0x1a8, true},
	{"bfd_authenticated", 0x1b0, true},
	{"bfd_bad_ttl", 0x1b8, true},
	{"bfd_overflow", 0x1c0, true},
	{"repaired", 0x1c8, false},
	{"repair_overflow", 0x1d0, true},
}

func regAdjacencyDstLow(i int) uint32 { return 0x10000 + 0x40*uint32(i) }

func regAdjacencySrcLow(i int) uint32 { return 0x10004 + 0x40*uint32(i) }

func regAdjacencyMACHigh(i int) uint32 { return 0x10008 + 0x40*uint32(i) }

var fieldAdjacencyMACHighDst = field{15, 0}
var fieldAdjacencyMACHighSrc = field{31, 16}

func regAdjacencyFormat(i int) uint32 { return 0x1000c + 0x40*uint32(i) }

var fieldAdjacencyFormatVLAN = field{11, 0}
var fieldAdjacencyFormatPushes = field{15, 12}
var fieldAdjacencyFormatNonMPLS = field{16, 16}
var fieldAdjacencyFormatPort = field{24, 20}
var fieldAdjacencyFormatUsed = field{31, 31}

func regAdjacencyPush(i, word int) uint32 { return 0x10010 + 0x40*uint32(i) + 4*uint32(word) }

var fieldAdjacencyPushLabel = field{19, 0}

func regLabelKey(i int) uint32 { return 0x20000 + 0x10*uint32(i) }

var fieldLabelKeyLabel = field{19, 0}
var fieldLabelKeyValid = field{20, 20}
var fieldLabelKeyProtected = field{21, 21}
var fieldLabelKeyWatch = field{31, 24}

func regLabelPorts(i int) uint32 { return 0x20004 + 0x10*uint32(i) }

var fieldLabelPortsPrimary = field{4, 0}
var fieldLabelPortsBackup = field{12, 8}

func regLabelHop(i, word int) uint32 { return 0x20008 + 0x10*uint32(i) + 4*uint32(word) }

var fieldLabelHopOut = field{19, 0}
var fieldLabelHopAdjacency = field{29, 20}
var fieldLabelHopPop = field{30, 30}

const regBFDStatus = 0x30000

var fieldBFDStatusUsed = field{12, 0}
var fieldBFDStatusAttention = field{16, 16}
var fieldBFDStatusBusy = field{17, 17}
var fieldBFDStatusStale = field{18, 18}

const regBFDUsed = 0x30004

const regBFDAttend = 0x30008

const regBFDCommand = 0x3000c

var fieldBFDCommandSession = field{11, 0}
var fieldBFDCommandStore = field{16, 16}
var fieldBFDCommandCreate = field{17, 17}
var fieldBFDCommandSend = field{18, 18}

const regBFDStrangers = 0x30010

var fieldBFDStrangersLimit = field{15, 0}

const regBFDPathSelect = 0x30014

var fieldBFDPathSelectSlot = field{0, 0}
var fieldBFDPathSelectSession = field{12, 1}

const regBFDControl = 0x30080

var fieldBFDControlEnabled = field{0, 0}
var fieldBFDControlPassive = field{1, 1}
var fieldBFDControlHasPath = field{2, 2}
var fieldBFDControlSlot = field{3, 3}
var fieldBFDControlLatch = field{4, 4}
var fieldBFDControlFailed = field{5, 5}
var fieldBFDControlHeard = field{6, 6}
var fieldBFDControlClosing = field{7, 7}
var fieldBFDControlDownBit = field{15, 8}
var fieldBFDControlEpoch = field{23, 16}

const regBFDHeader = 0x30084

var fieldBFDHeaderMultiplier = field{15, 8}
var fieldBFDHeaderIndependent = field{19, 19}
var fieldBFDHeaderPoll = field{21, 21}
var fieldBFDHeaderState = field{23, 22}
var fieldBFDHeaderDiag = field{28, 24}

const regBFDDiscriminator = 0x30088

const regBFDDesiredTx = 0x3008c

const regBFDRequiredRx = 0x30090

const regBFDActiveTx = 0x30094

const regBFDActiveRx = 0x30098

const regBFDRemoteHeader = 0x3009c

var fieldBFDRemoteHeaderMultiplier = field{15, 8}
var fieldBFDRemoteHeaderDemand = field{17, 17}
var fieldBFDRemoteHeaderIndependent = field{19, 19}
var fieldBFDRemoteHeaderState = field{23, 22}
var fieldBFDRemoteHeaderDiag = field{28, 24}

const regBFDRemoteDiscriminator = 0x300a0

const regBFDRemoteDesiredTx = 0x300a4

const regBFDRemoteRequiredRx = 0x300a8

const regBFDInterval = 0x300ac

const regBFDDetection = 0x300b0

const regBFDFailures = 0x300b4

func regBFDReceived(word int) uint32 { return 0x300b8 + 4*uint32(word) }

func regBFDSent(word int) uint32 { return 0x300c0 + 4*uint32(word) }

func regBFDPath(word int) uint32 { return 0x30100 + 4*uint32(word) }

const regBFDPathEnd = 0x3017c

var fieldBFDPathEndSum = field{15, 0}
var fieldBFDPathEndWords = field{20, 16}
var fieldBFDPathEndPort = field{28, 24}

func regBFDEvents(word int) uint32 { return 0x30200 + 4*uint32(word) }

func regNextMask(i, word int) uint32 { return 0x34000 + 0x20*uint32(i) + 4*uint32(word) }

func regRowAction(i int) uint32 { return 0x40000 + 0x100*uint32(i) }

var fieldRowActionBIFTID = field{19, 0}
var fieldRowActionAdjacency = field{29, 20}
var fieldRowActionBackup = field{30, 30}
var fieldRowActionJoined = field{31, 31}

func regRowMatch(i int) uint32 { return 0x40004 + 0x100*uint32(i) }

var fieldRowMatchBuckets = field{15, 0}
var fieldRowMatchPort = field{20, 16}

func regRowState(i int) uint32 { return 0x40008 + 0x100*uint32(i) }

var fieldRowStateHolds = field{0, 0}
var fieldRowStateBEA = field{1, 1}

func regRowKind(i int) uint32 { return 0x4000c + 0x100*uint32(i) }

var fieldRowKindPosition = field{9, 0}
var fieldRowKindCode = field{18, 16}

func regRowValue(i, word int) uint32 { return 0x40020 + 0x100*uint32(i) + 4*uint32(word) }

func regRowCare(i, word int) uint32 { return 0x40040 + 0x100*uint32(i) + 4*uint32(word) }

func regRowMask(i, word int) uint32 { return 0x40080 + 0x100*uint32(i) + 4*uint32(word) }

func regGraftSet(i, word int) uint32 { return 0x60000 + 0x80*uint32(i) + 4*uint32(word) }

func regGraftClear(i, word int) uint32 { return 0x60020 + 0x80*uint32(i) + 4*uint32(word) }

func regGraftTrigger(i int) uint32 { return 0x60040 + 0x80*uint32(i) }

var fieldGraftTriggerPosition = field{7, 0}

func regSentCopies(i, word int) uint32 { return 0x80000 + 0x2000*uint32(i) + 4*uint32(word) }

func regBFDKeyValue(i int) uint32 { return 0xc0000 + 0x8*uint32(i) }

func regBFDKeyMatch(i int) uint32 { return 0xc0004 + 0x8*uint32(i) }

var fieldBFDKeyMatchSession = field{11, 0}
var fieldBFDKeyMatchMinTTL = field{23, 16}
var fieldBFDKeyMatchMultihop = field{24, 24}
var fieldBFDKeyMatchByAddress = field{25, 25}
var fieldBFDKeyMatchValid = field{26, 26}
