// Stages 4 and 5 of a lookup: all of a verdict that needs no rows. A port's name ends in the number of its stage.
`default_nettype none
`include "biernic_defs.vh"

module biernic_rules #(
    parameter integer N  = 5,
    parameter integer TW = 4   // bits of a table's number
) (
    input wire clk_i,

    input wire          valid3_i,
    input wire          again3_i,  // the frame was repaired, and has passed these rules once
    input wire          bank3_i,
    input wire          mpls3_i,
    input wire          non_mpls3_i,
    input wire          proto_ok3_i,
    input wire          bier3_i,
    input wire          empty3_i,
    input wire [   1:0] strip3_i,
    input wire [   5:0] present3_i,
    input wire [  31:0] first3_i,
    input wire [  31:0] second3_i,
    input wire [TW-1:0] table3_i,
    input wire [   2:0] bsl3_i,

    // From the label table.
    input wire        valid4_i,
    input wire        label4_i,
    input wire        pop4_i,
    input wire [19:0] out4_i,
    input wire [ 9:0] adjacency4_i,
    input wire [ 4:0] port4_i,

    output reg [`BN_META_W-1:0] meta5_o,
    output reg [           4:0] outcome5_o,
    output reg [           1:0] strip5_o,
    output reg [         N-1:0] label_port5_o,
    output reg                  replicate5_o,
    output reg                  last_hop5_o,
    output reg                  proto_ok5_o,
    output reg                  again5_o
);
  // Stage 4: RFC 8296's discard rules are applied, while the rows are compared.
  wire [6:0] header_words = 7'd1 << bsl3_i | 7'd1;  // less two; a BitString has at least two words
  reg bank4_q, mpls4_q, proto_ok4_q, bier4_q, has_second4_q, again4_q;
  reg [1:0] strip4_q;
  reg [31:0] first4_q, second4_q;
  reg [TW-1:0] table4_q;
  reg [2:0] bsl4_q;
  reg [4:0] outcome4_q;
  wire [5:0] present_less_two = present3_i - 6'd2;

  always @(posedge clk_i) begin
    if (valid3_i) begin
      {bank4_q, mpls4_q, proto_ok4_q, bier4_q} <= {bank3_i, mpls3_i, proto_ok3_i, bier3_i};
      {strip4_q, first4_q, second4_q, table4_q, bsl4_q} <= {strip3_i, first3_i, second3_i, table3_i, bsl3_i};
      has_second4_q <= present3_i[5:1] != 0;
      again4_q <= again3_i;
      if (again3_i) outcome4_q <= `BN_OUTCOME(`BN_COUNT_FORWARDED);
      else if (!bier3_i && !non_mpls3_i) outcome4_q <= `BN_OUTCOME(`BN_COUNT_PASSED);
      else if (present3_i == 0) outcome4_q <= `BN_OUTCOME(`BN_COUNT_TRUNCATED);
      else if (!bier3_i) outcome4_q <= `BN_OUTCOME(`BN_COUNT_UNKNOWN_BIFT);
      else if (present3_i[5:1] == 0 || {1'b0, present_less_two} < header_words) outcome4_q <= `BN_OUTCOME(`BN_COUNT_TRUNCATED);
      else if (mpls3_i && !first3_i[`BN_ENTRY_S]) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_STACK);
      else if (mpls3_i && second3_i[31:28] != 4'b0101) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_NIBBLE);
      else if (second3_i[27:24] != 0) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_VERSION);
      else if (second3_i[23:20] != {1'b0, bsl3_i}) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_BSL);
      else if (first3_i[`BN_ENTRY_TTL] == 0) outcome4_q <= `BN_OUTCOME(`BN_COUNT_EXPIRED);
      else if (empty3_i) outcome4_q <= `BN_OUTCOME(`BN_COUNT_EMPTY);
      else outcome4_q <= `BN_OUTCOME(`BN_COUNT_FORWARDED);
    end
  end

  // Stage 5: all but the rows' part of the verdict is settled. Popping the bottom label is left to the host,
  // which knows what lies under it.
  wire switched = mpls4_q && !bier4_q && label4_i && !(pop4_i && first4_q[`BN_ENTRY_S]);
  wire [31:0] switched_entry = pop4_i ? second4_q : {out4_i, first4_q[11:0]};
  wire switched_expired = switched_entry[7:1] == 0;

  always @(posedge clk_i) begin
    if (valid4_i) begin
      meta5_o[`BN_META_KIND] <= bier4_q ? `BN_KIND_BIER : switched ? `BN_KIND_LABEL : `BN_KIND_PASS;
      meta5_o[`BN_META_BANK] <= bank4_q;
      meta5_o[`BN_META_BSL] <= bsl4_q;
      meta5_o[`BN_META_TABLE] <= 6'(table4_q);
      meta5_o[`BN_META_ADJACENCY] <= adjacency4_i;
      meta5_o[`BN_META_ENTRY] <= !bier4_q ? switched_entry
          : {first4_q[`BN_ENTRY_LABEL], mpls4_q ? first4_q[`BN_ENTRY_TC] : 3'd0, 1'b1, first4_q[`BN_ENTRY_TTL]};
      strip5_o <= bier4_q ? strip4_q : !switched ? 0 : pop4_i ? strip4_q + 1'b1 : strip4_q;
      replicate5_o <= outcome4_q == `BN_OUTCOME(`BN_COUNT_FORWARDED);
      last_hop5_o <= first4_q[`BN_ENTRY_TTL] == 8'd1;
      {proto_ok5_o, again5_o} <= {proto_ok4_q, again4_q};
      label_port5_o <= 0;
      if (!switched) outcome5_o <= outcome4_q;
      else if (pop4_i && !has_second4_q) outcome5_o <= `BN_OUTCOME(`BN_COUNT_TRUNCATED);
      else if (switched_expired) outcome5_o <= `BN_OUTCOME(`BN_COUNT_EXPIRED);
      else if (port4_i >= 5'(N)) outcome5_o <= `BN_OUTCOME(`BN_COUNT_NO_ROUTE);
      else begin
        outcome5_o <= `BN_OUTCOME(`BN_COUNT_SWITCHED);
        label_port5_o <= N'(1) << port4_i;
      end
    end
  end
endmodule

`default_nettype wire
