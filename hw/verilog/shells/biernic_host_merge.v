// Merges the host's streams, one for each port, a whole frame at a time and with no idle cycle between frames.
`default_nettype none

module biernic_host_merge #(
    parameter integer PORTS = 2
) (
    input wire clk_i,
    input wire rst_i,

    input  wire [    PORTS-1:0] s_tvalid_i,
    output wire [    PORTS-1:0] s_tready_o,
    input  wire [512*PORTS-1:0] s_tdata_i,
    input  wire [ 64*PORTS-1:0] s_tkeep_i,
    input  wire [    PORTS-1:0] s_tlast_i,
    input  wire [    PORTS-1:0] s_tuser_i,

    output wire         m_tvalid_o,
    input  wire         m_tready_i,
    output wire [511:0] m_tdata_o,
    output wire [ 63:0] m_tkeep_o,
    output wire         m_tlast_o,
    output wire         m_tuser_o,
    output wire [  4:0] m_tdest_o  // the stream that the frame came from
);
  localparam integer SW = PORTS > 1 ? $clog2(PORTS) : 1;

  wire [SW-1:0] source;
  wire [PORTS-1:0] chosen = PORTS'(1) << source;

  assign s_tready_o = m_tready_i ? chosen : 0;
  assign m_tvalid_o = s_tvalid_i[source];
  assign m_tdata_o  = s_tdata_i[512*source+:512];
  assign m_tkeep_o  = s_tkeep_i[64*source+:64];
  assign m_tlast_o  = s_tlast_i[source];
  assign m_tuser_o  = s_tuser_i[source];
  assign m_tdest_o  = 5'(source);

  if (PORTS == 1) begin : g_single
    assign source = 0;
    wire unused = &{clk_i, rst_i};
  end else begin : g_several
    reg [SW-1:0] source_q;
    reg in_frame_q;
    wire [SW-1:0] next;
    wire [PORTS-1:0] unused_grant;
    wire [PORTS-1:0] waiting = s_tvalid_i & ~chosen;
    wire between_frames = m_tvalid_o ? m_tready_i && m_tlast_o : !in_frame_q;

    biernic_arbiter #(.N(PORTS)) arbiter (
        .clk_i, .rst_i, .request_i(waiting), .take_i(between_frames), .grant_o(unused_grant), .index_o(next)
    );

    always @(posedge clk_i) begin
      if (m_tvalid_o && m_tready_i) in_frame_q <= !m_tlast_o;
      if (between_frames && |waiting) source_q <= next;
      if (rst_i) {in_frame_q, source_q} <= 0;
    end
    assign source = source_q;
  end
endmodule

`default_nettype wire
