// The shell includes this in its module box_250mhz.
if (USE_PHYS_FUNC != 1 || NUM_QDMA != 1 || NUM_PHYS_FUNC != NUM_CMAC_PORT) begin : g_bad_functions
  $error("biernic needs one QDMA, and -num_phys_func equal to -num_cmac_port");
end
if (MAX_PKT_LEN <= 1518) begin : g_bad_length
  $error("BIER headers and labels do not fit in the shell's default frames; build with -max_pkt_len 9600");
end

assign mod_rst_done[15:1] = {15{1'b1}};

// Set the core's sizes here, as in .ROWS(128).
biernic_opennic #(.PORTS(NUM_CMAC_PORT)) biernic (
    .axil_aclk, .axis_aclk, .internal_box_rstn, .mod_rstn(mod_rstn[0]), .mod_rst_done(mod_rst_done[0]),
    .s_axil_awvalid, .s_axil_awready, .s_axil_awaddr, .s_axil_wvalid, .s_axil_wready, .s_axil_wdata, .s_axil_bvalid,
    .s_axil_bready, .s_axil_bresp, .s_axil_arvalid, .s_axil_arready, .s_axil_araddr, .s_axil_rvalid, .s_axil_rready,
    .s_axil_rdata, .s_axil_rresp,
    .s_axis_adap_rx_250mhz_tvalid, .s_axis_adap_rx_250mhz_tready, .s_axis_adap_rx_250mhz_tdata,
    .s_axis_adap_rx_250mhz_tkeep, .s_axis_adap_rx_250mhz_tlast, .s_axis_adap_rx_250mhz_tuser_size,
    .s_axis_adap_rx_250mhz_tuser_src, .s_axis_adap_rx_250mhz_tuser_dst,
    .m_axis_adap_tx_250mhz_tvalid, .m_axis_adap_tx_250mhz_tready, .m_axis_adap_tx_250mhz_tdata,
    .m_axis_adap_tx_250mhz_tkeep, .m_axis_adap_tx_250mhz_tlast, .m_axis_adap_tx_250mhz_tuser_size,
    .m_axis_adap_tx_250mhz_tuser_src, .m_axis_adap_tx_250mhz_tuser_dst,
    .s_axis_qdma_h2c_tvalid, .s_axis_qdma_h2c_tready, .s_axis_qdma_h2c_tdata, .s_axis_qdma_h2c_tkeep,
    .s_axis_qdma_h2c_tlast, .s_axis_qdma_h2c_tuser_size, .s_axis_qdma_h2c_tuser_src, .s_axis_qdma_h2c_tuser_dst,
    .m_axis_qdma_c2h_tvalid, .m_axis_qdma_c2h_tready, .m_axis_qdma_c2h_tdata, .m_axis_qdma_c2h_tkeep,
    .m_axis_qdma_c2h_tlast, .m_axis_qdma_c2h_tuser_size, .m_axis_qdma_c2h_tuser_src, .m_axis_qdma_c2h_tuser_dst
);
