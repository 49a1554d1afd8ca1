// BIER-TE fast reroute: prunes a packet's BitString to the branches below this router, and grafts backup paths onto
// it. Packets leave in the order in which they came, and go through the rows again.
`default_nettype none
`include "biernic_defs.vh"

module biernic_repair #(
    parameter integer BITS      = 256,
    parameter integer ROWS      = 64,
    parameter integer CONTEXT_W = 100
) (
    input wire clk_i,
    input wire rst_i,

    input wire                  next_write_i,
    input wire [           9:0] next_index_i,
    input wire [      BITS-1:0] next_i,
    input wire                  graft_write_i,
    input wire [$clog2(ROWS):0] graft_index_i,
    input wire [  2*BITS+8-1:0] graft_i,  // {trigger, bits to clear, bits to set}

    input  wire                 wire_waits_i,  // for the lookup
    output reg                  room_o,
    input  wire                 push_i,
    input  wire                 bank_i,
    input  wire [     BITS-1:0] bits_i,
    input  wire [     ROWS-1:0] grafts_i,  // the graft rows that hit
    input  wire [CONTEXT_W-1:0] context_i,

    output wire                 claim_o,  // three cycles before valid_o
    output reg                  valid_o,
    output reg  [     BITS-1:0] bits_o,
    output wire [CONTEXT_W-1:0] context_o
);
  localparam integer RW = $clog2(ROWS);
  // Enough to keep the ring full. More would only make frames wait longer in the ingress.
  localparam [3:0] MOST = 12;

  // A packet's tag is its place in these memories. The pointers follow one another round in this order.
  (* ram_style = "distributed" *) reg [BITS-1:0] packets[0:15];
  (* ram_style = "distributed" *) reg [BITS-1:0] unreached[0:15];
  (* ram_style = "distributed" *) reg [ROWS:0] lists[0:15];
  (* ram_style = "distributed" *) reg [CONTEXT_W-1:0] contexts[0:15];
  reg [3:0] free_q, listed_q, oldest_q, held_q;
  reg [15:0] pruned_q;

  // A wire cannot wait, so repairs get only the cycles of the lookup that the wires leave, and a few on credit.
  localparam [4:0] CREDIT = 12;
  reg [4:0] owed_q;  // cycles taken since the wires last had nothing waiting

  always @(posedge clk_i) begin
    if (claim_o) owed_q <= owed_q + 1'b1;
    if (rst_i || !wire_waits_i) owed_q <= 0;
  end

  wire pruned;
  wire [3:0] pruned_tag;
  wire [BITS-1:0] pruned_bits;

  biernic_repair_prune #(.BITS(BITS)) prune (
      .clk_i, .rst_i, .write_i(next_write_i), .index_i(next_index_i), .next_i,
      .push_i, .job_i({bank_i, free_q}), .bits_i, .done_o(pruned), .tag_o(pruned_tag), .unreached_o(pruned_bits)
  );

  // After stage 1 there is a token: one that starts a packet, and then one for each graft row, or one with none.
  reg listing_q, bank_q, start1_q, row_valid1_q, last1_q;
  reg [ROWS-1:0] rows_q;
  reg [RW:0] row1_q;
  reg [3:0] tag1_q;
  wire start = !listing_q && pruned_q[listed_q];

  always @(posedge clk_i) begin : list
    reg [ROWS-1:0] above, lowest;
    reg [RW-1:0] row;
    integer i;

    if (push_i) begin
      packets[free_q] <= bits_i;
      lists[free_q] <= {bank_i, grafts_i};
      contexts[free_q] <= context_i;
      free_q <= free_q + 1'b1;
    end
    if (pruned) unreached[pruned_tag] <= pruned_bits;
    pruned_q <= pruned_q & ~({15'd0, start} << listed_q) | {15'd0, pruned} << pruned_tag;
    if (push_i != valid_o) held_q <= push_i ? held_q + 1'b1 : held_q - 1'b1;
    room_o <= (held_q < MOST - 1 || (held_q < MOST && !push_i)) && owed_q < CREDIT;
    if (valid_o) oldest_q <= oldest_q + 1'b1;

    {start1_q, row_valid1_q, last1_q} <= {start, 2'b00};
    if (start) begin
      {listing_q, bank_q, rows_q, tag1_q} <= {1'b1, lists[listed_q], listed_q};
      listed_q <= listed_q + 1'b1;
    end else if (listing_q) begin
      above = rows_q << 1;
      for (i = 1; i < ROWS; i = i * 2) above = above | above << i;
      lowest = rows_q & ~above;
      row = 0;
      for (i = 0; i < ROWS; i = i + 1) row = row | (lowest[i] ? RW'(i) : 0);
      {row_valid1_q, row1_q, rows_q} <= {rows_q != 0, bank_q, row, rows_q & above};
      {last1_q, listing_q} <= (rows_q & above) == 0 ? 2'b10 : 2'b01;
    end
    if (rst_i) {free_q, listed_q, oldest_q, held_q, pruned_q, listing_q, start1_q, row_valid1_q, last1_q} <= 0;
  end

  assign claim_o = last1_q;

  // After stage 2 the packet is pruned, or the graft's trigger is read. After stage 3 it is known whether the trigger
  // has outlasted the pruning: one that has not is on another router's branch, and its graft would duplicate.
  reg start2_q, row_valid2_q, last2_q, start3_q, wanted3_q, last3_q;
  reg [RW:0] row2_q;
  reg [BITS-1:0] kept_q;
  wire [7:0] trigger;
  wire [BITS-1:0] clear, set;

  biernic_ram #(.WIDTH(8), .AW(RW + 1)) triggers (
      .clk_i,
      .write_i(graft_write_i), .write_address_i(graft_index_i), .data_i(graft_i[2*BITS+:8]),
      .read_i(row_valid1_q), .read_address_i(row1_q), .data_o(trigger)
  );
  biernic_ram #(.WIDTH(2 * BITS), .AW(RW + 1)) grafts (
      .clk_i,
      .write_i(graft_write_i), .write_address_i(graft_index_i), .data_i(graft_i[0+:2*BITS]),
      .read_i(row_valid2_q), .read_address_i(row2_q), .data_o({clear, set})
  );

  always @(posedge clk_i) begin
    {start2_q, row_valid2_q, last2_q, row2_q} <= {start1_q, row_valid1_q, last1_q, row1_q};
    if (start1_q) kept_q <= packets[tag1_q] & ~unreached[tag1_q];
    {start3_q, wanted3_q, last3_q} <= {start2_q, row_valid2_q && kept_q[trigger[$clog2(BITS)-1:0]], last2_q};

    // After stage 4 the graft is made.
    valid_o <= last3_q;
    if (start3_q) bits_o <= kept_q;
    else if (wanted3_q) bits_o <= bits_o & ~clear | set;
    if (rst_i) {last2_q, last3_q, valid_o} <= 0;
  end

  assign context_o = contexts[oldest_q];

  wire unused = &trigger;
endmodule

`default_nettype wire
