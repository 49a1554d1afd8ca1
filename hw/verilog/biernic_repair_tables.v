// Maps the tables of BIER-TE fast reroute into the register window, and announces each entry that changes.
`default_nettype none
`include "biernic_defs.vh"

module biernic_repair_tables #(
    parameter integer BITS = 256,
    parameter integer ROWS = 64
) (
    input wire clk_i,

    input  wire [19:0] address_i,
    input  wire [31:0] data_i,
    input  wire        write_i,  // not in an access's first cycle
    input  wire        read_i,
    input  wire        bank_i,
    output wire [31:0] data_o,   // three cycles into a read

    // Masks are in the stream's byte order.
    output wire                  next_write_o,
    output reg  [           9:0] next_index_o,
    output wire [      BITS-1:0] next_o,
    output wire                  graft_write_o,
    output reg  [$clog2(ROWS):0] graft_index_o,
    output wire [  2*BITS+8-1:0] graft_o
);
  localparam integer RW = $clog2(ROWS), WORDS = BITS / 32;

  // After this stage the address is decoded. A graft is stored without the gaps of the register map.
  wire [8:0] row = address_i[`BN_GRAFT_INDEX];
  wire [4:0] word = address_i[`BN_GRAFT_WORD];
  reg at_next_q, at_graft_q, read_q;
  reg [5:0] graft_word_q;
  integer i;

  always @(posedge clk_i) begin
    read_q <= read_i;
    at_next_q <= `BN_IN_NEXT(address_i);
    at_graft_q <= `BN_IN_GRAFT(address_i) && row >> RW == 0;
    next_index_o <= {bank_i, address_i[`BN_NEXT_INDEX]};
    graft_index_o <= {bank_i, row[RW-1:0]};
    graft_word_q <= word == `BN_GRAFT_TRIGGER ? 6'(2 * WORDS) : 6'd63;
    for (i = 0; i < WORDS; i = i + 1) begin
      if (word == 5'(`BN_GRAFT_SET + i)) graft_word_q <= 6'(i);
      if (word == 5'(`BN_GRAFT_CLEAR + i)) graft_word_q <= 6'(WORDS + i);
    end
  end

  wire [BITS-1:0] next_entry;
  wire [2*BITS+31:0] graft_entry;
  wire [31:0] next_data, graft_data;

  biernic_store #(.WORDS(WORDS), .AW(10)) nexts (
      .clk_i, .write_i(write_i && at_next_q), .read_i(read_q && at_next_q), .index_i(next_index_o),
      .word_i(6'(address_i[`BN_NEXT_WORD])), .data_i, .data_o(next_data), .announce_o(next_write_o), .entry_o(next_entry)
  );
  biernic_store #(.WORDS(2 * WORDS + 1), .AW(RW + 1)) grafts (
      .clk_i, .write_i(write_i && at_graft_q), .read_i(read_q && at_graft_q), .index_i(graft_index_o),
      .word_i(graft_word_q), .data_i, .data_o(graft_data), .announce_o(graft_write_o), .entry_o(graft_entry)
  );

  for (genvar w = 0; w < WORDS; w = w + 1) begin : g_word
    wire [31:0] next = next_entry[32*w+:32], set = graft_entry[32*w+:32], clear = graft_entry[BITS+32*w+:32];
    assign next_o[32*w+:32] = `BN_SWAP32(next);
    assign {graft_o[BITS+32*w+:32], graft_o[32*w+:32]} = {`BN_SWAP32(clear), `BN_SWAP32(set)};
  end
  assign graft_o[2*BITS+:8] = graft_entry[2*BITS+:8];
  assign data_o = next_data | graft_data;

  wire unused = &{address_i[1:0], graft_entry[2*BITS+8+:24]};
endmodule

`default_nettype wire
