// Stages 1 and 2 of a lookup: pops our own label, finds the frame's table, and picks out the BIER header's fields.
// A port's name ends in the number of its stage.
`default_nettype none
`include "biernic_defs.vh"

module biernic_header #(
    parameter integer BSL    = 256,
    parameter integer TABLES = 16,
    parameter integer WORDS  = 20
) (
    input wire clk_i,

    // Settings of both banks. A key is {valid, label}.
    input wire [           31:0] protos_i,
    input wire [2*TABLES*21-1:0] mpls_keys_i,
    input wire [2*TABLES*21-1:0] non_mpls_keys_i,
    input wire [ 2*TABLES*3-1:0] lengths_i,

    input  wire                valid0_i,
    input  wire                loaded0_i,
    input  wire [        47:0] mac0_i,
    input  wire [        20:0] node0_i,
    input  wire [        47:0] dst0_i,
    input  wire                vlan0_i,
    input  wire                mpls0_i,
    input  wire                non_mpls0_i,
    input  wire [         5:0] present0_i,
    input  wire [32*WORDS-1:0] words0_i,
    output wire                ours0_o,
    output wire                own_bottom0_o,  // our own label is the only one

    input  wire                 valid1_i,
    input  wire                 bank1_i,
    output reg  [          1:0] strip1_o,  // words of tag and label to remove
    output reg  [          5:0] present1_o,
    output reg  [32*WORDS-33:0] words1_o,

    input  wire                      bank2_i,
    output reg                       mpls2_o,
    output reg                       non_mpls2_o,
    output reg                       proto_ok2_o,
    output wire                      bier2_o,  // a table has the frame's key
    output reg  [               1:0] strip2_o,
    output reg  [               5:0] present2_o,
    output reg  [               3:0] bucket2_o,
    output reg  [              31:0] first2_o,
    output wire [              31:0] second2_o,
    output wire [$clog2(TABLES)-1:0] table2_o,
    output reg  [               2:0] bsl2_o,
    output reg  [           BSL-1:0] bits2_o
);
  // Stage 1: the frame is known to be ours to forward or not, and our own node label is gone.
  wire [31:0] top = `BN_SWAP32(words0_i);
  wire at_own_label = loaded0_i && mpls0_i && node0_i == {1'b1, top[`BN_ENTRY_LABEL]} && present0_i != 0;
  wire own_label = at_own_label && !top[`BN_ENTRY_S];
  reg mpls1_q, non_mpls1_q;
  reg [7:0] top_ttl1_q;

  assign ours0_o = loaded0_i && (mac0_i == 0 || mac0_i == dst0_i);
  assign own_bottom0_o = at_own_label && top[`BN_ENTRY_S];

  always @(posedge clk_i) begin
    if (valid0_i) begin
      mpls1_q <= ours0_o && mpls0_i;
      non_mpls1_q <= ours0_o && non_mpls0_i;
      strip1_o <= {vlan0_i && own_label, vlan0_i != own_label};
      present1_o <= own_label ? present0_i - 1'b1 : present0_i;
      top_ttl1_q <= top[`BN_ENTRY_TTL];
      words1_o <= own_label ? words0_i[32+:32*WORDS-32] : words0_i[0+:32*WORDS-32];
    end
  end

  // Stage 2: the tables' keys are compared, and the header's fields are picked out.
  wire [31:0] raw1 = words1_o[63:32], raw2 = words1_o[95:64];
  wire [31:0] first = `BN_SWAP32(words1_o), second = `BN_SWAP32(raw1), third = `BN_SWAP32(raw2);
  wire [3:0] bsl_field = second[23:20];
  wire [5:0] proto = third[21:16];
  wire [20:0] key = {1'b1, first[`BN_ENTRY_LABEL]};
  reg [31:0] second2_q;
  reg [TABLES-1:0] match2_q;
  integer i;

  // Popping a label never raises the TTL, whatever the router that pushed it did (RFC 3443).
  function automatic [7:0] lower(input [7:0] a, input [7:0] b);
    lower = a < b ? a : b;
  endfunction

  always @(posedge clk_i) begin
    if (valid1_i) begin
      mpls2_o <= mpls1_q && present1_o != 0;
      non_mpls2_o <= non_mpls1_q;
      strip2_o <= strip1_o;
      present2_o <= present1_o;
      first2_o <= {first[31:8], lower(first[`BN_ENTRY_TTL], top_ttl1_q)};
      second2_q <= second;
      proto_ok2_o <= !proto[5] && protos_i[proto[4:0]];
      bucket2_o <= second[19:16] ^ second[15:12] ^ second[11:8] ^ second[7:4] ^ second[3:0];
      for (i = 0; i < TABLES; i = i + 1) begin
        match2_q[i] <= mpls1_q ? key == (bank1_i ? mpls_keys_i[21*(TABLES+i)+:21] : mpls_keys_i[21*i+:21])
                               : key == (bank1_i ? non_mpls_keys_i[21*(TABLES+i)+:21] : non_mpls_keys_i[21*i+:21]);
      end
      // The field may stand in for the table's length here, since a packet in which they differ is dropped.
      for (i = 0; i < BSL / 64; i = i + 1) begin
        bits2_o[64*i+:64] <= bsl_field > 4'($clog2(i + 1)) || i == 0 ? words1_o[96+64*i+:64] : 0;
      end
    end
  end

  // The table that matches.
  always @* begin
    bsl2_o = 0;
    for (integer t = 0; t < TABLES; t = t + 1) begin
      bsl2_o = bsl2_o | (!match2_q[t] ? 0 : bank2_i ? lengths_i[3*(TABLES+t)+:3] : lengths_i[3*t+:3]);
    end
  end

  for (genvar b = 0; b < $clog2(TABLES); b = b + 1) begin : g_table
    assign table2_o[b] = |(match2_q & {(TABLES >> b + 1) {{(1 << b) {1'b1}}, {(1 << b) {1'b0}}}});
  end

  assign bier2_o = (mpls2_o || non_mpls2_o && present2_o != 0) && |match2_q;
  assign second2_o = {second2_q[31:8], lower(second2_q[`BN_ENTRY_TTL], first2_o[`BN_ENTRY_TTL])};

  wire unused = &{top, third};
endmodule

`default_nettype wire
