// The BFD sessions' records, and the one machine that changes them. A job is a packet, a deadline that has passed,
// or a command, and takes seven cycles, or twenty if it changes a parameter. Each begins by looking at the detection
// timer, so a packet that comes late cannot undo a failure that the sweep has already latched.
`default_nettype none
`include "biernic_defs.vh"

module biernic_bfd_worker #(
    parameter integer SW = 8  // bits of a session's number
) (
    input wire        clk_i,
    input wire        rst_i,
    input wire [31:0] now_i,

    // A job is taken when it is offered with ready_o.
    output wire          ready_o,
    input  wire          job_i,
    input  wire [SW-1:0] session_i,
    input  wire          is_packet_i,
    input  wire [ 127:0] packet_i,
    input  wire          is_command_i,

    // These stand until done_o. Records have the layout of the registers.
    input  wire                    store_i,
    input  wire                    create_i,
    input  wire                    send_i,
    input  wire [`BN_STORED_W-1:0] stored_i,
    output wire                    done_o,
    output reg                     stale_o,
    output wire [`BN_RECORD_W-1:0] record_o,

    output reg [SW-1:0] session_o,  // of all that follows

    output wire mark_o,  // the session's event bit becomes news_o
    output wire news_o,

    output reg                    timers_write_o,
    output reg [`BN_TIMERS_W-1:0] timers_o,
    output reg                    sooner_o,

    input  wire         room_i,  // for a packet
    input  wire         calm_i,  // for a Final too, which a peer can ask for at any rate
    output reg          send_o,
    output wire         slot_o,
    output wire [159:0] packet_o,  // its first five words, the first lowest

    output reg        fail_o,
    output wire [7:0] down_bit_o
);
  localparam [2:0] IDLE = 0, FETCH = 1, AGE = 2, CHECK = 3, APPLY = 4, RETIME = 5, SEND = 6, WRITE = 7;
  localparam [31:0] SECOND = 1000000;
  localparam [4:0] DETECTION_TIME_EXPIRED = 1, NEIGHBOR_SIGNALED_DOWN = 3;

  // The record of the session at hand. What software writes:
  reg enabled_q, passive_q, has_path_q, slot_q, latch_q, independent_q;
  reg [7:0] down_bit_q, multiplier_q;
  reg [31:0] discriminator_q, desired_q, required_q, active_tx_q, active_rx_q;
  // What both write:
  reg [1:0] state_q;
  reg [4:0] diag_q;
  reg poll_q, failed_q;
  // What the engine keeps. It is listening from a packet until a detection time after the last, and a packet is
  // urgent if it is not to wait for the gap after the last that was sent.
  reg listening_q, heard_q, closing_q, urgent_q, remote_demand_q, remote_independent_q;
  reg [1:0] remote_state_q;
  reg [4:0] remote_diag_q;
  reg [7:0] epoch_q, remote_multiplier_q;
  reg [31:0] remote_discriminator_q, remote_desired_q, remote_required_q, heard_at_q, sent_at_q, failures_q;
  reg [29:0] interval_q, gap_q, detection_q;
  reg [63:0] received_q, sent_q;

  `define BN_BFD_WRITTEN enabled_q, passive_q, has_path_q, slot_q, latch_q, independent_q, down_bit_q, multiplier_q, \
      discriminator_q, desired_q, required_q, active_tx_q, active_rx_q, state_q, diag_q, poll_q, failed_q
  `define BN_BFD_KEPT listening_q, heard_q, closing_q, urgent_q, remote_demand_q, remote_independent_q, \
      remote_state_q, remote_diag_q, epoch_q, remote_multiplier_q, remote_discriminator_q, remote_desired_q, \
      remote_required_q, heard_at_q, sent_at_q, failures_q, interval_q, gap_q, detection_q, received_q, sent_q
  localparam integer WRITTEN_W = 6 + 2 * 8 + 5 * 32 + 9, KEPT_W = 6 + 7 + 2 * 8 + 6 * 32 + 3 * 30 + 2 * 64;

  reg [2:0] step_q;
  wire [WRITTEN_W+KEPT_W-1:0] fetched;
  assign ready_o = step_q == IDLE;

  biernic_ram #(.WIDTH(WRITTEN_W + KEPT_W), .AW(SW)) records (
      .clk_i,
      .write_i(step_q == WRITE), .write_address_i(session_o), .data_i({`BN_BFD_WRITTEN, `BN_BFD_KEPT}),
      .read_i(ready_o && job_i), .read_address_i(session_i), .data_o(fetched)
  );

  // The job.
  reg [31:0] now_q, header_q, my_q, their_desired_q, their_required_q;
  reg packet_q, command_q, pending_q, counted_q, news_q, final_q, moved_q, was_heard_q;
  // What is worked out on the way.
  reg [31:0] rx_age_q, tx_age_q, own_tx_q, rx_interval_q;
  reg [29:0] new_interval_q, cut_q, cut_high_q, cut_low_q, jittered_q;
  reg [39:0] product_q;
  reg [7:0] factor_q;
  reg [3:0] count_q;
  reg [15:0] random_q;
  reg expired_q, due_q, changed_q, current_q, slow_q, wanted_q, sending_q;

  wire up = state_q == `BN_STATE_UP;
  wire [1:0] says = header_q[`BN_BFD_HEADER__STATE];
  wire [31:0] advertised = !up && slow_q ? SECOND : desired_q;  // RFC 5880 section 6.8.3
  wire [31:0] stored_control = stored_i[`BN_RECORD(`BN_BFD_CONTROL)], stored_header = stored_i[`BN_RECORD(`BN_BFD_HEADER)];
  wire loading = command_q && !store_i;

  // Section 6.8.7: who may send at all, and who periodically.
  wire speaks = enabled_q && has_path_q && (listening_q || !passive_q);
  wire repeats = speaks && wanted_q && !(remote_demand_q && up && remote_state_q == `BN_STATE_UP && !poll_q);
  wire answers = speaks && final_q && calm_i;
  wire periodic = repeats && !answers && room_i && (urgent_q || (due_q && !moved_q));

  // The ways to Down of sections 6.8.4 and 6.8.6. Only one from Up is a failure, and not if the peer says AdminDown.
  wire takes_packet = !expired_q && pending_q && packet_q && enabled_q;
  wire falls = expired_q ? state_q >= `BN_STATE_INIT
      : takes_packet && (says == `BN_STATE_ADMIN_DOWN ? state_q >= `BN_STATE_INIT : says == `BN_STATE_DOWN && up);
  wire fails = falls && up && (expired_q || says == `BN_STATE_DOWN);
  // The ways up are software's.
  wire rises = state_q == `BN_STATE_DOWN ? says == `BN_STATE_DOWN || says == `BN_STATE_INIT
      : state_q == `BN_STATE_INIT && says >= `BN_STATE_INIT;

  function automatic [29:0] saturated(input [39:0] time_us);
    saturated = time_us[39:30] != 0 ? ~30'd0 : time_us[29:0];
  endfunction

  always @(posedge clk_i) begin
    {timers_write_o, sooner_o, send_o, fail_o} <= 0;
    case (step_q)
      IDLE:
      if (job_i) begin
        {session_o, packet_q, command_q, now_q} <= {session_i, is_packet_i, is_command_i, now_i};
        {their_required_q, their_desired_q, my_q, header_q} <= packet_i;
        {pending_q, counted_q, news_q, final_q, moved_q} <= 5'b10000;
        step_q <= FETCH;
      end

      FETCH: begin
        {`BN_BFD_WRITTEN, `BN_BFD_KEPT} <= fetched;
        if (command_q && store_i && create_i) begin
          {`BN_BFD_KEPT} <= 0;
          {urgent_q, remote_state_q, remote_required_q} <= {1'b1, `BN_STATE_DOWN, 32'd1};
        end
        step_q <= AGE;
      end

      // The jitter takes 4 to 11 sixty-fourths off the interval, or 8 to 15 with a multiplier of 1. A further
      // microsecond makes up for the rounding of the time and for the sweep.
      AGE: begin
        rx_age_q <= now_q - heard_at_q;
        tx_age_q <= now_q - sent_at_q;
        cut_high_q <= (multiplier_q == 1 ? interval_q >> 3 : interval_q >> 4) + (random_q[2] ? interval_q >> 4 : 0);
        cut_low_q <= (random_q[1] ? interval_q >> 5 : 0) + (random_q[0] ? interval_q >> 6 : 0);
        slow_q <= desired_q < SECOND;
        wanted_q <= remote_required_q != 0;
        step_q <= CHECK;
      end

      CHECK: begin
        expired_q <= listening_q && rx_age_q > 32'(detection_q);
        due_q <= tx_age_q >= 32'(gap_q);
        cut_q <= cut_high_q + cut_low_q;
        current_q <= create_i || stored_control[`BN_BFD_CONTROL__EPOCH] == epoch_q;
        changed_q <= {my_q, their_desired_q, their_required_q} != {remote_discriminator_q, remote_desired_q, remote_required_q}
            || {says, header_q[`BN_BFD_HEADER__DIAG], header_q[`BN_BFD_HEADER__MULTIPLIER]} != {remote_state_q, remote_diag_q, remote_multiplier_q}
            || {header_q[`BN_BFD_REMOTE_HEADER__DEMAND], header_q[`BN_BFD_HEADER__INDEPENDENT]} != {remote_demand_q, remote_independent_q};
        step_q <= APPLY;
      end

      // An expiry goes first, and the job waits for the next time round.
      APPLY: begin
        jittered_q <= interval_q + ~cut_q;
        count_q <= 0;
        pending_q <= pending_q && expired_q;
        step_q <= SEND;
        if (expired_q) begin
          {listening_q, heard_q, closing_q, remote_demand_q, remote_discriminator_q} <= 0;
          {remote_state_q, remote_required_q} <= {`BN_STATE_DOWN, 32'd1};
          news_q <= 1'b1;
          step_q <= RETIME;
        end else if (takes_packet) begin
          {remote_discriminator_q, remote_desired_q, remote_required_q} <= {my_q, their_desired_q, their_required_q};
          {remote_state_q, remote_diag_q} <= {says, header_q[`BN_BFD_HEADER__DIAG]};
          remote_multiplier_q <= header_q[`BN_BFD_HEADER__MULTIPLIER];
          remote_demand_q <= header_q[`BN_BFD_REMOTE_HEADER__DEMAND];
          remote_independent_q <= header_q[`BN_BFD_HEADER__INDEPENDENT];
          {listening_q, counted_q, heard_q, heard_at_q} <= {2'b11, rises, now_q};
          final_q <= header_q[`BN_BFD_HEADER__POLL] && state_q != `BN_STATE_ADMIN_DOWN;
          if (header_q[`BN_PACKET_FINAL] ? poll_q : closing_q) begin
            closing_q <= header_q[`BN_PACKET_FINAL];
            if (header_q[`BN_PACKET_FINAL]) poll_q <= 1'b0;
            news_q <= 1'b1;
          end
          if (changed_q || rises || falls || !listening_q) news_q <= 1'b1;
          if (changed_q || falls) step_q <= RETIME;
        end else if (pending_q && command_q) begin
          stale_o <= store_i && !current_q;
          if (store_i && current_q) begin
            {enabled_q, passive_q} <= {stored_control[`BN_BFD_CONTROL__ENABLED], stored_control[`BN_BFD_CONTROL__PASSIVE]};
            {has_path_q, slot_q} <= {stored_control[`BN_BFD_CONTROL__HAS_PATH], stored_control[`BN_BFD_CONTROL__SLOT]};
            {latch_q, down_bit_q} <= {stored_control[`BN_BFD_CONTROL__LATCH], stored_control[`BN_BFD_CONTROL__DOWN_BIT]};
            failed_q <= stored_control[`BN_BFD_CONTROL__FAILED];
            {state_q, diag_q} <= {stored_header[`BN_BFD_HEADER__STATE], stored_header[`BN_BFD_HEADER__DIAG]};
            {poll_q, independent_q} <= {stored_header[`BN_BFD_HEADER__POLL], stored_header[`BN_BFD_HEADER__INDEPENDENT]};
            multiplier_q <= stored_header[`BN_BFD_HEADER__MULTIPLIER];
            discriminator_q <= stored_i[`BN_RECORD(`BN_BFD_DISCRIMINATOR)];
            {desired_q, required_q} <= {stored_i[`BN_RECORD(`BN_BFD_DESIRED_TX)], stored_i[`BN_RECORD(`BN_BFD_REQUIRED_RX)]};
            {active_tx_q, active_rx_q} <= {stored_i[`BN_RECORD(`BN_BFD_ACTIVE_TX)], stored_i[`BN_RECORD(`BN_BFD_ACTIVE_RX)]};
            if (!stored_control[`BN_BFD_CONTROL__ENABLED]) listening_q <= 1'b0;
            if (send_i) urgent_q <= 1'b1;
            step_q <= RETIME;
          end
        end
        if (expired_q || falls || (takes_packet && says != remote_state_q)) epoch_q <= epoch_q + 1'b1;
        if (falls) begin
          {state_q, urgent_q} <= {`BN_STATE_DOWN, 1'b1};
          diag_q <= expired_q ? DETECTION_TIME_EXPIRED : NEIGHBOR_SIGNALED_DOWN;
          if (up && slow_q) poll_q <= 1'b1;  // the Desired Min TX Interval changes
        end
        if (fails) {failed_q, fail_o, failures_q} <= {1'b1, latch_q, failures_q + 1'b1};
      end

      // Sections 6.8.4 and 6.8.7, with the multiplication done a bit at a time.
      RETIME: begin
        count_q <= count_q + 1'b1;
        slow_q <= desired_q < SECOND;
        own_tx_q <= up ? active_tx_q : advertised;
        new_interval_q <= own_tx_q > remote_required_q ? saturated(40'(own_tx_q)) : saturated(40'(remote_required_q));
        rx_interval_q <= active_rx_q > remote_desired_q ? active_rx_q : remote_desired_q;
        factor_q <= count_q == 0 ? remote_multiplier_q : factor_q << 1;
        product_q <= count_q == 0 ? 0 : (product_q << 1) + (factor_q[7] ? 40'(rx_interval_q) : 0);
        if (count_q == 9) begin
          {detection_q, interval_q} <= {saturated(product_q), new_interval_q};
          if (new_interval_q != interval_q) moved_q <= 1'b1;
          step_q <= AGE;
        end
      end

      // A Final leaves the transmit timer alone.
      SEND: begin
        send_o <= answers || periodic;
        final_q <= answers;
        sending_q <= repeats;
        urgent_q <= !repeats || (urgent_q && !periodic);
        if (periodic || moved_q) gap_q <= jittered_q;
        if (periodic) sent_at_q <= now_q;
        if (periodic) random_q <= {random_q[11:0], random_q[15:12] ^ random_q[14:11] ^ random_q[12:9] ^ random_q[3:0]};
        if (answers || periodic) sent_q <= sent_q + 1'b1;
        if (counted_q) received_q <= received_q + 1'b1;
        was_heard_q <= heard_q;
        if (loading) heard_q <= 1'b0;
        step_q <= WRITE;
      end

      // The sweep sees an expiry a microsecond after a job would. A job that found none has long ended by then.
      WRITE: begin
        timers_write_o <= 1'b1;
        sooner_o <= news_q || (command_q && store_i);
        timers_o[`BN_TIMERS_LISTENING] <= listening_q;
        timers_o[`BN_TIMERS_LISTEN_UNTIL] <= heard_at_q + 32'(detection_q) + 1'b1;
        timers_o[`BN_TIMERS_SENDING] <= sending_q;
        timers_o[`BN_TIMERS_SEND_AT] <= urgent_q ? now_q : sent_at_q + 32'(gap_q);
        timers_o[`BN_TIMERS_UP] <= up;
        timers_o[`BN_TIMERS_LATCH] <= latch_q;
        timers_o[`BN_TIMERS_DOWN_BIT] <= down_bit_q;
        step_q <= IDLE;
      end
    endcase
    if (rst_i) begin
      {step_q, timers_write_o, sooner_o, send_o, fail_o, stale_o} <= 0;
      random_q <= 1;
    end
  end

  assign done_o = step_q == WRITE && command_q;
  assign mark_o = step_q == WRITE && (news_q || loading || (command_q && create_i));
  assign news_o = news_q && !loading;
  assign slot_o = slot_q;
  assign down_bit_o = down_bit_q;

  assign packet_o = {
    required_q, advertised, remote_discriminator_q, discriminator_q,
    3'd1, diag_q, state_q, poll_q && !final_q, final_q, independent_q, 3'd0, multiplier_q, 8'd24
  };
  assign record_o = {
    sent_q, received_q, failures_q, 32'(detection_q), 32'(interval_q),
    remote_required_q, remote_desired_q, remote_discriminator_q,
    3'd0, remote_diag_q, remote_state_q, 2'd0, remote_independent_q, 1'b0, remote_demand_q, 1'b0, remote_multiplier_q, 8'd0,
    active_rx_q, active_tx_q, required_q, desired_q, discriminator_q,
    3'd0, diag_q, state_q, poll_q, 1'b0, independent_q, 3'd0, multiplier_q, 8'd0,
    8'd0, epoch_q, down_bit_q, closing_q, was_heard_q, failed_q, latch_q, slot_q, has_path_q, passive_q, enabled_q
  };

  wire unused = &{stored_control, stored_header, header_q};

  `undef BN_BFD_WRITTEN
  `undef BN_BFD_KEPT
endmodule

`default_nettype wire
