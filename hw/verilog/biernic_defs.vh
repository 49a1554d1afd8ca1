// What the stages of the datapath say to each other about a frame.
`ifndef BIERNIC_DEFS_VH
`define BIERNIC_DEFS_VH

`include "biernic_regs.vh"

`define BN_KIND_PASS  2'd0  // leaves untouched
`define BN_KIND_BIER  2'd1  // one copy for each adjacency whose rows hit
`define BN_KIND_LABEL 2'd2  // one copy, to the adjacency of a label entry

// The lookup's findings, which travel with the frame. Fields are as wide as the largest build needs.
`define BN_META_W         54
`define BN_META_ENTRY     31:0   // the label entry or first BIER word to send, still with the incoming TTL
`define BN_META_ADJACENCY 41:32  // KIND_LABEL only
`define BN_META_TABLE     47:42  // KIND_BIER only
`define BN_META_BSL       50:48  // KIND_BIER only; the header's code
`define BN_META_BANK      51
`define BN_META_KIND      53:52

// A label stack entry (RFC 3032), which is also the first word of a BIER header (RFC 8296).
`define BN_ENTRY_LABEL 31:12
`define BN_ENTRY_TC    11:9
`define BN_ENTRY_S     8
`define BN_ENTRY_TTL   7:0

// What became of a frame, as the number of its counter among those from FORWARDED on.
`define BN_OUTCOME(counter) (5'((counter - `BN_COUNT_FORWARDED) / 2))

// What an ingress asks a lookup, with that many words after the Ethertype, and the answer, for that many ports.
`define BN_REQUEST_W(words)    (71 + 32 * (words))
`define BN_VERDICT_W(n, rows) (2 + `BN_EXTRA_W + `BN_META_W + 8 + (n) + ((n) + 1) * (rows))
// A verdict starts with {pending, amends, extra}. The extra is a repaired BitString, or {last byte, BFD packet}.
`define BN_EXTRA_W 256

// The first word of a BFD Control packet (RFC 5880 section 4.1), beyond the fields of the register BFD.HEADER.
`define BN_PACKET_LENGTH        7:0
`define BN_PACKET_MULTIPOINT    16
`define BN_PACKET_AUTHENTICATED 18
`define BN_PACKET_FINAL         20
`define BN_PACKET_VERSION       31:29

`define BN_STATE_ADMIN_DOWN 2'd0
`define BN_STATE_DOWN       2'd1
`define BN_STATE_INIT       2'd2
`define BN_STATE_UP         2'd3

// A BFD packet that a session takes: {session, Required Min RX, Desired Min TX, My Discriminator, first word}.
`define BN_HEARD_W 140

// A BFD session as its registers show it, the part that a store takes, and the place of a register in either.
`define BN_RECORD_W (32 * (`BN_BFD_SENT + 2 - `BN_BFD_CONTROL))
`define BN_STORED_W (32 * (`BN_BFD_REMOTE_HEADER - `BN_BFD_CONTROL))
`define BN_RECORD(register) 32 * (register - `BN_BFD_CONTROL) +: 32

// What the sweep knows of a BFD session.
`define BN_TIMERS_W            76
`define BN_TIMERS_LISTEN_UNTIL 31:0   // the last microsecond in which it has not expired
`define BN_TIMERS_SEND_AT      63:32
`define BN_TIMERS_DOWN_BIT     71:64
`define BN_TIMERS_LISTENING    72
`define BN_TIMERS_SENDING      73
`define BN_TIMERS_LATCH        74
`define BN_TIMERS_UP           75

// Turns a word from the stream's order, first byte lowest, to the order of the RFCs' figures, and back.
`define BN_SWAP32(word) {word[7:0], word[15:8], word[23:16], word[31:24]}

`endif
