// The merge of BFD frames into a port's data: neither kind is split, and a BFD frame leaves whole or is counted.
`include "formal.vh"

module merge (
    input wire clk_i,
    input wire bfd_write_i, s_valid_i, s_last_i, m_ready_i
);
  `RESET

  // A beat is {last, is BFD}.
  wire overflow_o, s_ready_o, m_valid_o, busy_o, last, is_bfd;
  reg second;
  biernic_bfd_merge #(.WIDTH(2)) dut (
      .bfd_beat_i({second, 1'b1}), .s_beat_i({s_last_i, 1'b0}), .m_beat_o({last, is_bfd}), .*
  );

  wire sent = m_valid_o && m_ready_i;
  reg s_waits, s_last, in_data, in_bfd, ended;
  reg [2:0] held;

  always @(posedge clk_i) begin
    second <= second != bfd_write_i;
    ended <= second && bfd_write_i;
    {s_waits, s_last} <= {s_valid_i && !s_ready_o, s_last_i};
    if (sent) {in_data, in_bfd} <= {!last && !is_bfd, !last && is_bfd};
    held <= held + (ended && !overflow_o) - (sent && is_bfd && last);
    if (rst_i) {second, ended, s_waits, in_data, in_bfd, held} <= 0;
  end

  always @* if (!rst_i) begin
    if (s_waits) assume (s_valid_i && s_last_i == s_last);

    not_split: assert (!m_valid_o || (is_bfd ? !in_data && last == in_bfd : !in_bfd));
    data_passes: assert ((s_valid_i && s_ready_o) == (sent && !is_bfd) && (!sent || is_bfd || last == s_last_i));
    none_invented: assert ((!(m_valid_o && is_bfd) || held != 0) && (!overflow_o || ended));
    none_lost: assert (held == 0 || busy_o);

    dropped: cover (overflow_o && in_data);
    ahead_of_data: cover (sent && is_bfd && last && s_waits);
  end
endmodule
