// The AXI-Stream master of an egress, whatever its editor produces and whenever the sink is ready.
`include "formal.vh"

module stream #(
    parameter integer BFD = 1
) (
    input wire         clk_i,
    input wire         m_tready_i, bfd_write_i,
    input wire [517:0] bfd_data_i
);
  `RESET

  // A BFD frame has two beats.
  reg second;
  always @(posedge clk_i) second <= !rst_i && second != bfd_write_i;

  wire m_tvalid_o, m_tlast_o;
  wire [511:0] m_tdata_o;
  wire [63:0] m_tkeep_o;
  wire [4:0] m_tid_o;

  // The inputs that are left open lead only to the parts that are cut.
  biernic_egress #(.N(2), .BFD(BFD), .BSL(64), .TABLES(2), .ROWS(8), .ADJACENCIES(8)) dut (
      .clk_i, .rst_i, .bfd_write_i, .bfd_beat_i({second, bfd_data_i}),
      .m_tvalid_o, .m_tready_i, .m_tdata_o, .m_tkeep_o, .m_tlast_o, .m_tid_o
  );

  // Only the host's port, which has no BFD, uses tid.
  wire [4:0] beat = {BFD == 0 && m_tid_o[0], m_tlast_o, m_tkeep_o[32], m_tdata_o[511], m_tdata_o[0]};
  reg [4:0] offered;
  reg waits;
  reg [2:0] waited;

  always @(posedge clk_i) begin
    offered <= beat;
    waits <= !rst_i && m_tvalid_o && !m_tready_i;
    waited <= !rst_i && waits ? waited + 1'b1 : 0;
  end

  always @* if (!rst_i) begin
    valid_stays: assert (!waits || m_tvalid_o);
    beat_stable: assert (!waits || beat == offered);
    keep_has_no_gap: assert (m_tkeep_o[0] && (m_tkeep_o >> 1 & ~m_tkeep_o) == 0);

    taken_late: cover (waits && waited == 6 && m_tready_i && m_tlast_o);
  end
endmodule
