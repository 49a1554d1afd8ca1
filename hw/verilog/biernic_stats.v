// One port's counters.
`default_nettype none
`include "biernic_defs.vh"

module biernic_stats #(
    parameter integer N           = 5,
    parameter integer ADJACENCIES = 256
) (
    input wire clk_i,
    input wire rst_i,  // suspends counting

    input wire       rx_beat_i,
    input wire [6:0] rx_bytes_i,
    input wire       rx_frame_i,
    input wire [4:0] outcome_i,
    input wire       bad_proto_i,

    input wire         tx_beat_i,
    input wire [  6:0] tx_bytes_i,
    input wire         tx_frame_i,
    input wire         copy_i,
    input wire [  9:0] adjacency_i,
    input wire [  N:0] overflow_i,
    input wire         drop_down_i,
    input wire         drop_stalled_i,

    input  wire [ 4:0] port_i,  // our place in the register map
    input  wire        read_i,
    input  wire [19:0] address_i,
    output reg  [63:0] value_o  // two cycles into a read; zero if the address is not ours
);
  localparam integer AW = $clog2(ADJACENCIES);

  // After this stage the events are registered, which keeps the datapath's logic apart from the counters' adders.
  reg rx_beat_q, rx_frame_q, bad_proto_q, tx_beat_q, tx_frame_q, copy_q, overflow_q, drop_down_q, drop_stalled_q;
  reg [6:0] rx_bytes_q, tx_bytes_q, overflows_q;
  reg [4:0] outcome_q;
  reg [AW-1:0] adjacency_q;

  initial {rx_beat_q, rx_frame_q, bad_proto_q, tx_beat_q, tx_frame_q, copy_q, overflow_q, drop_down_q, drop_stalled_q} = 0;

  always @(posedge clk_i) begin
    {rx_beat_q, rx_frame_q, bad_proto_q} <= rst_i ? 0 : {rx_beat_i, rx_frame_i, bad_proto_i};
    {tx_beat_q, tx_frame_q, copy_q} <= rst_i ? 0 : {tx_beat_i, tx_frame_i, copy_i};
    {overflow_q, drop_down_q, drop_stalled_q} <= rst_i ? 0 : {|overflow_i, drop_down_i, drop_stalled_i};
    {rx_bytes_q, tx_bytes_q, outcome_q, adjacency_q} <= {rx_bytes_i, tx_bytes_i, outcome_i, adjacency_i[AW-1:0]};
    if (|overflow_i) overflows_q <= 7'($countones(overflow_i));
  end

  (* mem2reg *) reg [63:0] values_q[0:7];
  wire [63:0] outcomes, copies;
  wire [6:0] word = address_i[`BN_COUNT_WORD];
  wire [10:0] sent_word = address_i[`BN_SENT_WORD];

  initial for (integer i = 0; i < 8; i = i + 1) values_q[i] = 0;

  always @(posedge clk_i) begin
    if (rx_frame_q) values_q[`BN_COUNT_RX_FRAMES/2] <= values_q[`BN_COUNT_RX_FRAMES/2] + 1'b1;
    if (rx_beat_q) values_q[`BN_COUNT_RX_BYTES/2] <= values_q[`BN_COUNT_RX_BYTES/2] + 64'(rx_bytes_q);
    if (tx_frame_q) values_q[`BN_COUNT_TX_FRAMES/2] <= values_q[`BN_COUNT_TX_FRAMES/2] + 1'b1;
    if (tx_beat_q) values_q[`BN_COUNT_TX_BYTES/2] <= values_q[`BN_COUNT_TX_BYTES/2] + 64'(tx_bytes_q);
    if (bad_proto_q) values_q[`BN_COUNT_BAD_PROTO/2] <= values_q[`BN_COUNT_BAD_PROTO/2] + 1'b1;
    if (overflow_q) values_q[`BN_COUNT_QUEUE_FULL/2] <= values_q[`BN_COUNT_QUEUE_FULL/2] + 64'(overflows_q);
    if (drop_down_q) values_q[`BN_COUNT_PORT_DOWN/2] <= values_q[`BN_COUNT_PORT_DOWN/2] + 1'b1;
    if (drop_stalled_q) values_q[`BN_COUNT_PORT_STALLED/2] <= values_q[`BN_COUNT_PORT_STALLED/2] + 1'b1;
  end

  biernic_counter_ram #(.AW(5)) outcome_counters (
      .clk_i, .count_i(rx_frame_q), .index_i(outcome_q), .read_i, .read_index_i(word[5:1]), .value_o(outcomes)
  );
  biernic_counter_ram #(.AW(AW)) adjacency_counters (
      .clk_i, .count_i(copy_q), .index_i(adjacency_q), .read_i, .read_index_i(sent_word[AW:1]), .value_o(copies)
  );

  reg at_plain_q, at_outcome_q, at_sent_q;
  wire ours = `BN_IN_COUNT(address_i) && address_i[`BN_COUNT_INDEX] == port_i;

  always @(posedge clk_i) begin
    if (read_i) begin
      at_plain_q <= ours && word[6:4] == 0;
      at_outcome_q <= ours && word >= `BN_COUNT_FORWARDED;
      at_sent_q <= `BN_IN_SENT(address_i) && address_i[`BN_SENT_INDEX] == port_i && sent_word >> AW + 1 == 0;
      value_o <= (at_plain_q ? values_q[word[3:1]] : 0) | (at_outcome_q ? outcomes : 0) | (at_sent_q ? copies : 0);
    end
  end

  wire unused = &{adjacency_i, address_i};
endmodule

`default_nettype wire
