// The label table, two-way set-associative. Results come three cycles after valid_i.
`default_nettype none
`include "biernic_defs.vh"

module biernic_labels #(
    parameter integer LABELS    = 512,
    parameter integer DOWN_BITS = 32
) (
    input wire clk_i,

    input wire                    write_i,
    input wire [$clog2(LABELS):0] write_index_i,  // {bank, set, way}
    input wire [           127:0] entry_i,

    input wire                 valid_i,
    input wire                 bank_i,
    input wire [         19:0] label_i,
    input wire [DOWN_BITS-1:0] down_i,

    output reg        found_o,
    output reg        pop_o,
    output reg [19:0] out_o,
    output reg [ 9:0] adjacency_o,
    output reg [ 4:0] port_o
);
  localparam integer AW = $clog2(LABELS);

  // After this stage both ways of the label's set are read.
  wire [127:0] ways[0:1];
  wire [1:0] match;
  reg [1:0] valid_q;
  reg [19:0] label_q;

  for (genvar w = 0; w < 2; w = w + 1) begin : g_way
    biernic_ram #(.WIDTH(128), .AW(AW)) ram (
        .clk_i,
        .write_i(write_i && write_index_i[0] == 1'(w)), .write_address_i(write_index_i[AW:1]), .data_i(entry_i),
        .read_i(valid_i), .read_address_i({bank_i, label_i[AW-2:0]}), .data_o(ways[w])
    );
    wire [31:0] key = ways[w][32*`BN_LABEL_KEY+:32];
    assign match[w] = key[`BN_LABEL_KEY__VALID] && key[`BN_LABEL_KEY__LABEL] == label_q;
    wire unused = &key;
  end

  // After this stage the entry is chosen, and after the next its hop.
  reg found_q;
  reg [127:0] entry_q;

  wire [31:0] entry_key = entry_q[32*`BN_LABEL_KEY+:32];
  wire [31:0] ports = entry_q[32*`BN_LABEL_PORTS+:32];
  wire [7:0] watch = entry_key[`BN_LABEL_KEY__WATCH];
  wire backup = entry_key[`BN_LABEL_KEY__PROTECTED] && down_i[watch[$clog2(DOWN_BITS)-1:0]];
  wire [31:0] hop = backup ? entry_q[32*(`BN_LABEL_HOP+1)+:32] : entry_q[32*`BN_LABEL_HOP+:32];

  always @(posedge clk_i) begin
    valid_q <= {valid_q[0], valid_i};
    if (valid_i) label_q <= label_i;
    if (valid_q[0]) begin
      found_q <= |match;
      entry_q <= match[0] ? ways[0] : ways[1];
    end
    if (valid_q[1]) begin
      found_o <= found_q;
      pop_o <= hop[`BN_LABEL_HOP__POP];
      out_o <= hop[`BN_LABEL_HOP__OUT];
      adjacency_o <= hop[`BN_LABEL_HOP__ADJACENCY];
      port_o <= backup ? ports[`BN_LABEL_PORTS__BACKUP] : ports[`BN_LABEL_PORTS__PRIMARY];
    end
  end

  wire unused = &{entry_key, ports, watch, hop};
endmodule

`default_nettype wire
