// Maps rows, adjacencies and labels into the register window, and announces each entry that changes.
`default_nettype none
`include "biernic_defs.vh"

module biernic_tables #(
    parameter integer BSL         = 256,
    parameter integer TABLES      = 16,
    parameter integer ROWS        = 64,
    parameter integer DOWN_BITS   = 32,
    parameter integer ADJACENCIES = 256,
    parameter integer LABELS      = 512
) (
    input wire clk_i,

    input  wire [         19:0] address_i,
    input  wire [         31:0] data_i,
    input  wire                 write_i,  // not in an access's first cycle
    input  wire                 read_i,
    input  wire                 bank_i,
    input  wire [          5:0] table_i,
    input  wire [DOWN_BITS-1:0] down_i,
    output wire [         31:0] data_o,   // three cycles into a read

    output wire                         row_write_o,
    output reg  [$clog2(TABLES*ROWS):0] row_index_o,
    output wire [                 31:0] row_action_o,
    output wire [                 31:0] row_match_o,
    output wire [                 31:0] row_kind_o,
    output wire [        DOWN_BITS-1:0] row_value_o,
    output wire [        DOWN_BITS-1:0] row_care_o,
    output wire [              BSL-1:0] row_mask_o,  // in the stream's byte order
    output wire                         adjacency_write_o,
    output reg  [$clog2(ADJACENCIES):0] adjacency_index_o,
    output wire [                383:0] adjacency_entry_o,
    output wire                         label_write_o,
    output reg  [     $clog2(LABELS):0] label_index_o,
    output wire [                127:0] label_entry_o
);
  localparam integer TW = $clog2(TABLES), RW = $clog2(ROWS), AW = $clog2(ADJACENCIES), LW = $clog2(LABELS);
  // A row is stored without the gaps of the register map.
  localparam integer DOWN_WORDS = DOWN_BITS / 32;
  localparam integer KIND = 2, VALUE = 3, CARE = VALUE + DOWN_WORDS, MASK = CARE + DOWN_WORDS, ROW_WORDS = MASK + BSL / 32;

  function automatic [5:0] packed_word(input [5:0] word);
    integer i;
    begin
      packed_word = word < 6'(KIND) ? word : word == `BN_ROW_KIND ? 6'(KIND) : 6'd63;
      for (i = 0; i < DOWN_WORDS; i = i + 1) begin
        if (word == 6'(`BN_ROW_VALUE + i)) packed_word = 6'(VALUE + i);
        if (word == 6'(`BN_ROW_CARE + i)) packed_word = 6'(CARE + i);
      end
      for (i = 0; i < BSL / 32; i = i + 1) if (word == 6'(`BN_ROW_MASK + i)) packed_word = 6'(MASK + i);
    end
  endfunction

  // After this stage the address is decoded.
  wire [8:0] row = address_i[`BN_ROW_INDEX];
  wire [9:0] adjacency = address_i[`BN_ADJACENCY_INDEX];
  wire [11:0] label = address_i[`BN_LABEL_INDEX];
  reg at_row_q, at_state_q, at_adjacency_q, at_label_q, read_q;
  reg [5:0] row_word_q;

  always @(posedge clk_i) begin
    read_q <= read_i;
    at_row_q <= `BN_IN_ROW(address_i) && row >> RW == 0 && table_i >> TW == 0;
    at_state_q <= address_i[`BN_ROW_WORD] == `BN_ROW_STATE;
    at_adjacency_q <= `BN_IN_ADJACENCY(address_i) && adjacency >> AW == 0;
    at_label_q <= `BN_IN_LABEL(address_i) && label >> LW == 0;
    row_word_q <= packed_word(address_i[`BN_ROW_WORD]);
    row_index_o <= {bank_i, table_i[TW-1:0], row[RW-1:0]};
    adjacency_index_o <= {bank_i, adjacency[AW-1:0]};
    label_index_o <= {bank_i, label[LW-1:0]};
  end

  wire [32*ROW_WORDS-1:0] row_entry;
  wire [31:0] row_data, adjacency_data, label_data;

  biernic_store #(.WORDS(ROW_WORDS), .AW(1 + TW + RW)) rows (
      .clk_i, .write_i(write_i && at_row_q), .read_i(read_q && at_row_q), .index_i(row_index_o),
      .word_i(row_word_q), .data_i, .data_o(row_data), .announce_o(row_write_o), .entry_o(row_entry)
  );
  biernic_store #(.WORDS(12), .AW(1 + AW)) adjacencies (
      .clk_i, .write_i(write_i && at_adjacency_q), .read_i(read_q && at_adjacency_q), .index_i(adjacency_index_o),
      .word_i(6'(address_i[`BN_ADJACENCY_WORD])), .data_i, .data_o(adjacency_data),
      .announce_o(adjacency_write_o), .entry_o(adjacency_entry_o)
  );
  biernic_store #(.WORDS(4), .AW(1 + LW)) labels (
      .clk_i, .write_i(write_i && at_label_q), .read_i(read_q && at_label_q), .index_i(label_index_o),
      .word_i(6'(address_i[`BN_LABEL_WORD])), .data_i, .data_o(label_data),
      .announce_o(label_write_o), .entry_o(label_entry_o)
  );

  assign row_action_o = row_entry[32*`BN_ROW_ACTION+:32];
  assign row_match_o = row_entry[32*`BN_ROW_MATCH+:32];
  assign row_kind_o = row_entry[32*KIND+:32];
  assign row_value_o = row_entry[32*VALUE+:DOWN_BITS];
  assign row_care_o = row_entry[32*CARE+:DOWN_BITS];
  for (genvar w = 0; w < BSL / 32; w = w + 1) begin : g_mask
    wire [31:0] word = row_entry[32*(MASK+w)+:32];
    assign row_mask_o[32*w+:32] = `BN_SWAP32(word);
  end

  wire holds = row_match_o[`BN_ROW_MATCH__BUCKETS] != 0 && ((row_value_o ^ down_i) & row_care_o) == 0;
  reg [31:0] state_q;

  always @(posedge clk_i) begin
    state_q <= 0;
    if (at_row_q && at_state_q) begin
      state_q[`BN_ROW_STATE__HOLDS] <= holds;
      state_q[`BN_ROW_STATE__BEA]   <= holds && row_action_o[`BN_ROW_ACTION__BACKUP];
    end
  end

  assign data_o = row_data | adjacency_data | label_data | state_q;

  wire unused = &address_i[1:0];
endmodule

`default_nettype wire
