// The core as a NIC's shell wants it: with a pair of host streams for each port, and a timebase of its own.
// Neither shell tells its application whether a link is up, so every link signal is on.
`default_nettype none

module biernic_nic #(
    parameter integer CYCLES_PER_US = 250,
    parameter integer PORTS         = 2,    // this and the rest are the core's
    parameter integer BSL           = 256,
    parameter integer TABLES        = 16,
    parameter integer ROWS          = 64,
    parameter integer DOWN_BITS     = 32,
    parameter integer ADJACENCIES   = 256,
    parameter integer LABELS        = 512,
    parameter integer BFD_SESSIONS  = 256,
    parameter integer REPAIR_BITS   = 256
) (
    input wire clk_i,
    input wire rst_i,

    input  wire [    PORTS-1:0] s_wire_tvalid_i,
    output wire [    PORTS-1:0] s_wire_tready_o,
    input  wire [512*PORTS-1:0] s_wire_tdata_i,
    input  wire [ 64*PORTS-1:0] s_wire_tkeep_i,
    input  wire [    PORTS-1:0] s_wire_tlast_i,
    input  wire [    PORTS-1:0] s_wire_tuser_i,  // on any beat: drop this frame

    output wire [    PORTS-1:0] m_wire_tvalid_o,
    input  wire [    PORTS-1:0] m_wire_tready_i,
    output wire [512*PORTS-1:0] m_wire_tdata_o,
    output wire [ 64*PORTS-1:0] m_wire_tkeep_o,
    output wire [    PORTS-1:0] m_wire_tlast_o,

    input  wire [    PORTS-1:0] s_host_tvalid_i,
    output wire [    PORTS-1:0] s_host_tready_o,
    input  wire [512*PORTS-1:0] s_host_tdata_i,
    input  wire [ 64*PORTS-1:0] s_host_tkeep_i,
    input  wire [    PORTS-1:0] s_host_tlast_i,
    input  wire [    PORTS-1:0] s_host_tuser_i,

    output wire [    PORTS-1:0] m_host_tvalid_o,
    input  wire [    PORTS-1:0] m_host_tready_i,
    output wire [512*PORTS-1:0] m_host_tdata_o,
    output wire [ 64*PORTS-1:0] m_host_tkeep_o,
    output wire [    PORTS-1:0] m_host_tlast_o,
    output wire [ 16*PORTS-1:0] m_host_size_o,  // the frame's length, on every beat

    input  wire        s_axil_awvalid_i,
    output wire        s_axil_awready_o,
    input  wire [19:0] s_axil_awaddr_i,
    input  wire        s_axil_wvalid_i,
    output wire        s_axil_wready_o,
    input  wire [31:0] s_axil_wdata_i,
    output wire        s_axil_bvalid_o,
    input  wire        s_axil_bready_i,
    input  wire        s_axil_arvalid_i,
    output wire        s_axil_arready_o,
    input  wire [19:0] s_axil_araddr_i,
    output wire        s_axil_rvalid_o,
    input  wire        s_axil_rready_i,
    output wire [31:0] s_axil_rdata_o
);
  localparam integer TW = $clog2(CYCLES_PER_US);

  reg [TW-1:0] cycles_q;
  reg tick_q;
  reg [31:0] now_q;

  always @(posedge clk_i) begin
    tick_q   <= cycles_q == 0;
    cycles_q <= rst_i || cycles_q == 0 ? TW'(CYCLES_PER_US - 1) : cycles_q - 1'b1;
    if (tick_q) now_q <= now_q + 1'b1;
    if (rst_i) now_q <= 0;
  end

  wire merged_valid, merged_ready, merged_last, merged_bad;
  wire [511:0] merged_data;
  wire [63:0] merged_keep;
  wire [4:0] merged_dest;

  biernic_host_merge #(.PORTS(PORTS)) merge (
      .clk_i, .rst_i,
      .s_tvalid_i(s_host_tvalid_i), .s_tready_o(s_host_tready_o), .s_tdata_i(s_host_tdata_i),
      .s_tkeep_i(s_host_tkeep_i), .s_tlast_i(s_host_tlast_i), .s_tuser_i(s_host_tuser_i),
      .m_tvalid_o(merged_valid), .m_tready_i(merged_ready), .m_tdata_o(merged_data), .m_tkeep_o(merged_keep),
      .m_tlast_o(merged_last), .m_tuser_o(merged_bad), .m_tdest_o(merged_dest)
  );

  wire up_valid, up_ready, up_last, unused_idle, unused_alarm_set;
  wire [31:0] unused_alarm;
  wire [511:0] up_data;
  wire [63:0] up_keep, unused_keep;
  wire [4:0] up_source;
  wire [PORTS-1:0] dropped;  // by one queue at a time
  wire [1:0] unused_bresp, unused_rresp;  // always OKAY

  biernic_core #(
      .PORTS(PORTS), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .DOWN_BITS(DOWN_BITS),
      .ADJACENCIES(ADJACENCIES), .LABELS(LABELS), .BFD_SESSIONS(BFD_SESSIONS), .REPAIR_BITS(REPAIR_BITS)
  ) core (
      .clk_i, .rst_i, .tick_i(tick_q), .now_i(now_q), .link_i({PORTS{1'b1}}),
      .idle_o(unused_idle), .alarm_set_o(unused_alarm_set), .alarm_o(unused_alarm),
      .s_axis_tvalid_i({merged_valid, s_wire_tvalid_i}), .s_axis_tready_o({merged_ready, s_wire_tready_o}),
      .s_axis_tdata_i({merged_data, s_wire_tdata_i}), .s_axis_tkeep_i({merged_keep, s_wire_tkeep_i}),
      .s_axis_tlast_i({merged_last, s_wire_tlast_i}), .s_axis_tuser_i({merged_bad, s_wire_tuser_i}),
      .s_host_tdest_i(merged_dest),
      .m_axis_tvalid_o({up_valid, m_wire_tvalid_o}), .m_axis_tready_i({up_ready, m_wire_tready_i}),
      .m_axis_tdata_o({up_data, m_wire_tdata_o}), .m_axis_tkeep_o({up_keep, m_wire_tkeep_o}),
      .m_axis_tlast_o({up_last, m_wire_tlast_o}), .m_host_tid_o(up_source), .m_host_lost_i(|dropped),
      .s_axil_awvalid_i, .s_axil_awready_o, .s_axil_awaddr_i, .s_axil_wvalid_i, .s_axil_wready_o, .s_axil_wdata_i,
      .s_axil_bvalid_o, .s_axil_bready_i, .s_axil_bresp_o(unused_bresp),
      .s_axil_arvalid_i, .s_axil_arready_o, .s_axil_araddr_i,
      .s_axil_rvalid_o, .s_axil_rready_i, .s_axil_rdata_o, .s_axil_rresp_o(unused_rresp)
  );

  // After this stage a beat for the host has its size and its stream: that of the port by which the frame came in,
  // or the first if the host sent it to itself.
  wire sized_valid, sized_last;
  wire [511:0] sized_data;
  wire [15:0] size;
  wire [PORTS-1:0] queue_ready;
  reg [PORTS-1:0] stream_q;

  always @(posedge clk_i) if (up_ready) stream_q <= PORTS'(1) << (up_source == 5'(PORTS) ? 5'd0 : up_source);

  biernic_sizer sizer (
      .clk_i, .rst_i,
      .s_tvalid_i(up_valid), .s_tready_o(up_ready), .s_tdata_i(up_data), .s_tkeep_i(up_keep), .s_tlast_i(up_last),
      .m_tvalid_o(sized_valid), .m_tready_i(|(queue_ready & stream_q)), .m_tdata_o(sized_data),
      .m_tkeep_o(unused_keep), .m_tlast_o(sized_last), .m_size_o(size)
  );

  for (genvar p = 0; p < PORTS; p = p + 1) begin : g_stream
    // A lone stream holds up no other, so it leaves dropping to the core.
    biernic_host_queue #(.STALL_US(PORTS > 1 ? 32 : 0)) queue (
        .clk_i, .rst_i, .tick_i(tick_q),
        .s_tvalid_i(sized_valid && stream_q[p]), .s_tready_o(queue_ready[p]), .s_tdata_i(sized_data),
        .s_tlast_i(sized_last), .s_size_i(size), .dropped_o(dropped[p]),
        .m_tvalid_o(m_host_tvalid_o[p]), .m_tready_i(m_host_tready_i[p]), .m_tdata_o(m_host_tdata_o[512*p+:512]),
        .m_tkeep_o(m_host_tkeep_o[64*p+:64]), .m_tlast_o(m_host_tlast_o[p]), .m_size_o(m_host_size_o[16*p+:16])
    );
  end
endmodule

`default_nettype wire
