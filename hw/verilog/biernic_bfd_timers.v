// Every BFD session's two deadlines, and a sweep that looks at one session in each cycle. It sets a failed
// session's down bit itself, and leaves the rest to the worker, so detection takes no longer when all fail at once.
`default_nettype none
`include "biernic_defs.vh"

module biernic_bfd_timers #(
    parameter integer SW = 8  // bits of a session's number
) (
    input wire        clk_i,
    input wire        rst_i,
    input wire [31:0] now_i,
    input wire [SW:0] used_i,

    input wire                    write_i,
    input wire [          SW-1:0] session_i,
    input wire [`BN_TIMERS_W-1:0] timers_i,
    input wire                    sooner_i,  // some deadline may have moved forward

    // Sessions with a deadline that has passed. One that finds no room is found again by the next sweep.
    output wire          due_valid_o,
    output wire [SW-1:0] due_o,
    input  wire          due_pop_i,

    output reg        fail_o,
    output reg [ 7:0] down_bit_o,
    output reg [31:0] alarm_o,  // no sweep starts before this time
    output wire       busy_o
);
  // A sweep finds how soon the next is needed, which is a microsecond after its own start at the earliest.
  reg sweeping_q, ringing_q;
  reg [3:1] valid_q;
  reg [SW-1:0] at_q;
  reg [31:0] began_q;
  reg [29:0] soonest_q, nearest3_q;

  wire read = sweeping_q && !(write_i && session_i == at_q);
  wire [31:0] past_alarm = now_i - alarm_o;
  wire start = ringing_q && !sweeping_q && valid_q == 0;

  always @(posedge clk_i) begin
    alarm_o <= began_q + 32'(soonest_q) + 1'b1;
    ringing_q <= !past_alarm[31] && used_i != 0;
    valid_q <= {valid_q[2:1], read};
    if (read) begin
      at_q <= at_q + 1'b1;
      sweeping_q <= {1'b0, at_q} + 1'b1 < used_i;
    end
    if (valid_q[3] && nearest3_q < soonest_q) soonest_q <= nearest3_q;
    if (start) {sweeping_q, at_q, began_q, soonest_q} <= {1'b1, SW'(0), now_i, ~30'd0};
    if (sooner_i || used_i == 0) soonest_q <= 0;
    if (used_i == 0) began_q <= now_i;
    if (rst_i) {sweeping_q, ringing_q, valid_q} <= 0;
  end

  // After stage 1 a session's timers are read.
  wire [`BN_TIMERS_W-1:0] timers;
  reg [SW-1:0] session1_q, session2_q;

  biernic_ram #(.WIDTH(`BN_TIMERS_W), .AW(SW)) ram (
      .clk_i,
      .write_i, .write_address_i(session_i), .data_i(timers_i),
      .read_i(read), .read_address_i(at_q), .data_o(timers)
  );

  // After stage 2 the time left to each is known, less one; it is negative once the time is up.
  reg [31:0] rx_left2_q, tx_left2_q;
  reg listening2_q, sending2_q, latch2_q, up2_q;
  reg [7:0] down_bit2_q;

  always @(posedge clk_i) begin
    if (read) session1_q <= at_q;
    if (valid_q[1]) begin
      session2_q <= session1_q;
      rx_left2_q <= timers[`BN_TIMERS_LISTEN_UNTIL] - now_i;
      tx_left2_q <= timers[`BN_TIMERS_SEND_AT] + ~now_i;
      listening2_q <= timers[`BN_TIMERS_LISTENING];
      sending2_q <= timers[`BN_TIMERS_SENDING];
      latch2_q <= timers[`BN_TIMERS_LATCH];
      up2_q <= timers[`BN_TIMERS_UP];
      down_bit2_q <= timers[`BN_TIMERS_DOWN_BIT];
    end
  end

  // After stage 3 the session is dealt with.
  wire expired = listening2_q && rx_left2_q[31];
  wire due = expired || (sending2_q && tx_left2_q[31]);
  // Half of the queue is kept for sessions that are well, so that a mass failure does not silence them.
  wire room;
  reg [5:0] queued_q;
  wire push = valid_q[2] && due && (up2_q && !expired ? room : queued_q[5:4] == 0);

  always @(posedge clk_i) begin
    fail_o <= !rst_i && valid_q[2] && expired && latch2_q && up2_q;
    if (push != due_pop_i) queued_q <= push ? queued_q + 1'b1 : queued_q - 1'b1;
    if (rst_i) queued_q <= 0;
    if (valid_q[2]) begin
      down_bit_o <= down_bit2_q;
      if (due) nearest3_q <= 0;
      else if (listening2_q && !rx_left2_q[30] && (!sending2_q || rx_left2_q[29:0] < tx_left2_q[29:0])) nearest3_q <= rx_left2_q[29:0];
      else nearest3_q <= sending2_q ? tx_left2_q[29:0] : ~30'd0;
    end
  end

  biernic_fifo #(.WIDTH(SW), .DEPTH(32)) jobs (
      .clk_i, .rst_i,
      .push_i(push), .data_i(session2_q), .room_o(room),
      .pop_i(due_pop_i), .valid_o(due_valid_o), .data_o(due_o)
  );

  assign busy_o = ringing_q || sweeping_q || valid_q != 0 || due_valid_o;

  wire unused = &{past_alarm, tx_left2_q[30]};
endmodule

`default_nettype wire
