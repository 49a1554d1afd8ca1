// The sweep, with the full 32 bits of time from any start. It watches either of two sessions, while the other does
// anything, and the queue of jobs is served at any pace.
`include "formal.vh"

module timers #(
    parameter integer LATE = 0  // prove that it is never late, and not that it is never early
) (
    input wire                    clk_i,
    input wire                    tick_i, write_i, session_i, sooner_i, due_pop_i, start_i,
    input wire [`BN_TIMERS_W-1:0] timers_i
);
  // Cycles in the shortest microsecond, and from the tick after a deadline to the down bit. A write holds the sweep
  // up, so a cycle with one counts in neither.
  localparam integer MICROSECOND = 16, FIRES = 12;
  localparam signed [32:0] LONGEST = 1 << 30;
  `RESET
  `ANY(watched, 1)

  reg [31:0] now_i;
  reg [3:0] since_tick;
  reg started;
  wire may_tick = !LATE || since_tick == MICROSECOND - 1, ticks = tick_i && may_tick;

  always @(posedge clk_i) begin
    if (ticks) now_i <= now_i + 1'b1;
    since_tick <= ticks ? 0 : since_tick + (!may_tick && !write_i);
    started <= started || start_i;
    if (rst_i) {started, since_tick} <= {1'b0, 4'(MICROSECOND - 1)};
  end

  wire fail_o, due_valid_o;
  wire [7:0] down_bit_o;
  wire [31:0] alarm_o;
  biernic_bfd_timers #(.SW(1)) dut (.used_i({started, 1'b0}), .due_o(), .busy_o(), .*);

  function automatic is_armed(input [`BN_TIMERS_W-1:0] word);
    is_armed = word[`BN_TIMERS_LISTENING] && word[`BN_TIMERS_LATCH] && word[`BN_TIMERS_UP];
  endfunction

  // What was last written for each session. Its down bit is its number.
  wire mine = write_i && session_i == watched, arms = is_armed(timers_i);
  wire [31:0] new_deadline = timers_i[`BN_TIMERS_LISTEN_UNTIL];
  wire fires = fail_o && down_bit_o[0] == watched;
  reg [1:0] written;
  reg [31:0] deadline;
  reg armed, owed;
  reg [1:0] was_overdue;
  wire signed [31:0] left = deadline - now_i, new_left = new_deadline - now_i;
  wire overdue = left < 0;

  always @(posedge clk_i) begin
    written <= written | 2'(write_i) << session_i;
    if (fires && overdue) owed <= 1'b0;
    if (mine) {deadline, armed, owed} <= {new_deadline, arms, arms};
    was_overdue <= {was_overdue, armed && overdue};
    if (rst_i) {written, armed, owed, was_overdue} <= 0;
  end

  `INSIDE [`BN_TIMERS_W-1:0] \dut.ram.words[0] , \dut.ram.words[1] , \dut.timers ;
  `INSIDE [31:0] \dut.began_q , \dut.rx_left2_q ;
  `INSIDE [29:0] \dut.soonest_q , \dut.nearest3_q ;
  `INSIDE [7:0] \dut.down_bit2_q ;
  `INSIDE [3:1] \dut.valid_q ;
  `INSIDE \dut.sweeping_q , \dut.ringing_q , \dut.at_q , \dut.listening2_q , \dut.latch2_q , \dut.up2_q ;
  wire [`BN_TIMERS_W-1:0] word0 = \dut.ram.words[0] , word1 = \dut.ram.words[1] , word = watched ? word1 : word0;
  wire [3:1] valid = \dut.valid_q ;
  wire idle = !\dut.sweeping_q && valid == 0, starts = idle && \dut.ringing_q ;

  always @* if (!rst_i) begin
    assume (!start_i || &written);
    assume (!write_i || timers_i[`BN_TIMERS_DOWN_BIT] == session_i);
    assume (!due_pop_i || due_valid_o);
    `HINT(!watched && (now_i + 4 >> 3) == 0 && (new_deadline + 4 >> 4) == 0 && !timers_i[`BN_TIMERS_SENDING]);

    if (!LATE) begin
      not_early: assert (!fires || was_overdue[1]);
    end else begin
      // The worker's part: a deadline is never in the past, and comes with sooner_i unless it only moves later.
      assume (!(mine && arms) || started && new_left >= 0 && new_left <= LONGEST);
      assume (!(mine && arms) || sooner_i || owed && new_left >= left);

      not_late: assert (!(owed && overdue) || left == -1 && since_tick <= FIRES);
    end

    fires_across_the_wrap: cover (fires && owed && now_i == 0 && &deadline);
    waits_across_the_wrap: cover (owed && idle && started && \dut.soonest_q == 5 && now_i[31] && !deadline[31]);

    lemma_started: assert (started ? &written : idle && !\dut.ringing_q );
    lemma_down_bits: assert ((!written[0] || word0[`BN_TIMERS_DOWN_BIT] == 0) && (!written[1] || word1[`BN_TIMERS_DOWN_BIT] == 1));
    lemma_word: assert (!written[watched] ? !armed : word[`BN_TIMERS_LISTEN_UNTIL] == deadline && armed == is_armed(word));
  end

  // Why it is never late. The last sweep began `age` ago, and the deadline lies `allowed` after that. Either the alarm
  // is set for no later, or the session is still on its way through the sweep. Each time is kept in a register of its
  // own, so that the solver never has to rearrange a sum of more than three.
  reg signed [32:0] age, remains, allowed;
  wire signed [32:0] new_allowed = new_left + age;

  always @(posedge clk_i) begin
    age <= starts || !started ? ticks : age + ticks;
    remains <= (mine ? 33'(new_left) : remains) - ticks;
    if (starts) allowed <= mine ? new_left : remains;
    else if (mine) allowed <= new_allowed;
  end

  wire [`BN_TIMERS_W-1:0] timers1 = \dut.timers ;
  wire [31:0] past_alarm = now_i - alarm_o;
  wire signed [31:0] left1 = timers1[`BN_TIMERS_LISTEN_UNTIL] - now_i, left2 = \dut.rx_left2_q ;
  wire signed [30:0] left3 = \dut.nearest3_q , soonest = \dut.soonest_q ;
  wire unread = \dut.sweeping_q && \dut.at_q <= watched;
  wire in1 = valid[1] && is_armed(timers1) && timers1[`BN_TIMERS_DOWN_BIT] == watched && left1 >= -1 && left1 <= remains;
  wire in2 = valid[2] && \dut.listening2_q && \dut.latch2_q && \dut.up2_q && \dut.down_bit2_q == watched && left2 <= allowed;
  wire in3 = valid[3] && left3 <= allowed;

  // The most cycles to the next start, once the alarm is due, and to the down bit.
  wire [4:0] to_start = \dut.sweeping_q ? 7 - \dut.at_q : valid[1] ? 5 : valid[2] ? 4 : valid[3] ? 3
      : \dut.ringing_q ? 0 : past_alarm[31] ? 2 : 1;
  wire [4:0] to_fire = fires ? 0 : in2 && left2 < 0 ? 1 : in1 ? 2 : unread ? 3 + watched - \dut.at_q : to_start + 5;

  always @* if (!rst_i && LATE) begin
    lemma_age: assert (!started || age == 33'(32'(now_i - \dut.began_q )) && (age < LONGEST || age == LONGEST && since_tick + to_start <= 7));
    lemma_remains: assert (!owed || armed && started && remains == left && remains >= -1 && remains <= LONGEST);
    lemma_allowed: assert (!owed || allowed == remains + age);
    lemma_alarm: assert (!owed || soonest <= allowed || unread || in1 || in2 || in3 || fires && overdue);
    lemma_in_time: assert (!(owed && overdue) || since_tick + to_fire <= FIRES);
  end
endmodule
