// One port's counters.
`default_nettype none
`include "biernic_defs.vh"

module biernic_stats #(
    parameter integer N           = 5,
    parameter integer PORT        = 0,
    parameter integer ADJACENCIES = 256
) (
    input wire clk_i,
    input wire rst_i,  // suspends counting

    input wire       rx_beat_i,
    input wire [6:0] rx_bytes_i,
    input wire       rx_frame_i,
    input wire [3:0] outcome_i,
    input wire       bad_proto_i,

    input wire         tx_beat_i,
    input wire [  6:0] tx_bytes_i,
    input wire         tx_frame_i,
    input wire         copy_i,
    input wire [  9:0] adjacency_i,
    input wire [N-1:0] overflow_i,
    input wire         drop_down_i,
    input wire         drop_stalled_i,

    input  wire        read_i,
    input  wire [19:0] address_i,
    output reg  [63:0] value_o  // two cycles into a read; zero if the address is not ours
);
  localparam integer AW = $clog2(ADJACENCIES);

  // After this stage the events are registered, which keeps the datapath's logic apart from the counters' adders.
  reg rx_beat_q, rx_frame_q, bad_proto_q, tx_beat_q, tx_frame_q, copy_q, overflow_q, drop_down_q, drop_stalled_q;
  reg [6:0] rx_bytes_q, tx_bytes_q, overflows_q;
  reg [3:0] outcome_q;
  reg [AW-1:0] adjacency_q;

  function automatic [6:0] ones(input [N-1:0] bits);
    integer i;
    begin
      ones = 0;
      for (i = 0; i < N; i = i + 1) ones = ones + 7'(bits[i]);
    end
  endfunction

  initial {rx_beat_q, rx_frame_q, bad_proto_q, tx_beat_q, tx_frame_q, copy_q, overflow_q, drop_down_q, drop_stalled_q} = 0;

  always @(posedge clk_i) begin
    {rx_beat_q, rx_frame_q, bad_proto_q} <= rst_i ? 0 : {rx_beat_i, rx_frame_i, bad_proto_i};
    {tx_beat_q, tx_frame_q, copy_q} <= rst_i ? 0 : {tx_beat_i, tx_frame_i, copy_i};
    {overflow_q, drop_down_q, drop_stalled_q} <= rst_i ? 0 : {|overflow_i, drop_down_i, drop_stalled_i};
    {rx_bytes_q, tx_bytes_q, outcome_q, adjacency_q} <= {rx_bytes_i, tx_bytes_i, outcome_i, adjacency_i[AW-1:0]};
    if (|overflow_i) overflows_q <= ones(overflow_i);
  end

  wire [63:0] values[0:7];
  wire [63:0] outcomes, copies;
  wire [5:0] word = address_i[`BN_COUNT_WORD];
  wire [10:0] sent_word = address_i[`BN_SENT_WORD];

  biernic_counter rx_frames (.clk_i, .count_i(rx_frame_q), .step_i(7'd1), .value_o(values[`BN_COUNT_RX_FRAMES/2]));
  biernic_counter rx_bytes (.clk_i, .count_i(rx_beat_q), .step_i(rx_bytes_q), .value_o(values[`BN_COUNT_RX_BYTES/2]));
  biernic_counter tx_frames (.clk_i, .count_i(tx_frame_q), .step_i(7'd1), .value_o(values[`BN_COUNT_TX_FRAMES/2]));
  biernic_counter tx_bytes (.clk_i, .count_i(tx_beat_q), .step_i(tx_bytes_q), .value_o(values[`BN_COUNT_TX_BYTES/2]));
  biernic_counter bad_proto (.clk_i, .count_i(bad_proto_q), .step_i(7'd1), .value_o(values[`BN_COUNT_BAD_PROTO/2]));
  biernic_counter full (.clk_i, .count_i(overflow_q), .step_i(overflows_q), .value_o(values[`BN_COUNT_QUEUE_FULL/2]));
  biernic_counter down (.clk_i, .count_i(drop_down_q), .step_i(7'd1), .value_o(values[`BN_COUNT_PORT_DOWN/2]));
  biernic_counter stalled (.clk_i, .count_i(drop_stalled_q), .step_i(7'd1), .value_o(values[`BN_COUNT_PORT_STALLED/2]));

  biernic_counter_ram #(.AW(4)) outcome_counters (
      .clk_i, .count_i(rx_frame_q), .index_i(outcome_q), .read_i, .read_index_i(word[4:1]), .value_o(outcomes)
  );
  biernic_counter_ram #(.AW(AW)) adjacency_counters (
      .clk_i, .count_i(copy_q), .index_i(adjacency_q), .read_i, .read_index_i(sent_word[AW:1]), .value_o(copies)
  );

  reg at_plain_q, at_outcome_q, at_sent_q;
  wire ours = `BN_IN_COUNT(address_i) && address_i[`BN_COUNT_INDEX] == 5'(PORT);

  always @(posedge clk_i) begin
    if (read_i) begin
      at_plain_q <= ours && word[5:4] == 0;
      at_outcome_q <= ours && word >= `BN_COUNT_FORWARDED;
      at_sent_q <= `BN_IN_SENT(address_i) && address_i[`BN_SENT_INDEX] == 5'(PORT) && sent_word >> AW + 1 == 0;
      value_o <= (at_plain_q ? values[word[3:1]] : 0) | (at_outcome_q ? outcomes : 0) | (at_sent_q ? copies : 0);
    end
  end

  wire unused = &{adjacency_i, address_i};
endmodule

`default_nettype wire
