// Turns a frame's description into its copies for one port: for each adjacency, the OR of the masks that hit,
// and the adjacency's entry. It reads four rows a cycle.
`default_nettype none
`include "biernic_defs.vh"

module biernic_copier #(
    parameter integer SW          = 3,  // bits of an ingress's number
    parameter integer BSL         = 256,
    parameter integer TABLES      = 16,
    parameter integer ROWS        = 64,
    parameter integer ADJACENCIES = 256
) (
    input wire clk_i,
    input wire rst_i,

    input wire                         row_write_i,
    input wire [$clog2(TABLES*ROWS):0] row_index_i,
    input wire [                 31:0] row_action_i,
    input wire                         row_sets_i,  // the copy gets the mask's bits whether or not the frame has them
    input wire [              BSL-1:0] row_mask_i,
    input wire                         adjacency_write_i,
    input wire [$clog2(ADJACENCIES):0] adjacency_index_i,
    input wire [                383:0] adjacency_entry_i,

    input  wire                  valid_i,
    output wire                  ready_o,
    input  wire [        SW-1:0] source_i,
    input  wire [          13:0] last_byte_i,
    input  wire [`BN_META_W-1:0] meta_i,
    input  wire [      ROWS-1:0] ends_i,
    input  wire [      ROWS-1:0] hits_i,

    output reg                   valid_o,
    input  wire                  ready_i,
    output reg                   final_o,  // the frame's last copy
    output reg  [        SW-1:0] source_o,
    output reg  [          13:0] last_byte_o,
    output reg  [`BN_META_W-1:0] meta_o,   // with this copy's adjacency and BIFT-id
    output reg  [       BSL-1:0] mask_o,
    output reg  [       BSL-1:0] set_o,
    output wire [         383:0] adjacency_o
);
  localparam integer TW = $clog2(TABLES);
  localparam integer QW = $clog2(ROWS) - 2;
  localparam integer AW = $clog2(ADJACENCIES);
  localparam integer QUADS = ROWS / 4;

  // Bubbles close up, so that a copy of one step leaves its spare cycle to a copy of two.
  reg valid1_q;
  wire go = !valid_o || ready_i;
  wire go1 = go || !valid1_q;

  // After this stage the rows that are still to be read are known. A step takes those of the lowest four that
  // has any, up to the end of a copy.
  reg valid0_q;
  reg [SW-1:0] source0_q;
  reg [13:0] last_byte0_q;
  reg [`BN_META_W-1:0] meta0_q;
  reg [ROWS-1:0] rows0_q, ends0_q;

  reg [ROWS-1:0] ends, past_end, occupied, past_quad, lowest, rest, taken;
  wire [QW-1:0] quad;
  integer i;

  always @* begin
    ends = ends0_q & rows0_q;
    past_end = ends << 1 & {QUADS{4'he}} | ends << 2 & {QUADS{4'hc}} | ends << 3 & {QUADS{4'h8}};
    occupied = (rows0_q | rows0_q >> 1 | rows0_q >> 2 | rows0_q >> 3) & {QUADS{4'h1}};
    past_quad = occupied << 4;
    for (i = 4; i < ROWS; i = i * 2) past_quad = past_quad | past_quad << i;
    lowest = occupied & ~past_quad;
    rest = rows0_q & (past_end | past_quad | past_quad << 1 | past_quad << 2 | past_quad << 3);
    taken = rows0_q & ~rest;
    for (i = ROWS / 2; i >= 4; i = i / 2) taken = taken | taken >> i;
  end

  for (genvar b = 0; b < QW; b = b + 1) begin : g_quad
    assign quad[b] = |(lowest & {(QUADS >> b + 1) {{(4 << b) {1'b1}}, {(4 << b) {1'b0}}}});
  end

  wire final_step = (rows0_q & past_end | occupied & past_quad) == 0;
  wire ends_copy = final_step || |(lowest & (ends | ends >> 1 | ends >> 2 | ends >> 3));
  assign ready_o = !valid0_q || (go1 && final_step);

  always @(posedge clk_i) begin
    if (ready_o) begin
      valid0_q <= valid_i;
      source0_q <= source_i;
      last_byte0_q <= last_byte_i;
      meta0_q <= meta_i;
      rows0_q <= meta_i[`BN_META_KIND] == `BN_KIND_BIER ? hits_i : 0;
      ends0_q <= ends_i;
    end else if (go1) begin
      rows0_q <= rest;
    end
    if (rst_i) valid0_q <= 1'b0;
  end

  // After this stage four rows are read.
  reg ends_copy1_q, final1_q;
  reg [3:0] lanes1_q;
  reg [SW-1:0] source1_q;
  reg [13:0] last_byte1_q;
  reg [`BN_META_W-1:0] meta1_q;
  wire [5:0] table0 = meta0_q[`BN_META_TABLE];

  for (genvar lane = 0; lane < 4; lane = lane + 1) begin : g_lane
    wire [BSL+32:0] row;
    wire sets = lanes1_q[lane] && row[BSL+32];
    wire [BSL-1:0] mask = lanes1_q[lane] ? row[BSL-1:0] : 0;
    wire [31:0] action = lanes1_q[lane] ? row[BSL+:32] : 0;

    biernic_ram #(.WIDTH(33 + BSL), .AW(1 + TW + QW)) rows (
        .clk_i,
        .write_i(row_write_i && row_index_i[1:0] == 2'(lane)), .write_address_i(row_index_i[2+:1+TW+QW]),
        .data_i({row_sets_i, row_action_i, row_mask_i}),
        .read_i(go1 && valid0_q), .read_address_i({meta0_q[`BN_META_BANK], table0[TW-1:0], quad}),
        .data_o(row)
    );
  end

  always @(posedge clk_i) begin
    if (go1) begin
      valid1_q <= valid0_q;
      lanes1_q <= taken[3:0];
      ends_copy1_q <= ends_copy;
      final1_q <= final_step;
      source1_q <= source0_q;
      last_byte1_q <= last_byte0_q;
      meta1_q <= meta0_q;
    end
    if (rst_i) valid1_q <= 1'b0;
  end

  // After this stage a copy's masks are merged, and its adjacency is read.
  wire [31:0] action = g_lane[0].action | g_lane[1].action | g_lane[2].action | g_lane[3].action;
  wire bier = meta1_q[`BN_META_KIND] == `BN_KIND_BIER;
  wire [9:0] adjacency = bier ? action[`BN_ROW_ACTION__ADJACENCY] : meta1_q[`BN_META_ADJACENCY];
  reg merging_q;

  biernic_ram #(.WIDTH(384), .AW(1 + AW)) adjacencies (
      .clk_i,
      .write_i(adjacency_write_i), .write_address_i(adjacency_index_i), .data_i(adjacency_entry_i),
      .read_i(go && valid1_q), .read_address_i({meta1_q[`BN_META_BANK], adjacency[AW-1:0]}), .data_o(adjacency_o)
  );

  always @(posedge clk_i) begin
    if (go) valid_o <= valid1_q && ends_copy1_q;
    if (go && valid1_q) begin
      merging_q <= !ends_copy1_q;
      mask_o <= (merging_q ? mask_o : 0) | g_lane[0].mask | g_lane[1].mask | g_lane[2].mask | g_lane[3].mask;
      set_o <= (merging_q ? set_o : 0) | (g_lane[0].sets ? g_lane[0].row[BSL-1:0] : 0) | (g_lane[1].sets ? g_lane[1].row[BSL-1:0] : 0)
          | (g_lane[2].sets ? g_lane[2].row[BSL-1:0] : 0) | (g_lane[3].sets ? g_lane[3].row[BSL-1:0] : 0);
      final_o <= final1_q;
      source_o <= source1_q;
      last_byte_o <= last_byte1_q;
      meta_o <= meta1_q;
      meta_o[`BN_META_ADJACENCY] <= adjacency;
      if (bier) meta_o[`BN_ENTRY_LABEL] <= action[`BN_ROW_ACTION__BIFT_ID];
    end
    if (rst_i) begin
      valid_o   <= 1'b0;
      merging_q <= 1'b0;
    end
  end

  wire unused = &{table0, action, taken};
endmodule

`default_nettype wire
