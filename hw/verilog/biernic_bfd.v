// The BFD engine: all of RFC 5880 that has a deadline. Software brings sessions Up; they stay so without it.
// The lookups hold the other part, biernic_bfd_filter.
`default_nettype none
`include "biernic_defs.vh"

module biernic_bfd #(
    parameter integer PORTS     = 4,
    parameter integer SESSIONS  = 256,
    parameter integer DOWN_BITS = 32
) (
    input  wire        clk_i,
    input  wire        rst_i,
    input  wire [31:0] now_i,
    output reg         enabled_o,  // there are sessions
    output wire [31:0] alarm_o,

    input  wire [19:0] address_i,
    input  wire [31:0] data_i,
    input  wire        write_i,
    input  wire        read_i,
    output wire [31:0] data_o,

    // To the filters.
    output wire                          key_write_o,
    output wire [$clog2(8*SESSIONS)-1:0] key_index_o,
    output wire [                  63:0] key_entry_o,

    // To and from the ingresses.
    output wire [                 15:0] strangers_o,
    output reg                          new_window_o,
    input  wire [            PORTS-1:0] heard_push_i,
    input  wire [PORTS*`BN_HEARD_W-1:0] heard_i,
    output wire [            PORTS-1:0] heard_room_o,

    // To the egresses: {last, top byte, data}.
    output wire [PORTS-1:0] write_o,
    output wire [    518:0] beat_o,

    output reg [DOWN_BITS-1:0] down_set_o,
    output wire                busy_o
);
  localparam integer SW = $clog2(SESSIONS);

  wire [SW:0] used;
  reg [31:0] now_q;

  always @(posedge clk_i) begin
    now_q <= now_i;
    new_window_o <= now_q[31:10] != now_i[31:10];
    enabled_o <= used != 0;
  end

  wire used_write, command, store, create, send_now, done, stale, mark, news, path_write;
  wire [SW-1:0] commanded, session;
  wire [`BN_STORED_W-1:0] stored;
  wire [`BN_RECORD_W-1:0] record;
  wire [SW+5:0] path_address;

  biernic_bfd_registers #(.SW(SW)) registers (
      .clk_i, .rst_i, .address_i, .data_i, .write_i, .read_i, .data_o,
      .used_o(used), .used_write_o(used_write), .strangers_o,
      .command_o(command), .session_o(commanded), .store_o(store), .create_o(create), .send_o(send_now),
      .stored_o(stored), .done_i(done), .stale_i(stale), .record_i(record),
      .mark_i(mark), .marked_i(session), .news_i(news),
      .path_write_o(path_write), .path_address_o(path_address), .key_write_o, .key_index_o, .key_entry_o
  );

  // The ports' packets and the sweep's findings take turns, and the next of them is always ready for the worker.
  wire [PORTS:0] waiting, grant;
  wire [$clog2(PORTS+1)-1:0] unused_index;
  wire [PORTS*`BN_HEARD_W-1:0] heads;
  wire [SW-1:0] due;
  wire ready;
  reg next_valid_q, next_is_packet_q;
  reg [`BN_HEARD_W-1:0] next_q;

  biernic_arbiter #(.N(PORTS + 1)) arbiter (
      .clk_i, .rst_i, .request_i(waiting), .take_i(!next_valid_q), .grant_o(grant), .index_o(unused_index)
  );

  for (genvar p = 0; p < PORTS; p = p + 1) begin : g_port
    biernic_fifo #(.WIDTH(`BN_HEARD_W), .DEPTH(32), .SLACK(3)) queue (
        .clk_i, .rst_i,
        .push_i(heard_push_i[p]), .data_i(heard_i[`BN_HEARD_W*p+:`BN_HEARD_W]), .room_o(heard_room_o[p]),
        .pop_i(grant[p] && !next_valid_q), .valid_o(waiting[p]), .data_o(heads[`BN_HEARD_W*p+:`BN_HEARD_W])
    );
  end

  always @(posedge clk_i) begin : choose
    integer p;
    next_valid_q <= !rst_i && (next_valid_q ? !ready || command : waiting != 0);
    if (!next_valid_q && waiting != 0) begin
      next_is_packet_q <= !grant[PORTS];
      next_q <= heads[0+:`BN_HEARD_W];
      for (p = 1; p < PORTS; p = p + 1) if (grant[p]) next_q <= heads[`BN_HEARD_W*p+:`BN_HEARD_W];
      if (grant[PORTS]) next_q[128+:SW] <= due;
    end
  end

  wire timers_write, sooner, room, calm, send, slot, worker_fails, sweep_fails, sweeping, building;
  wire [`BN_TIMERS_W-1:0] timers;
  wire [159:0] packet;
  wire [7:0] worker_bit, sweep_bit;

  biernic_bfd_worker #(.SW(SW)) worker (
      .clk_i, .rst_i, .now_i(now_q),
      .ready_o(ready), .job_i(command || next_valid_q), .session_i(command ? commanded : next_q[128+:SW]),
      .is_packet_i(!command && next_is_packet_q), .packet_i(next_q[127:0]), .is_command_i(command),
      .store_i(store), .create_i(create), .send_i(send_now), .stored_i(stored),
      .done_o(done), .stale_o(stale), .record_o(record),
      .session_o(session), .mark_o(mark), .news_o(news),
      .timers_write_o(timers_write), .timers_o(timers), .sooner_o(sooner),
      .room_i(room), .calm_i(calm), .send_o(send), .slot_o(slot), .packet_o(packet),
      .fail_o(worker_fails), .down_bit_o(worker_bit)
  );

  biernic_bfd_timers #(.SW(SW)) sweep (
      .clk_i, .rst_i, .now_i(now_q), .used_i(used),
      .write_i(timers_write), .session_i(session), .timers_i(timers), .sooner_i(sooner || used_write),
      .due_valid_o(waiting[PORTS]), .due_o(due), .due_pop_i(grant[PORTS] && !next_valid_q),
      .fail_o(sweep_fails), .down_bit_o(sweep_bit), .alarm_o, .busy_o(sweeping)
  );

  biernic_bfd_builder #(.PORTS(PORTS), .SW(SW)) builder (
      .clk_i, .rst_i,
      .path_write_i(path_write), .path_address_i(path_address), .path_data_i(data_i),
      .send_i(send), .path_i({session, slot}), .packet_i(packet), .room_o(room), .calm_o(calm),
      .write_o, .data_o(beat_o[511:0]), .top_o(beat_o[517:512]), .last_o(beat_o[518]), .busy_o(building)
  );

  always @(posedge clk_i) begin
    down_set_o <= (worker_fails ? DOWN_BITS'(1) << worker_bit : 0) | (sweep_fails ? DOWN_BITS'(1) << sweep_bit : 0);
    if (rst_i) down_set_o <= 0;
  end

  assign busy_o = waiting != 0 || next_valid_q || command || !ready || sweeping || building;

  wire unused = &next_q;
endmodule

`default_nettype wire
