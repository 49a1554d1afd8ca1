// Puts one port's BFD frames ahead of its data, at the end of the frame that is leaving. No cycle is lost in turning.
`default_nettype none

module biernic_bfd_merge #(
    parameter integer WIDTH = 519  // of a beat, whose top bit says that it is a frame's last
) (
    input wire clk_i,
    input wire rst_i,

    input  wire             bfd_write_i,  // each frame has two beats
    input  wire [WIDTH-1:0] bfd_beat_i,
    output reg              overflow_o,   // a frame found no room

    input  wire             s_valid_i,
    output wire             s_ready_o,
    input  wire [WIDTH-1:0] s_beat_i,

    output wire             m_valid_o,
    input  wire             m_ready_i,
    output wire [WIDTH-1:0] m_beat_o,
    output wire             busy_o
);
  reg admitted_q, turn_q, within_q;
  reg [4:0] whole_q;  // frames in the queue
  wire room;
  wire [WIDTH-1:0] queued;

  wire bfd_last = bfd_beat_i[WIDTH-1];
  wire push = bfd_write_i && (bfd_last ? admitted_q : room);
  wire pop = turn_q && m_ready_i;
  wire enters = push && bfd_last, leaves = pop && queued[WIDTH-1];

  // This holds what the builder makes while the longest frame leaves.
  biernic_fifo #(.WIDTH(WIDTH), .DEPTH(32), .SLACK(2)) queue (
      .clk_i, .rst_i,
      .push_i(push), .data_i(bfd_beat_i), .room_o(room), .pop_i(pop), .valid_o(busy_o), .data_o(queued)
  );

  assign s_ready_o = m_ready_i && !turn_q;
  assign m_valid_o = turn_q || s_valid_i;
  assign m_beat_o  = turn_q ? queued : s_beat_i;

  always @(posedge clk_i) begin
    if (bfd_write_i) admitted_q <= room;
    overflow_o <= bfd_write_i && bfd_last && !admitted_q;
    if (enters != leaves) whole_q <= enters ? whole_q + 1'b1 : whole_q - 1'b1;
    if (s_valid_i && s_ready_o) within_q <= !s_beat_i[WIDTH-1];
    if (turn_q) turn_q <= !leaves || whole_q != 1;
    else turn_q <= whole_q != 0 && (s_valid_i ? m_ready_i && s_beat_i[WIDTH-1] : !within_q);
    if (rst_i) {admitted_q, turn_q, within_q, whole_q, overflow_o} <= 0;
  end
endmodule

`default_nettype wire
