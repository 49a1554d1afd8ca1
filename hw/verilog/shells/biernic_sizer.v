// A register stage that counts a frame's bytes, so that its last beat carries its length.
`default_nettype none

module biernic_sizer (
    input wire clk_i,
    input wire rst_i,

    input  wire         s_tvalid_i,
    output wire         s_tready_o,
    input  wire [511:0] s_tdata_i,
    input  wire [ 63:0] s_tkeep_i,  // without a gap, as the core sends it
    input  wire         s_tlast_i,

    output reg          m_tvalid_o,
    input  wire         m_tready_i,
    output reg  [511:0] m_tdata_o,
    output reg  [ 63:0] m_tkeep_o,
    output reg          m_tlast_o,
    output reg  [ 15:0] m_size_o   // the frame's bytes up to and including this beat
);
  wire [62:0] last_kept = s_tkeep_i[62:0] & ~s_tkeep_i[63:1];  // bit n: the beat has n + 1 bytes
  reg [5:0] partial;  // 0 in a full beat
  reg [9:0] beats_q;

  always @* begin
    partial = 0;
    for (integer n = 0; n < 63; n = n + 1) partial = partial | (last_kept[n] ? 6'(n + 1) : 6'd0);
  end

  assign s_tready_o = !m_tvalid_o || m_tready_i;

  always @(posedge clk_i) begin
    if (s_tready_o) m_tvalid_o <= s_tvalid_i;
    if (s_tready_o && s_tvalid_i) begin
      {m_tdata_o, m_tkeep_o, m_tlast_o} <= {s_tdata_i, s_tkeep_i, s_tlast_i};
      m_size_o <= {s_tkeep_i[63] ? beats_q + 1'b1 : beats_q, partial};
      beats_q <= s_tlast_i ? 0 : beats_q + 1'b1;
    end
    if (rst_i) {m_tvalid_o, beats_q} <= 0;
  end
endmodule

`default_nettype wire
