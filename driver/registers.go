// Code generated from hw/registers.yaml. DO NOT EDIT.

package driver

const (
	constMagicValue   = 0x42494552
	constVersionMajor = 0x1
	constVersionMinor = 0x0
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

func regCount(i int, c Counter) uint32 { return 0x4000 + 0x100*uint32(i) + counters[c].offset }

// The counters of a port.
const (
	CountRxFrames    Counter = iota // Frames received
	CountRxBytes                    // Bytes received
	CountTxFrames                   // Frames sent
	CountTxBytes                    // Bytes sent
	CountBadProto                   // Received, and not delivered to the host since `PROTOS` lacks the Proto; other copies leave
	CountQueueFull                  // Frames for this port that found its queue full
	CountPortDown                   // Copies for this port while its link signal was off. On the host port: frames that were sent, and that the shell then dropped for a stalled stream
	CountPortStalled                // Copies for this port while it was stalled beyond `STALL`
	CountForwarded                  // BIER packets with a row for every bit
	CountSwitched                   // Frames that the label table sent on
	CountPassed                     // Other frames passed between wire and host
	CountBadFrame                   // The MAC flagged an error, or `tkeep` had a gap
	CountRunt                       // Shorter than an Ethernet header
	CountOversize                   // Longer than 9,280 bytes: 9,216 and room for labels
	CountTruncated                  // Ended within the BIER header, or before the label that a pop exposes
	CountUnknownBIFT                // No table has the non-MPLS BIFT-id
	CountBadStack                   // The BIER-MPLS label was not the bottom of the stack
	CountBadNibble                  // The nibble after a BIER-MPLS label was not 0101
	CountBadVersion                 // The version was not 0
	CountBadBSL                     // The BSL field disagreed with the table
	CountExpired                    // TTL 0, or TTL 1 with somewhere further to go; at TTL 1 the host still gets its copy
	CountEmpty                      // The BitString was all zeros
	CountNoRoute                    // Some bit, or the frame, had no port to go to; other copies leave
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
	{"forwarded", 0x80, false},
	{"switched", 0x88, false},
	{"passed", 0x90, false},
	{"bad_frame", 0x98, true},
	{"runt", 0xa0, true},
	{"oversize", 0xa8, true},
	{"truncated", 0xb0, true},
	{"unknown_bift", 0xb8, true},
	{"bad_stack", 0xc0, true},
	{"bad_nibble", 0xc8, true},
	{"bad_version", 0xd0, true},
	{"bad_bsl", 0xd8, true},
	{"expired", 0xe0, true},
	{"empty", 0xe8, true},
	{"no_route", 0xf0, true},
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

func regRowValue(i, word int) uint32 { return 0x40020 + 0x100*uint32(i) + 4*uint32(word) }

func regRowCare(i, word int) uint32 { return 0x40040 + 0x100*uint32(i) + 4*uint32(word) }

func regRowMask(i, word int) uint32 { return 0x40080 + 0x100*uint32(i) + 4*uint32(word) }

func regSentCopies(i, word int) uint32 { return 0x80000 + 0x2000*uint32(i) + 4*uint32(word) }
