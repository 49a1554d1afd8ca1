// The shells' merge of the host's streams, under any sources that keep the rules of the handshake.
`include "formal.vh"

module host_merge (
    input wire       clk_i,
    input wire       m_tready_i,
    input wire [2:0] s_tvalid_i, s_tlast_i, s_tuser_i
);
  localparam integer PORTS = 3;
  `RESET

  wire [PORTS-1:0] s_tready_o;
  wire m_tvalid_o, m_tlast_o, m_tuser_o;
  wire [4:0] m_tdest_o;
  biernic_host_merge #(.PORTS(PORTS)) dut (.s_tdata_i(), .s_tkeep_i(), .m_tdata_o(), .m_tkeep_o(), .*);

  wire sent = m_tvalid_o && m_tready_i;
  wire [6:0] beat = {m_tdest_o, m_tlast_o, m_tuser_o};
  reg [PORTS-1:0] s_waits, s_last, s_user;
  reg [6:0] offered;
  reg [4:0] source;
  reg waits, in_frame;

  always @(posedge clk_i) begin
    {s_waits, s_last, s_user} <= {s_tvalid_i & ~s_tready_o, s_tlast_i, s_tuser_i};
    {waits, offered} <= {m_tvalid_o && !m_tready_i, beat};
    if (sent) {in_frame, source} <= {!m_tlast_o, m_tdest_o};
    if (rst_i) {s_waits, waits, in_frame} <= 0;
  end

  always @* if (!rst_i) begin
    assume ((s_waits & (~s_tvalid_i | s_tlast_i ^ s_last | s_tuser_i ^ s_user)) == 0);

    beat_stable: assert (!waits || m_tvalid_o && beat == offered);
    not_split: assert (!(m_tvalid_o && in_frame) || m_tdest_o == source);
    beats_pass: assert (m_tdest_o < PORTS && (s_tvalid_i & s_tready_o) == PORTS'(sent) << m_tdest_o
        && {m_tlast_o, m_tuser_o} == {s_tlast_i[m_tdest_o], s_tuser_i[m_tdest_o]});

    others_wait: cover (sent && in_frame && m_tdest_o == 2 && &s_waits);
  end
endmodule
