// Either FIFO, of 16 words, under any writer that heeds room_o as late as it may. The solver picks one word to follow.
`include "formal.vh"

module fifo #(
    parameter integer DEEP = 0
) (
    input wire clk_i,
    input wire push_i, pop_i, data_i, follow_i
);
  // A push may follow room_o by LAG cycles.
  localparam integer LAG = 2, MOST = DEEP ? 12 : 16;
  `RESET

  wire room_o, valid_o, data_o;
  wire [3:0] write, read;
  wire [4:0] count;
  wire [15:0] words;

  `define DEEP_WORDS \
      \dut.ram.words[15] , \dut.ram.words[14] , \dut.ram.words[13] , \dut.ram.words[12] , \
      \dut.ram.words[11] , \dut.ram.words[10] , \dut.ram.words[9] , \dut.ram.words[8] , \
      \dut.ram.words[7] , \dut.ram.words[6] , \dut.ram.words[5] , \dut.ram.words[4] , \
      \dut.ram.words[3] , \dut.ram.words[2] , \dut.ram.words[1] , \dut.ram.words[0] 
  `define SMALL_WORDS \
      \dut.words[15] , \dut.words[14] , \dut.words[13] , \dut.words[12] , \
      \dut.words[11] , \dut.words[10] , \dut.words[9] , \dut.words[8] , \
      \dut.words[7] , \dut.words[6] , \dut.words[5] , \dut.words[4] , \
      \dut.words[3] , \dut.words[2] , \dut.words[1] , \dut.words[0] 

  if (DEEP) begin : g_deep
    biernic_deep_fifo #(.WIDTH(1), .AW(4)) dut (.busy_o(), .*);
    `INSIDE [3:0] \dut.write_q , \dut.read_q , \dut.count_q ;
    `INSIDE `DEEP_WORDS, \dut.stored_q ;
    always @* lemma_stored: assert (rst_i || \dut.stored_q == (count != 0));
    assign {write, read, count, words} = {\dut.write_q , \dut.read_q , 1'b0, \dut.count_q , `DEEP_WORDS};
  end else begin : g_small
    biernic_fifo #(.WIDTH(1), .DEPTH(16), .SLACK(LAG + 1)) dut (.*);
    `INSIDE [3:0] \dut.write_q , \dut.read_q ;
    `INSIDE [4:0] \dut.count_q ;
    `INSIDE `SMALL_WORDS;
    assign {write, read, count, words} = {\dut.write_q , \dut.read_q , \dut.count_q , `SMALL_WORDS};
  end

  reg [LAG-1:0] had_room;
  reg [4:0] held, ahead;
  reg following, word, pushed;

  always @(posedge clk_i) begin
    had_room <= {had_room, room_o};
    pushed <= push_i;
    held <= held + push_i - pop_i;
    if (following && pop_i) {following, ahead} <= {ahead != 0, ahead - 1'b1};
    if (!following && push_i && follow_i) {following, word, ahead} <= {1'b1, data_i, held - pop_i};
    if (rst_i) {had_room, held, following, pushed} <= 0;
  end

  // The deep FIFO's oldest word has left its memory, and takes a cycle to do so.
  wire shown = DEEP && valid_o;
  wire [3:0] place = read + ahead - shown;

  always @* if (!rst_i) begin
    assume (!push_i || room_o || had_room != 0);
    assume (!pop_i || valid_o);

    in_order: assert (!(following && ahead == 0 && valid_o) || data_o == word);
    none_invented: assert (!valid_o || held != 0);
    none_lost: assert (valid_o || held == (DEEP && pushed));
    never_overfull: assert (held <= MOST);

    lemma_count: assert (held == count + shown && write == 4'(read + count));
    lemma_word: assert (!following || ahead < held && (shown && ahead == 0 || words[place] == word));

    full: cover (held == MOST);
    waited_its_turn: cover (following && ahead == 0 && pop_i && held == MOST - 1);
  end
endmodule
