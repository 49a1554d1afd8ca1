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
`define BN_OUTCOME(counter) (4'((counter - `BN_COUNT_FORWARDED) / 2))

// Turns a word from the stream's order, first byte lowest, to the order of the RFCs' figures, and back.
`define BN_SWAP32(word) {word[7:0], word[15:8], word[23:16], word[31:24]}

`endif
