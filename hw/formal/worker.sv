// The worker's detection timer, with the full 32 bits of time. It watches either of two sessions through any
// sequence of packets, commands and visits from the sweep, at any times.
`include "formal.vh"

module worker (
    input wire                    clk_i,
    input wire [            31:0] now_i,
    input wire                    job_i, session_i, is_packet_i, is_command_i, room_i, calm_i,
    input wire [           127:0] packet_i,
    input wire                    next_store_i, next_create_i, send_i,
    input wire [`BN_STORED_W-1:0] stored_i
);
  localparam integer FIRES = 5;  // cycles into a job
  `RESET
  `ANY(watched, 1)

  wire ready_o, timers_write_o, sooner_o, fail_o, session_o;
  wire [`BN_RECORD_W-1:0] record_o;
  wire [`BN_TIMERS_W-1:0] timers_o;
  reg store_i, create_i;

  biernic_bfd_worker #(.SW(1)) dut (
      .done_o(), .stale_o(), .mark_o(), .news_o(), .send_o(), .slot_o(), .packet_o(), .down_bit_o(), .*
  );

  wire [31:0] control = record_o[`BN_RECORD(`BN_BFD_CONTROL)], detection_now = record_o[`BN_RECORD(`BN_BFD_DETECTION)];

  // The job at hand, and the session as its last job left it.
  reg mine, is_packet, is_command, says_down, created, listening, armed, enabled;
  reg [2:0] cycles;
  reg [31:0] job_time, heard_at;
  reg [29:0] detection;
  wire takes = ready_o && job_i, ends = mine && timers_write_o;
  wire creates = is_command && store_i && create_i, hears = is_packet && enabled;
  wire arms = timers_o[`BN_TIMERS_LISTENING] && timers_o[`BN_TIMERS_UP] && timers_o[`BN_TIMERS_LATCH];
  wire [31:0] silence = job_time - heard_at, last_heard = hears ? job_time : heard_at;

  always @(posedge clk_i) begin
    cycles <= cycles + (cycles != 7);
    if (ends) begin
      {mine, created, enabled, listening} <= {2'b01, control[`BN_BFD_CONTROL__ENABLED], timers_o[`BN_TIMERS_LISTENING]};
      armed <= arms;
      {heard_at, detection} <= {last_heard, detection_now[29:0]};
    end
    if (takes) begin
      {mine, is_packet, is_command, cycles, job_time} <= {session_i == watched, is_packet_i, is_command_i, 3'd1, now_i};
      {store_i, create_i} <= {next_store_i, next_create_i};
      says_down <= is_packet_i && packet_i[`BN_BFD_HEADER__STATE] == `BN_STATE_DOWN;
    end
    if (rst_i) {mine, created, listening, armed, enabled} <= 0;
  end

  always @* if (!rst_i) begin
    assume (!(is_packet_i && is_command_i));
    assume (!mine || created || creates);
    `HINT(!watched && !session_i && job_i && !room_i && (now_i + 4 >> 3) == 0 && packet_i[127:32] == 1
        && packet_i[`BN_BFD_HEADER__MULTIPLIER] == 1 && stored_i[`BN_STORED_W-1:64] == {5{32'd1}});

    not_early: assert (!(mine && fail_o) || says_down || listening && silence > detection_now);
    not_late: assert (!(mine && cycles == FIRES && !creates && armed && silence > detection) || fail_o);
    deadline: assert (!(ends && timers_o[`BN_TIMERS_LISTENING])
        || timers_o[`BN_TIMERS_LISTEN_UNTIL] == last_heard + detection_now + 1'b1);
    // The two things that the proof of the sweep assumes of the worker.
    deadline_ahead: assert (!(ends && timers_o[`BN_TIMERS_LISTENING]) || 32'(job_time - last_heard) <= detection_now);
    warns_the_sweep: assert (!(ends && arms) || sooner_o || armed && detection_now == detection);

    fires_across_the_wrap: cover (mine && fail_o && !says_down && job_time < heard_at && silence == detection + 1'b1);
    waits_across_the_wrap: cover (ends && armed && timers_o[`BN_TIMERS_UP] && job_time < heard_at && silence == detection);
  end

  // What makes these inductive: the stored record, and the worker's copy of it, agree with the above.
  localparam integer RECORD_W = 630, KEPT_W = 439, IDLE = 0, FETCH = 1, AGE = 2, APPLY = 4, RETIME = 5, SEND = 6;
  `INSIDE [RECORD_W-1:0] \dut.records.words[0] , \dut.records.words[1] ;
  `INSIDE [31:0] \dut.now_q , \dut.heard_at_q , \dut.header_q ;
  `INSIDE [2:0] \dut.step_q ;
  `INSIDE \dut.listening_q , \dut.counted_q , \dut.pending_q , \dut.packet_q , \dut.command_q , \dut.news_q , \dut.up ;
  wire [RECORD_W-1:0] word = watched ? \dut.records.words[1] : \dut.records.words[0] ;
  wire word_enabled = word[RECORD_W-1], word_latch = word[RECORD_W-5], word_listening = word[KEPT_W-1];
  wire word_up = word[KEPT_W+7+:2] == `BN_STATE_UP;
  wire [31:0] word_heard_at = word[282+:32], header = \dut.header_q ;
  wire [29:0] word_detection = word[128+:30];
  wire [2:0] step = \dut.step_q ;

  always @* if (!rst_i) begin
    lemma_job: assert (!mine ? ready_o || session_o != watched
        : session_o == watched && ready_o == timers_write_o && cycles != 0 && (cycles < FIRES ? step == cycles : step != FETCH)
        && {\dut.now_q , \dut.packet_q , \dut.command_q } == {job_time, is_packet, is_command} && !(is_packet && is_command)
        && says_down == (is_packet && header[`BN_BFD_HEADER__STATE] == `BN_STATE_DOWN));
    lemma_stored: assert (!created ? !listening && !armed && !enabled : ends
        || {word_enabled, word_listening, word_detection} == {enabled, listening, detection}
        && armed == (word_listening && word_up && word_latch) && (!listening || word_heard_at == heard_at));
    lemma_copy: assert (!mine || step == FETCH
        || (is_command || control[`BN_BFD_CONTROL__ENABLED] == enabled)
        && (\dut.counted_q ? hears && !\dut.pending_q && \dut.heard_at_q == job_time
            : (!hears || \dut.pending_q ) && (!\dut.listening_q || listening && \dut.heard_at_q == heard_at))
        && !(\dut.pending_q && (step >= SEND || step == IDLE)));
    lemma_quiet: assert (!mine || step == FETCH || \dut.news_q || is_command && store_i || step != RETIME
        && detection_now == detection && (armed || !(\dut.listening_q && \dut.up && control[`BN_BFD_CONTROL__LATCH])));
  end
endmodule
