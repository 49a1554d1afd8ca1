// biernic as the plugin of OpenNIC's 250 MHz box. Ports have the box's names. PCIe function n is the host's side of
// CMAC n. docs/guide/card.md says how to build it.
`default_nettype none

module biernic_opennic #(
    parameter integer PORTS        = 1,  // 1 or 2; the rest are the core's
    parameter integer BSL          = 256,
    parameter integer TABLES       = 16,
    parameter integer ROWS         = 64,
    parameter integer DOWN_BITS    = 32,
    parameter integer ADJACENCIES  = 256,
    parameter integer LABELS       = 512,
    parameter integer BFD_SESSIONS = 256,
    parameter integer REPAIR_BITS  = 256
) (
    input wire axil_aclk,  // 125 MHz, for the resets and AXI-Lite
    input wire axis_aclk,  // 250 MHz

    input  wire internal_box_rstn,  // resets the bus and the core
    input  wire mod_rstn,           // resets the core alone; the shell holds it for a single cycle
    output reg  mod_rst_done,

    input  wire        s_axil_awvalid,
    output wire        s_axil_awready,
    input  wire [31:0] s_axil_awaddr,
    input  wire        s_axil_wvalid,
    output wire        s_axil_wready,
    input  wire [31:0] s_axil_wdata,
    output wire        s_axil_bvalid,
    input  wire        s_axil_bready,
    output wire [ 1:0] s_axil_bresp,
    input  wire        s_axil_arvalid,
    output wire        s_axil_arready,
    input  wire [31:0] s_axil_araddr,
    output wire        s_axil_rvalid,
    input  wire        s_axil_rready,
    output wire [31:0] s_axil_rdata,
    output wire [ 1:0] s_axil_rresp,

    input  wire [    PORTS-1:0] s_axis_adap_rx_250mhz_tvalid,
    output wire [    PORTS-1:0] s_axis_adap_rx_250mhz_tready,
    input  wire [512*PORTS-1:0] s_axis_adap_rx_250mhz_tdata,
    input  wire [ 64*PORTS-1:0] s_axis_adap_rx_250mhz_tkeep,
    input  wire [    PORTS-1:0] s_axis_adap_rx_250mhz_tlast,
    input  wire [ 16*PORTS-1:0] s_axis_adap_rx_250mhz_tuser_size,
    input  wire [ 16*PORTS-1:0] s_axis_adap_rx_250mhz_tuser_src,
    input  wire [ 16*PORTS-1:0] s_axis_adap_rx_250mhz_tuser_dst,

    output wire [    PORTS-1:0] m_axis_adap_tx_250mhz_tvalid,
    input  wire [    PORTS-1:0] m_axis_adap_tx_250mhz_tready,
    output wire [512*PORTS-1:0] m_axis_adap_tx_250mhz_tdata,
    output wire [ 64*PORTS-1:0] m_axis_adap_tx_250mhz_tkeep,
    output wire [    PORTS-1:0] m_axis_adap_tx_250mhz_tlast,
    output wire [ 16*PORTS-1:0] m_axis_adap_tx_250mhz_tuser_size,
    output wire [ 16*PORTS-1:0] m_axis_adap_tx_250mhz_tuser_src,
    output wire [ 16*PORTS-1:0] m_axis_adap_tx_250mhz_tuser_dst,

    input  wire [    PORTS-1:0] s_axis_qdma_h2c_tvalid,
    output wire [    PORTS-1:0] s_axis_qdma_h2c_tready,
    input  wire [512*PORTS-1:0] s_axis_qdma_h2c_tdata,
    input  wire [ 64*PORTS-1:0] s_axis_qdma_h2c_tkeep,
    input  wire [    PORTS-1:0] s_axis_qdma_h2c_tlast,
    input  wire [ 16*PORTS-1:0] s_axis_qdma_h2c_tuser_size,
    input  wire [ 16*PORTS-1:0] s_axis_qdma_h2c_tuser_src,
    input  wire [ 16*PORTS-1:0] s_axis_qdma_h2c_tuser_dst,

    output wire [    PORTS-1:0] m_axis_qdma_c2h_tvalid,
    input  wire [    PORTS-1:0] m_axis_qdma_c2h_tready,
    output wire [512*PORTS-1:0] m_axis_qdma_c2h_tdata,
    output wire [ 64*PORTS-1:0] m_axis_qdma_c2h_tkeep,
    output wire [    PORTS-1:0] m_axis_qdma_c2h_tlast,
    output wire [ 16*PORTS-1:0] m_axis_qdma_c2h_tuser_size,
    output wire [ 16*PORTS-1:0] m_axis_qdma_c2h_tuser_src,
    output wire [ 16*PORTS-1:0] m_axis_qdma_c2h_tuser_dst
);
  if (PORTS < 1 || PORTS > 2) begin : g_bad_parameter
    $error("biernic_opennic: the shell has one port or two");
  end

  localparam integer FIRST_CMAC = 6;  // its bit in tuser_src and tuser_dst; PCIe functions start at bit 0

  reg [4:0] reset_left_q;
  (* ASYNC_REG = "true" *) reg [1:0] reset_sync_q;
  reg rst_q;

  // No reset clears the counters, so the core must not run before its first.
  initial {mod_rst_done, reset_left_q, reset_sync_q, rst_q} = {1'b0, 5'd31, 3'b111};

  always @(posedge axil_aclk) begin
    if (reset_left_q != 0) reset_left_q <= reset_left_q - 1'b1;
    mod_rst_done <= reset_left_q == 0;
    if (!mod_rstn || !internal_box_rstn) {mod_rst_done, reset_left_q} <= {1'b0, 5'd31};
  end

  always @(posedge axis_aclk) {rst_q, reset_sync_q} <= {reset_sync_q, !mod_rst_done};

  wire awvalid, awready, wvalid, wready, bvalid, arvalid, arready, rvalid;
  wire [19:0] address;
  wire [31:0] wdata, rdata;

  assign s_axil_bresp = 2'b00;
  assign s_axil_rresp = 2'b00;

  biernic_axil_crossing crossing (
      .s_clk_i(axil_aclk), .s_rst_i(!internal_box_rstn),
      .s_awvalid_i(s_axil_awvalid), .s_awready_o(s_axil_awready), .s_awaddr_i(s_axil_awaddr[19:0]),
      .s_wvalid_i(s_axil_wvalid), .s_wready_o(s_axil_wready), .s_wdata_i(s_axil_wdata),
      .s_bvalid_o(s_axil_bvalid), .s_bready_i(s_axil_bready),
      .s_arvalid_i(s_axil_arvalid), .s_arready_o(s_axil_arready), .s_araddr_i(s_axil_araddr[19:0]),
      .s_rvalid_o(s_axil_rvalid), .s_rready_i(s_axil_rready), .s_rdata_o(s_axil_rdata),
      .m_clk_i(axis_aclk), .m_rst_i(rst_q), .m_address_o(address),
      .m_awvalid_o(awvalid), .m_awready_i(awready), .m_wvalid_o(wvalid), .m_wready_i(wready), .m_wdata_o(wdata),
      .m_bvalid_i(bvalid), .m_arvalid_o(arvalid), .m_arready_i(arready), .m_rvalid_i(rvalid), .m_rdata_i(rdata)
  );

  wire [PORTS-1:0] tx_valid, tx_ready, tx_last;
  wire [512*PORTS-1:0] tx_data;
  wire [64*PORTS-1:0] tx_keep;

  // The shell has already dropped the frames that its MACs flagged.
  biernic_nic #(
      .PORTS(PORTS), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .DOWN_BITS(DOWN_BITS),
      .ADJACENCIES(ADJACENCIES), .LABELS(LABELS), .BFD_SESSIONS(BFD_SESSIONS), .REPAIR_BITS(REPAIR_BITS)
  ) nic (
      .clk_i(axis_aclk), .rst_i(rst_q),
      .s_wire_tvalid_i(s_axis_adap_rx_250mhz_tvalid), .s_wire_tready_o(s_axis_adap_rx_250mhz_tready),
      .s_wire_tdata_i(s_axis_adap_rx_250mhz_tdata), .s_wire_tkeep_i(s_axis_adap_rx_250mhz_tkeep),
      .s_wire_tlast_i(s_axis_adap_rx_250mhz_tlast), .s_wire_tuser_i({PORTS{1'b0}}),
      .m_wire_tvalid_o(tx_valid), .m_wire_tready_i(tx_ready), .m_wire_tdata_o(tx_data), .m_wire_tkeep_o(tx_keep),
      .m_wire_tlast_o(tx_last),
      .s_host_tvalid_i(s_axis_qdma_h2c_tvalid), .s_host_tready_o(s_axis_qdma_h2c_tready),
      .s_host_tdata_i(s_axis_qdma_h2c_tdata), .s_host_tkeep_i(s_axis_qdma_h2c_tkeep),
      .s_host_tlast_i(s_axis_qdma_h2c_tlast), .s_host_tuser_i({PORTS{1'b0}}),
      .m_host_tvalid_o(m_axis_qdma_c2h_tvalid), .m_host_tready_i(m_axis_qdma_c2h_tready),
      .m_host_tdata_o(m_axis_qdma_c2h_tdata), .m_host_tkeep_o(m_axis_qdma_c2h_tkeep),
      .m_host_tlast_o(m_axis_qdma_c2h_tlast), .m_host_size_o(m_axis_qdma_c2h_tuser_size),
      .s_axil_awvalid_i(awvalid), .s_axil_awready_o(awready), .s_axil_awaddr_i(address),
      .s_axil_wvalid_i(wvalid), .s_axil_wready_o(wready), .s_axil_wdata_i(wdata),
      .s_axil_bvalid_o(bvalid), .s_axil_bready_i(1'b1),
      .s_axil_arvalid_i(arvalid), .s_axil_arready_o(arready), .s_axil_araddr_i(address),
      .s_axil_rvalid_o(rvalid), .s_axil_rready_i(1'b1), .s_axil_rdata_o(rdata)
  );

  for (genvar p = 0; p < PORTS; p = p + 1) begin : g_port
    // QDMA needs the size with the first beat, but the adapter reads it with the last, which spares a frame's delay.
    biernic_sizer sizer (
        .clk_i(axis_aclk), .rst_i(rst_q),
        .s_tvalid_i(tx_valid[p]), .s_tready_o(tx_ready[p]), .s_tdata_i(tx_data[512*p+:512]),
        .s_tkeep_i(tx_keep[64*p+:64]), .s_tlast_i(tx_last[p]),
        .m_tvalid_o(m_axis_adap_tx_250mhz_tvalid[p]), .m_tready_i(m_axis_adap_tx_250mhz_tready[p]),
        .m_tdata_o(m_axis_adap_tx_250mhz_tdata[512*p+:512]), .m_tkeep_o(m_axis_adap_tx_250mhz_tkeep[64*p+:64]),
        .m_tlast_o(m_axis_adap_tx_250mhz_tlast[p]), .m_size_o(m_axis_adap_tx_250mhz_tuser_size[16*p+:16])
    );

    // Nothing beyond the box reads a source, so each stream names its usual peer.
    assign m_axis_adap_tx_250mhz_tuser_src[16*p+:16] = 16'd1 << p;
    assign m_axis_adap_tx_250mhz_tuser_dst[16*p+:16] = 16'd1 << FIRST_CMAC + p;
    assign m_axis_qdma_c2h_tuser_src[16*p+:16] = 16'd1 << FIRST_CMAC + p;
    assign m_axis_qdma_c2h_tuser_dst[16*p+:16] = 16'd1 << p;
  end

  wire unused = &{
    s_axil_awaddr[31:20], s_axil_araddr[31:20],
    s_axis_adap_rx_250mhz_tuser_size, s_axis_adap_rx_250mhz_tuser_src, s_axis_adap_rx_250mhz_tuser_dst,
    s_axis_qdma_h2c_tuser_size, s_axis_qdma_h2c_tuser_src, s_axis_qdma_h2c_tuser_dst
  };
endmodule

`default_nettype wire
