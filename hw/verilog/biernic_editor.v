// Reads a copy's beats from its queue, masks the BitString, and puts the adjacency's headers in front.
// It spends one cycle on each beat that leaves, and none between frames.
`default_nettype none
`include "biernic_defs.vh"

module biernic_editor #(
    parameter integer SW   = 3,
    parameter integer HOST = 0,  // the host's copy has made no hop, and keeps its TTL
    parameter integer BSL  = 256
) (
    input wire clk_i,
    input wire rst_i,
    input wire go_i,  // the whole pipeline moves

    input wire                  start_i,  // only with go_i and without reading_o
    input wire [        SW-1:0] source_i,
    input wire [          13:0] last_byte_i,
    input wire [`BN_META_W-1:0] meta_i,
    input wire [       BSL-1:0] mask_i,
    input wire [       BSL-1:0] set_i,
    input wire [         383:0] adjacency_i,

    output wire          reading_o,  // the copy needs another beat
    output reg  [SW-1:0] reading_source_o,
    input  wire [ 511:0] data_i,     // the beat that was last read from reading_source_o

    output reg           valid_o,
    output wire [ 511:0] data_o,
    output reg  [   5:0] top_o,  // the last byte of the beat that is part of the frame
    output reg           last_o,
    output reg  [SW-1:0] source_o,
    output wire          busy_o
);
  localparam integer BITS_AT = 8 * 26;
  localparam integer MASK_W = (BITS_AT + BSL + 511) / 512 * 512;
  localparam integer PUSHED_W = 9 * 32;  // a VLAN tag and eight labels
  localparam integer PREFIX_W = 8 * 14 + PUSHED_W;
  localparam [5:0] SHORTEST = 59;

  wire bier = meta_i[`BN_META_KIND] == `BN_KIND_BIER;
  wire rewrite = meta_i[`BN_META_KIND] != `BN_KIND_PASS;
  wire [31:0] incoming = meta_i[`BN_META_ENTRY];
  wire [31:0] format = adjacency_i[32*`BN_ADJACENCY_FORMAT+:32];
  wire [31:0] mac_high = adjacency_i[32*`BN_ADJACENCY_MAC_HIGH+:32];
  wire [11:0] vlan = format[`BN_ADJACENCY_FORMAT__VLAN];
  wire [3:0] asked_pushes = format[`BN_ADJACENCY_FORMAT__PUSHES];
  wire [3:0] pushes = asked_pushes[3] ? 4'd8 : asked_pushes;
  wire mpls = !(bier && format[`BN_ADJACENCY_FORMAT__NON_MPLS] && pushes == 0);
  wire [7:0] ttl = HOST != 0 ? incoming[`BN_ENTRY_TTL] : incoming[`BN_ENTRY_TTL] - 1'b1;
  wire [2:0] tc = mpls ? incoming[`BN_ENTRY_TC] : 3'd0;
  wire [31:0] entry = {incoming[`BN_ENTRY_LABEL], tc, incoming[`BN_ENTRY_S], ttl};

  wire [47:0] dst = {mac_high[`BN_ADJACENCY_MAC_HIGH__DST], adjacency_i[32*`BN_ADJACENCY_DST_LOW+:32]};
  wire [47:0] src = {mac_high[`BN_ADJACENCY_MAC_HIGH__SRC], adjacency_i[32*`BN_ADJACENCY_SRC_LOW+:32]};
  wire [8*32-1:0] pushed = adjacency_i[32*`BN_ADJACENCY_PUSH+:8*32];
  wire [2:0] bsl = meta_i[`BN_META_BSL];

  // After this stage a beat is read, and the copy's headers are made. A copy that has grown by a beat reads one
  // past its frame, and uses none of it.
  reg valid0_q, first0_q, rewrite0_q, nibble0_q;
  reg [3:0] shift0_q;  // in words
  reg [13:0] left0_q;  // the copy's last byte, counted from this beat
  reg [31:0] entry0_q;
  reg [MASK_W-1:0] mask0_q, set0_q;
  reg [95:0] macs0_q;
  reg [31:0] tag0_q;
  reg tagged0_q;
  reg [16+8*32-1:0] stack0_q;  // the Ethertype and the pushed labels
  integer i;

  wire [3:0] shift = !rewrite ? 0 : vlan != 0 ? pushes + 1'b1 : pushes;
  wire last0 = left0_q[13:6] == 0;
  assign reading_o = valid0_q && !last0;

  always @(posedge clk_i) begin
    if (go_i) valid0_q <= start_i || reading_o;
    if (start_i) begin
      first0_q <= 1'b1;
      rewrite0_q <= rewrite;
      nibble0_q <= bier && mpls;
      reading_source_o <= source_i;
      shift0_q <= shift;
      left0_q <= last_byte_i + {8'd0, shift, 2'd0};
      entry0_q <= `BN_SWAP32(entry);

      // A BIER copy loses its nibble, Rsv, and the bits that go elsewhere.
      mask0_q <= {MASK_W{1'b1}};
      set0_q  <= 0;
      if (bier) begin
        mask0_q[8*18+4+:4] <= 0;
        mask0_q[8*22+4+:2] <= 0;
        for (i = 0; i < BSL / 64; i = i + 1) begin
          if (i == 0 || bsl > 3'($clog2(i + 1))) begin
            {set0_q[BITS_AT+64*i+:64], mask0_q[BITS_AT+64*i+:64]} <= {set_i[64*i+:64], mask_i[64*i+:64]};
          end
        end
      end

      for (i = 0; i < 6; i = i + 1) {macs0_q[8*(11-i)+:8], macs0_q[8*(5-i)+:8]} <= {src[8*i+:8], dst[8*i+:8]};
      tagged0_q <= vlan != 0;
      tag0_q <= {vlan[7:0], 4'd0, vlan[11:8], 16'h0081};
      stack0_q[15:0] <= mpls ? 16'h4788 : 16'h37ab;
      // Pushed labels share the TC and TTL of the entry under them (RFC 3032 section 2.4).
      for (i = 0; i < 8; i = i + 1) begin
        stack0_q[16+32*i+:32] <= pushes <= 4'(i) ? 0
            : {ttl, pushed[32*i+:4], tc, 1'b0, pushed[32*i+4+:8], pushed[32*i+12+:8]};
      end
    end else if (go_i && reading_o) begin
      first0_q <= 1'b0;
      left0_q[13:6] <= left0_q[13:6] - 1'b1;
      mask0_q <= ~(~mask0_q >> 512);
      set0_q <= set0_q >> 512;
    end
    if (rst_i) valid0_q <= 1'b0;
  end

  // After this stage the beat is edited in place, and stands beside the end of the one before.
  reg [511:0] data1_q, inside1_q;
  reg [PUSHED_W-1:0] before1_q;
  reg [PREFIX_W-1:0] prefix1_q;
  reg [3:0] shift1_q;

  wire new_head = first0_q && rewrite0_q;
  wire [5:0] top0 = last0 ? left0_q[5:0] : 6'd63;

  always @(posedge clk_i) begin
    if (go_i) valid_o <= valid0_q;
    if (go_i && valid0_q) begin
      data1_q <= data_i & mask0_q[511:0] | set0_q[511:0];
      before1_q <= first0_q ? 0 : data1_q[511-:PUSHED_W];
      if (!new_head) prefix1_q <= 0;
      else if (tagged0_q) prefix1_q <= {stack0_q, tag0_q, macs0_q};
      else prefix1_q <= {32'd0, stack0_q, macs0_q};
      if (new_head) data1_q[8*18-1:0] <= {entry0_q, 112'd0};
      if (new_head && nibble0_q) data1_q[8*18+4+:4] <= 4'b0101;
      shift1_q <= shift0_q;
      for (i = 0; i < 8; i = i + 1) begin
        inside1_q[64*i+:64] <= top0[5:3] == 3'(i) ? ~(~64'hff << {top0[2:0], 3'd0}) : {64{top0 > 6'(8 * i)}};
      end
      // Stripping labels must not leave a runt.
      top_o <= new_head && top0 < SHORTEST ? SHORTEST : top0;
      last_o <= last0;
      source_o <= reading_source_o;
    end
    if (rst_i) valid_o <= 1'b0;
  end

  wire [512+PUSHED_W-1:0] shifted = {data1_q, before1_q} << {shift1_q, 5'd0};
  assign data_o = shifted[PUSHED_W+:512] & inside1_q | 512'(prefix1_q);
  assign busy_o = valid0_q || valid_o;

  wire unused = &{meta_i, format, pushed, shifted[PUSHED_W-1:0]};
endmodule

`default_nettype wire
