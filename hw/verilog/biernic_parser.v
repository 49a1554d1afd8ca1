// Collects the head of each frame, and hands the lookup what follows the Ethertype.
`default_nettype none
`include "biernic_defs.vh"

module biernic_parser #(
    parameter integer WORDS = 12  // after the Ethertype
) (
    input wire clk_i,
    input wire rst_i,

    input wire         valid_i,
    input wire [511:0] data_i,
    input wire [  7:0] beat_i,  // within the frame
    input wire [  5:0] top_i,   // the last byte of the beat that is part of the frame
    input wire         last_i,

    output reg                 valid_o,
    output wire [        47:0] dst_o,
    output wire                vlan_o,
    output wire [        11:0] vlan_id_o,  // 0 without a tag
    output wire                mpls_o,
    output wire                non_mpls_o,
    output wire                ipv4_o,
    output wire                ipv6_o,
    output wire [         5:0] present_o,  // how many of the words the frame has
    output wire [32*WORDS-1:0] words_o
);
  localparam integer BYTES = 18 + 4 * WORDS;
  localparam integer BEATS = (BYTES + 63) / 64;

  reg [512*BEATS-1:0] head_q;
  reg [8:0] after_type_q;  // bytes after the first Ethertype; negative if that is cut short
  integer b;

  always @(posedge clk_i) begin
    valid_o <= 1'b0;
    for (b = 0; b < BEATS; b = b + 1) begin
      if (valid_i && beat_i == 8'(b)) begin
        head_q[512*b+:512] <= data_i;
        after_type_q <= {1'b0, beat_i[1:0], top_i} - 9'd13;
        valid_o <= last_i || b == BEATS - 1;
      end
    end
    if (rst_i) valid_o <= 1'b0;
  end

  wire [15:0] outer_type = {head_q[8*12+:8], head_q[8*13+:8]};
  wire [15:0] inner_type = {head_q[8*16+:8], head_q[8*17+:8]};
  wire has_outer = !after_type_q[8];
  wire has_inner = has_outer && after_type_q[7:2] != 0;

  for (genvar i = 0; i < 6; i = i + 1) begin : g_dst
    assign dst_o[8*(5-i)+:8] = head_q[8*i+:8];
  end
  assign vlan_o = outer_type == 16'h8100;
  assign mpls_o = has_outer && outer_type == 16'h8847 || has_inner && vlan_o && inner_type == 16'h8847;
  assign non_mpls_o = has_outer && outer_type == 16'hab37 || has_inner && vlan_o && inner_type == 16'hab37;
  assign ipv4_o = has_outer && outer_type == 16'h0800 || has_inner && vlan_o && inner_type == 16'h0800;
  assign ipv6_o = has_outer && outer_type == 16'h86dd || has_inner && vlan_o && inner_type == 16'h86dd;
  assign vlan_id_o = vlan_o ? {head_q[8*14+:4], head_q[8*15+:8]} : 0;
  assign present_o = vlan_o ? after_type_q[7:2] - 1'b1 : after_type_q[7:2];
  assign words_o = vlan_o ? head_q[8*18+:32*WORDS] : head_q[8*14+:32*WORDS];

  wire unused = &{head_q[8*6+:48], head_q[512*BEATS-1:8*BYTES], after_type_q[1:0]};
endmodule

`default_nettype wire
