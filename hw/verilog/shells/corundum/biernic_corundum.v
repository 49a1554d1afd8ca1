// Fits the core to the register bus and the sync streams of Corundum's application block, whose names the ports have.
`default_nettype none

module biernic_corundum #(
    parameter integer CYCLES_PER_US = 250,
    parameter integer ADDRESS_W     = 24,
    parameter integer TAG_W         = 16,
    parameter integer TX_USER_W     = 17,  // the tag, above a bit that marks a bad frame
    parameter integer RX_USER_W     = 97,  // a timestamp, above the same bit
    parameter integer PORTS         = 2,   // this and the rest are the core's
    parameter integer BSL           = 256,
    parameter integer TABLES        = 16,
    parameter integer ROWS          = 64,
    parameter integer DOWN_BITS     = 32,
    parameter integer ADJACENCIES   = 256,
    parameter integer LABELS        = 512,
    parameter integer BFD_SESSIONS  = 256,
    parameter integer REPAIR_BITS   = 256
) (
    input wire clk,
    input wire rst,

    input  wire                 s_axil_app_ctrl_awvalid,
    output wire                 s_axil_app_ctrl_awready,
    input  wire [ADDRESS_W-1:0] s_axil_app_ctrl_awaddr,
    input  wire                 s_axil_app_ctrl_wvalid,
    output wire                 s_axil_app_ctrl_wready,
    input  wire [         31:0] s_axil_app_ctrl_wdata,
    input  wire [          3:0] s_axil_app_ctrl_wstrb,
    output wire                 s_axil_app_ctrl_bvalid,
    input  wire                 s_axil_app_ctrl_bready,
    output reg  [          1:0] s_axil_app_ctrl_bresp,
    input  wire                 s_axil_app_ctrl_arvalid,
    output wire                 s_axil_app_ctrl_arready,
    input  wire [ADDRESS_W-1:0] s_axil_app_ctrl_araddr,
    output wire                 s_axil_app_ctrl_rvalid,
    input  wire                 s_axil_app_ctrl_rready,
    output wire [         31:0] s_axil_app_ctrl_rdata,
    output wire [          1:0] s_axil_app_ctrl_rresp,

    // From the wires.
    input  wire [          PORTS-1:0] s_axis_sync_rx_tvalid,
    output wire [          PORTS-1:0] s_axis_sync_rx_tready,
    input  wire [      512*PORTS-1:0] s_axis_sync_rx_tdata,
    input  wire [       64*PORTS-1:0] s_axis_sync_rx_tkeep,
    input  wire [          PORTS-1:0] s_axis_sync_rx_tlast,
    input  wire [RX_USER_W*PORTS-1:0] s_axis_sync_rx_tuser,

    // To the wires.
    output wire [    PORTS-1:0] m_axis_sync_tx_tvalid,
    input  wire [    PORTS-1:0] m_axis_sync_tx_tready,
    output wire [512*PORTS-1:0] m_axis_sync_tx_tdata,
    output wire [ 64*PORTS-1:0] m_axis_sync_tx_tkeep,
    output wire [    PORTS-1:0] m_axis_sync_tx_tlast,

    // From the host, and the completion of each such frame.
    input  wire [          PORTS-1:0] s_axis_sync_tx_tvalid,
    output wire [          PORTS-1:0] s_axis_sync_tx_tready,
    input  wire [      512*PORTS-1:0] s_axis_sync_tx_tdata,
    input  wire [       64*PORTS-1:0] s_axis_sync_tx_tkeep,
    input  wire [          PORTS-1:0] s_axis_sync_tx_tlast,
    input  wire [TX_USER_W*PORTS-1:0] s_axis_sync_tx_tuser,
    output wire [          PORTS-1:0] m_axis_sync_tx_cpl_valid,
    input  wire [          PORTS-1:0] m_axis_sync_tx_cpl_ready,
    output wire [    TAG_W*PORTS-1:0] m_axis_sync_tx_cpl_tag,

    // To the host.
    output wire [    PORTS-1:0] m_axis_sync_rx_tvalid,
    input  wire [    PORTS-1:0] m_axis_sync_rx_tready,
    output wire [512*PORTS-1:0] m_axis_sync_rx_tdata,
    output wire [ 64*PORTS-1:0] m_axis_sync_rx_tkeep,
    output wire [    PORTS-1:0] m_axis_sync_rx_tlast
);
  localparam [19:0] NO_REGISTER = 20'h00ffc;  // reads as 0 and ignores writes
  localparam [1:0] OKAY = 2'b00, SLVERR = 2'b10;

  // Registers take only whole words, and must not show again further up the BAR. The core takes a write's address
  // and data in the same cycle, so the one may depend on the other.
  wire good_write = &s_axil_app_ctrl_wstrb && s_axil_app_ctrl_awaddr >> 20 == 0;
  wire good_read = s_axil_app_ctrl_araddr >> 20 == 0;

  always @(posedge clk) if (s_axil_app_ctrl_awready) s_axil_app_ctrl_bresp <= good_write ? OKAY : SLVERR;
  assign s_axil_app_ctrl_rresp = OKAY;

  wire [PORTS-1:0] wire_bad, host_bad, host_ready, tag_room;
  wire [16*PORTS-1:0] unused_size;

  assign s_axis_sync_tx_tready = host_ready & tag_room;

  for (genvar p = 0; p < PORTS; p = p + 1) begin : g_port
    assign wire_bad[p] = s_axis_sync_rx_tuser[RX_USER_W*p];
    assign host_bad[p] = s_axis_sync_tx_tuser[TX_USER_W*p];

    // The shell frees a descriptor only when its tag comes back, exactly once and on the port that it was sent to.
    // The core may make any number of copies on any ports, so a frame is complete as soon as the core has it.
    biernic_fifo #(.WIDTH(TAG_W), .DEPTH(8)) tags (
        .clk_i(clk), .rst_i(rst),
        .push_i(s_axis_sync_tx_tvalid[p] && s_axis_sync_tx_tready[p] && s_axis_sync_tx_tlast[p]),
        .data_i(s_axis_sync_tx_tuser[TX_USER_W*p+1+:TAG_W]), .room_o(tag_room[p]),
        .pop_i(m_axis_sync_tx_cpl_valid[p] && m_axis_sync_tx_cpl_ready[p]),
        .valid_o(m_axis_sync_tx_cpl_valid[p]), .data_o(m_axis_sync_tx_cpl_tag[TAG_W*p+:TAG_W])
    );
  end

  biernic_nic #(
      .CYCLES_PER_US(CYCLES_PER_US), .PORTS(PORTS), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .DOWN_BITS(DOWN_BITS),
      .ADJACENCIES(ADJACENCIES), .LABELS(LABELS), .BFD_SESSIONS(BFD_SESSIONS), .REPAIR_BITS(REPAIR_BITS)
  ) nic (
      .clk_i(clk), .rst_i(rst),
      .s_wire_tvalid_i(s_axis_sync_rx_tvalid), .s_wire_tready_o(s_axis_sync_rx_tready),
      .s_wire_tdata_i(s_axis_sync_rx_tdata), .s_wire_tkeep_i(s_axis_sync_rx_tkeep),
      .s_wire_tlast_i(s_axis_sync_rx_tlast), .s_wire_tuser_i(wire_bad),
      .m_wire_tvalid_o(m_axis_sync_tx_tvalid), .m_wire_tready_i(m_axis_sync_tx_tready),
      .m_wire_tdata_o(m_axis_sync_tx_tdata), .m_wire_tkeep_o(m_axis_sync_tx_tkeep),
      .m_wire_tlast_o(m_axis_sync_tx_tlast),
      .s_host_tvalid_i(s_axis_sync_tx_tvalid & tag_room), .s_host_tready_o(host_ready),
      .s_host_tdata_i(s_axis_sync_tx_tdata), .s_host_tkeep_i(s_axis_sync_tx_tkeep),
      .s_host_tlast_i(s_axis_sync_tx_tlast), .s_host_tuser_i(host_bad),
      .m_host_tvalid_o(m_axis_sync_rx_tvalid), .m_host_tready_i(m_axis_sync_rx_tready),
      .m_host_tdata_o(m_axis_sync_rx_tdata), .m_host_tkeep_o(m_axis_sync_rx_tkeep),
      .m_host_tlast_o(m_axis_sync_rx_tlast), .m_host_size_o(unused_size),
      .s_axil_awvalid_i(s_axil_app_ctrl_awvalid), .s_axil_awready_o(s_axil_app_ctrl_awready),
      .s_axil_awaddr_i(good_write ? s_axil_app_ctrl_awaddr[19:0] : NO_REGISTER),
      .s_axil_wvalid_i(s_axil_app_ctrl_wvalid), .s_axil_wready_o(s_axil_app_ctrl_wready),
      .s_axil_wdata_i(s_axil_app_ctrl_wdata),
      .s_axil_bvalid_o(s_axil_app_ctrl_bvalid), .s_axil_bready_i(s_axil_app_ctrl_bready),
      .s_axil_arvalid_i(s_axil_app_ctrl_arvalid), .s_axil_arready_o(s_axil_app_ctrl_arready),
      .s_axil_araddr_i(good_read ? s_axil_app_ctrl_araddr[19:0] : NO_REGISTER),
      .s_axil_rvalid_o(s_axil_app_ctrl_rvalid), .s_axil_rready_i(s_axil_app_ctrl_rready),
      .s_axil_rdata_o(s_axil_app_ctrl_rdata)
  );

  wire unused = &s_axis_sync_rx_tuser;
endmodule

`default_nettype wire
