// The shells' queue for one of the host's streams. The solver picks one beat of one frame to follow.
`include "formal.vh"

module host_queue (
    input wire clk_i,
    input wire tick_i, s_tvalid_i, s_tlast_i, data_i, size_i, m_tready_i, follow_i
);
  localparam integer LONGEST = 4;  // beats in a frame; one more than the queue's ring can hold
  `RESET

  wire s_tready_o, dropped_o, m_tvalid_o, m_tlast_o;
  wire [511:0] m_tdata_o;
  wire [15:0] m_size_o;
  biernic_host_queue #(.STALL_US(1)) dut (.s_tdata_i(512'(data_i)), .s_size_i(16'(size_i)), .m_tkeep_o(), .*);

  // A frame is the queue's to deliver unless dropped_o comes with its last beat.
  wire taken = s_tvalid_i && s_tready_o, ends = taken && s_tlast_i, sent = m_tvalid_o && m_tready_i;
  wire [2:0] beat = {m_size_o[0], m_tlast_o, m_tdata_o[0]};
  reg [2:0] held, partial, ahead, expected, offered;
  reg writing, stored, waits, starved;
  wire chosen = !writing && !stored && taken && follow_i;

  always @(posedge clk_i) begin
    if (taken) partial <= s_tlast_i ? 0 : partial + 1'b1;
    held <= held + (ends && !dropped_o ? partial + 1'b1 : 0) - sent;
    ahead <= (chosen ? held + partial : ahead) - sent;
    if (chosen) {writing, expected[1:0]} <= {1'b1, s_tlast_i, data_i};
    if ((chosen || writing) && ends) {writing, stored, expected[2]} <= {1'b0, !dropped_o, size_i};
    if (stored && sent && ahead == 0) stored <= 1'b0;
    {waits, offered} <= {m_tvalid_o && !m_tready_i, beat};
    starved <= held != 0 && !m_tvalid_o;
    if (rst_i) {held, partial, writing, stored, waits, starved} <= 0;
  end

  always @* if (!rst_i) begin
    assume (!s_tvalid_i || s_tlast_i || partial < LONGEST - 1);

    beat_stable: assert (!waits || m_tvalid_o && beat == offered);
    in_order: assert (!(stored && ahead == 0 && m_tvalid_o) || beat == expected);
    none_invented: assert ((!m_tvalid_o || held != 0) && (!dropped_o || ends));
    none_lost: assert (!starved || m_tvalid_o);

    dropped_in_part: cover (dropped_o && partial == 2 && stored);
    long_frame: cover (ends && !dropped_o && partial == 2);
  end

  // What makes these inductive: the beat on offer and the ring behind it agree with the above, as do the sizes.
  `INSIDE [512:0] \dut.beats.words[0] , \dut.beats.words[1] , \dut.beats.words[2] , \dut.beats.words[3] ;
  `INSIDE [15:0] \dut.sizes.words[0] , \dut.sizes.words[1] , \dut.sizes.words[2] , \dut.sizes.words[3] ;
  `INSIDE [1:0] \dut.read_q , \dut.stored_q , \dut.write_q , \dut.sizes.read_q , \dut.sizes.write_q ;
  `INSIDE [2:0] \dut.sizes.count_q ;
  `INSIDE \dut.lost_q ;

  // One bit of every beat, the oldest lowest.
  `define IN_TURN(n, shown) \
      (4'({2{\dut.beats.words[3] [n], \dut.beats.words[2] [n], \dut.beats.words[1] [n], \dut.beats.words[0] [n]}} \
      >> \dut.read_q ) << m_tvalid_o | (m_tvalid_o && shown))
  wire [3:0] values = `IN_TURN(0, m_tdata_o[0]), lasts = `IN_TURN(512, m_tlast_o);
  wire [3:0] sizes = {\dut.sizes.words[3] [0], \dut.sizes.words[2] [0], \dut.sizes.words[1] [0], \dut.sizes.words[0] [0]};
  wire [1:0] in_ring = \dut.stored_q - \dut.read_q , unfinished = \dut.write_q - \dut.stored_q ;

  function automatic [2:0] frames(input [3:0] ends, input [2:0] beats);
    frames = 0;
    for (integer i = 0; i < 4; i = i + 1) frames = frames + (ends[i] && i < beats);
  endfunction

  wire [1:0] its_size = \dut.sizes.read_q + frames(lasts, ahead);
  wire intact = {lasts[ahead[1:0]], values[ahead[1:0]]} == expected[1:0];

  always @* if (!rst_i) begin
    lemma_ring: assert (held == in_ring + m_tvalid_o && in_ring + unfinished < 4 && partial < LONGEST
        && (\dut.lost_q ? unfinished == 0 && partial != 0 : unfinished == partial));
    lemma_ends: assert (held == 0 || lasts[2'(held - 1'b1)]);
    lemma_sizes: assert (\dut.sizes.count_q == frames(lasts, held) && \dut.sizes.count_q == frames(lasts, held + unfinished)
        && \dut.sizes.write_q == 2'(\dut.sizes.read_q + \dut.sizes.count_q ));
    lemma_writing: assert (!writing || !stored && partial != 0 && (\dut.lost_q || intact && ahead >= held && ahead < held + partial));
    lemma_stored: assert (!stored || ahead < held && intact && frames(lasts, ahead) < \dut.sizes.count_q && sizes[its_size] == expected[2]);
  end
endmodule
