// A queue between any ingress and any egress. The solver picks one beat of one frame to follow.
`include "formal.vh"

module queue (
    input wire clk_i,
    input wire write_i, data_i, last_i, good_i, bank_i, follow_i,
    input wire shrunk_i,  // stripping labels has emptied the last beat
    input wire pop_i, read_first_i, go_i, retire_i,
    input wire grown_i    // pushing labels makes the copy read one beat past its frame
);
  localparam integer AW = 2, BEATS = 1 << AW, AHEAD = 2;
  `RESET

  // The ingress, whose frames may be longer than the queue.
  reg [AW:0] beat;
  wire [AW:0] last_beat = beat - (shrunk_i && beat != 0);
  reg [`BN_META_W-1:0] meta;

  always @* begin
    meta = 0;
    meta[`BN_META_BANK] = bank_i;
  end

  // The egress, which takes up to AHEAD descriptions, {last beat, bank}, and copies or drops the oldest frame.
  wire overflow_o, valid_o;
  wire [1:0] banks_o;
  wire [511:0] data_o;
  wire [13:0] last_byte;
  wire [`BN_META_W-1:0] meta_out;
  wire [1:0] rows;
  wire [AW:0] description = {last_byte[6+:AW], meta_out[`BN_META_BANK]};
  reg [(AW+1)*AHEAD-1:0] descriptions;
  reg [1:0] taken;
  reg [AW:0] left;
  wire [AW-1:0] oldest_last = descriptions[1+:AW];
  wire reading_i = left != 0, read_next_i = reading_i && go_i;

  biernic_queue #(.ROWS(1), .AW(AW)) dut (
      .data_i(512'(data_i)), .last_byte_i(14'({last_beat, 6'd0})), .meta_i(meta), .hits_i(1'b0), .ends_i(1'b0),
      .description_o({last_byte, meta_out, rows}), .retire_beat_i(8'(oldest_last)), .retire_bank_i(descriptions[0]), .*
  );

  always @(posedge clk_i) begin
    if (write_i) beat <= last_i ? 0 : beat + 1'b1;
    taken <= taken + pop_i - retire_i;
    if (retire_i) descriptions <= descriptions >> AW + 1;
    for (integer i = 0; i < AHEAD; i = i + 1) if (pop_i && taken - retire_i == i) descriptions[(AW+1)*i+:AW+1] <= description;
    left <= read_first_i ? oldest_last + grown_i : left - read_next_i;
    if (rst_i) {beat, taken, left} <= 0;
  end

  // A good frame is the queue's to deliver unless overflow_o follows it.
  reg ended, had_room;
  reg [AW:0] frames, ended_description;
  reg [1:0] starved;
  wire stored = ended && !overflow_o;
  wire empty = frames == 0 && !ended && !reading_i;
  reg was_empty;
  wire has_room = (beat == 0 ? empty && was_empty : had_room) && beat < BEATS;

  always @(posedge clk_i) begin
    ended <= write_i && last_i && good_i;
    ended_description <= {last_beat[AW-1:0], bank_i};
    frames <= frames + stored - retire_i;
    starved <= frames != taken && !valid_o ? starved + 1'b1 : 0;
    was_empty <= empty;
    if (write_i) had_room <= has_room;
    if (rst_i) {ended, frames, starved} <= 0;
  end

  // The followed beat is in a frame that is being written, has just ended, is stored, or has been retired.
  localparam [2:0] NONE = 0, WRITING = 1, ENDED = 2, STORED = 3, RETIRED = 4;
  reg [2:0] state;
  reg [AW:0] place, ahead, expected, read_beat;
  reg value, copying, shown;
  wire chosen = state == NONE && write_i && follow_i;
  wire oldest = state == STORED && ahead == 0;

  always @(posedge clk_i) begin
    if (chosen) {state, place, value} <= {WRITING, beat, data_i};
    if ((chosen || state == WRITING) && write_i && last_i) state <= good_i ? ENDED : NONE;
    if (state == ENDED) {state, ahead, expected} <= {stored ? STORED : NONE, frames - retire_i, ended_description};
    if (state == STORED && retire_i) {state, ahead} <= {oldest ? RETIRED : STORED, ahead - 1'b1};
    if (read_first_i) {copying, shown, read_beat} <= {oldest, oldest && place == 0, (AW + 1)'(1)};
    if (read_next_i) {shown, read_beat} <= {copying && place == read_beat, read_beat + 1'b1};
    if (rst_i) {state, copying, shown} <= 0;
  end

  always @* if (!rst_i) begin
    assume (!(write_i && &beat) || last_i);
    assume (!pop_i || valid_o && taken < AHEAD);
    assume (!(read_first_i || retire_i) || taken != 0);
    assume (!(read_first_i && reading_i));

    in_order: assert (!(state == STORED && ahead == taken && valid_o) || description == expected);
    whole: assert (!(shown && place <= expected[AW:1]) || data_o[0] == value);
    none_invented: assert ((!valid_o || frames > taken) && (!overflow_o || ended));
    none_lost: assert (starved < 2);
    dropped_only_for_room: assert (!(overflow_o && had_room));
    holds_its_bank: assert (state != STORED || banks_o[expected[0]]);
    frees_its_bank: assert (frames != 0 || stored || banks_o == 0);

    longest_frame: cover (shown && place == BEATS - 1 && expected[AW:1] == BEATS - 1);
    dropped_behind_a_copy: cover (overflow_o && shown && state == RETIRED && reading_i);
    full_of_frames: cover (frames == BEATS && banks_o == 3);
  end

  // What makes these inductive: the ring's pointers, and both memories, agree with the above.
  `INSIDE [AW:0] \dut.free_q , \dut.oldest_q , \dut.stored_q , \dut.write_q , \dut.described_q , \dut.fetched_q ;
  `INSIDE [AW:0] \dut.bank_use.g_bank[0].count_q , \dut.bank_use.g_bank[1].count_q ;
  `INSIDE [AW-1:0] \dut.read_q ;
  `INSIDE \dut.lost_q ;
  `INSIDE [511:0] \dut.beats.words[0] , \dut.beats.words[1] , \dut.beats.words[2] , \dut.beats.words[3] ;
  `INSIDE [`BN_META_W+15:0] \dut.descriptions.words[0] , \dut.descriptions.words[1] ;
  `INSIDE [`BN_META_W+15:0] \dut.descriptions.words[2] , \dut.descriptions.words[3] ;

  function automatic [AW:0] brief(input [`BN_META_W+15:0] word);
    brief = {word[2+`BN_META_W+6+:AW], word[2+`BN_META_BANK]};
  endfunction

  wire [BEATS-1:0] values = {\dut.beats.words[3] [0], \dut.beats.words[2] [0], \dut.beats.words[1] [0], \dut.beats.words[0] [0]};
  wire [(AW+1)*BEATS-1:0] ring = {
    brief(\dut.descriptions.words[3] ), brief(\dut.descriptions.words[2] ),
    brief(\dut.descriptions.words[1] ), brief(\dut.descriptions.words[0] )
  };
  wire [AW+1:0] held = frames + stored;
  wire [AW:0] first = \dut.described_q - held, rank = state == ENDED ? frames : ahead;
  wire [(AW+1)*BEATS-1:0] in_turn = {ring, ring} >> (AW + 1) * first[AW-1:0];
  wire [AW:0] retired_beats = \dut.oldest_q - \dut.free_q , stored_beats = \dut.stored_q - \dut.oldest_q ;
  wire [AW:0] new_beats = \dut.write_q - \dut.stored_q , its_description = state == ENDED ? ended_description : expected;
  reg [AW+2:0] all_beats, beats_ahead, in_bank1;

  always @* begin
    {all_beats, beats_ahead, in_bank1} = 0;
    for (integer i = 0; i < BEATS; i = i + 1) begin
      if (i < held) all_beats = all_beats + in_turn[(AW+1)*i+1+:AW] + 1'b1;
      if (i < held) in_bank1 = in_bank1 + in_turn[(AW+1)*i];
      if (i < rank) beats_ahead = beats_ahead + in_turn[(AW+1)*i+1+:AW] + 1'b1;
    end
  end

  wire [AW-1:0] written_at = \dut.stored_q + place, stored_at = \dut.oldest_q + beats_ahead + place;
  wire [AW-1:0] read_at = \dut.read_q + place - read_beat, past_free = read_at - \dut.free_q ;

  always @* if (!rst_i) begin
    lemma_ring: assert (held <= BEATS && all_beats == stored_beats && retired_beats + stored_beats + new_beats <= BEATS
        && (\dut.lost_q ? beat != 0 : new_beats == beat));
    lemma_room: assert (!(had_room && beat != 0) || empty && retired_beats == 0 && !\dut.lost_q );
    lemma_banks: assert (\dut.bank_use.g_bank[1].count_q == in_bank1 && \dut.bank_use.g_bank[0].count_q == held - in_bank1);
    lemma_taken: assert (taken <= AHEAD && taken <= frames && \dut.fetched_q == (AW + 1)'(first + taken + valid_o)
        && ((descriptions ^ in_turn) & ~(~0 << (AW + 1) * taken)) == 0
        && (!valid_o || description == in_turn[(AW+1)*taken+:AW+1]));
    lemma_state: assert (state <= RETIRED && (state != ENDED || ended) && (!shown || copying)
        && (!copying || oldest || state == RETIRED));
    lemma_writing: assert (state != WRITING || place < beat && (\dut.lost_q || values[written_at] == value));
    lemma_stored: assert (!(state == STORED || state == ENDED && stored) || rank < frames + (state == ENDED)
        && in_turn[(AW+1)*rank+:AW+1] == its_description && (place > its_description[AW:1] || values[stored_at] == value));
    lemma_reading: assert (!(copying && reading_i) || left + read_beat <= BEATS + 1
        && (place < read_beat || place > expected[AW:1] || values[read_at] == value
            && (state == RETIRED ? past_free < retired_beats : read_at == stored_at && retired_beats == 0)));
  end
endmodule
