// biernic as Corundum's application block. The shell fixes this module's name, and the names and widths of its
// parameters and ports; biernic_corundum does the work. docs/guide/card.md says how to build it.
`default_nettype none

/* verilator lint_off UNUSEDPARAM */
module mqnic_app_block #(
    // The core's sizes. The shell does not set these, so change them here.
    parameter integer BSL = 256, TABLES = 16, ROWS = 64, DOWN_BITS = 32, ADJACENCIES = 256, LABELS = 512,
    parameter integer BFD_SESSIONS = 256, REPAIR_BITS = 256,

    parameter IF_COUNT = 2, PORTS_PER_IF = 1, SCHED_PER_IF = PORTS_PER_IF, PORT_COUNT = IF_COUNT*PORTS_PER_IF,
        CLK_PERIOD_NS_NUM = 4, CLK_PERIOD_NS_DENOM = 1, TX_TAG_WIDTH = 16, MAX_TX_SIZE = 9214, MAX_RX_SIZE = 9214,
    parameter PTP_CLK_PERIOD_NS_NUM = 4, PTP_CLK_PERIOD_NS_DENOM = 1, PTP_TS_WIDTH = 96, PTP_PORT_CDC_PIPELINE = 0,
        PTP_PEROUT_ENABLE = 0, PTP_PEROUT_COUNT = 1, PTP_TS_ENABLE = 1,
    parameter DDR_CH = 1, DDR_ENABLE = 0, DDR_GROUP_SIZE = 1,
    parameter AXI_DDR_DATA_WIDTH = 256, AXI_DDR_ADDR_WIDTH = 32, AXI_DDR_STRB_WIDTH = AXI_DDR_DATA_WIDTH/8,
        AXI_DDR_ID_WIDTH = 8, AXI_DDR_AWUSER_ENABLE = 0, AXI_DDR_AWUSER_WIDTH = 1, AXI_DDR_WUSER_ENABLE = 0,
        AXI_DDR_WUSER_WIDTH = 1, AXI_DDR_BUSER_ENABLE = 0, AXI_DDR_BUSER_WIDTH = 1, AXI_DDR_ARUSER_ENABLE = 0,
        AXI_DDR_ARUSER_WIDTH = 1, AXI_DDR_RUSER_ENABLE = 0, AXI_DDR_RUSER_WIDTH = 1, AXI_DDR_MAX_BURST_LEN = 256,
        AXI_DDR_NARROW_BURST = 0, AXI_DDR_FIXED_BURST = 0, AXI_DDR_WRAP_BURST = 0,
    parameter HBM_CH = 1, HBM_ENABLE = 0, HBM_GROUP_SIZE = 1,
    parameter AXI_HBM_DATA_WIDTH = 256, AXI_HBM_ADDR_WIDTH = 32, AXI_HBM_STRB_WIDTH = AXI_HBM_DATA_WIDTH/8,
        AXI_HBM_ID_WIDTH = 8, AXI_HBM_AWUSER_ENABLE = 0, AXI_HBM_AWUSER_WIDTH = 1, AXI_HBM_WUSER_ENABLE = 0,
        AXI_HBM_WUSER_WIDTH = 1, AXI_HBM_BUSER_ENABLE = 0, AXI_HBM_BUSER_WIDTH = 1, AXI_HBM_ARUSER_ENABLE = 0,
        AXI_HBM_ARUSER_WIDTH = 1, AXI_HBM_RUSER_ENABLE = 0, AXI_HBM_RUSER_WIDTH = 1, AXI_HBM_MAX_BURST_LEN = 256,
        AXI_HBM_NARROW_BURST = 0, AXI_HBM_FIXED_BURST = 0, AXI_HBM_WRAP_BURST = 0,
    parameter APP_ID = 32'h42494552, APP_CTRL_ENABLE = 1, APP_DMA_ENABLE = 1, APP_AXIS_DIRECT_ENABLE = 1,
        APP_AXIS_SYNC_ENABLE = 1, APP_AXIS_IF_ENABLE = 1, APP_STAT_ENABLE = 1, APP_GPIO_IN_WIDTH = 32,
        APP_GPIO_OUT_WIDTH = 32,
    parameter DMA_ADDR_WIDTH = 64, DMA_IMM_ENABLE = 0, DMA_IMM_WIDTH = 32, DMA_LEN_WIDTH = 16, DMA_TAG_WIDTH = 16,
    parameter RAM_SEL_WIDTH = 4, RAM_ADDR_WIDTH = 16, RAM_SEG_COUNT = 2, RAM_SEG_DATA_WIDTH = 256*2/RAM_SEG_COUNT,
        RAM_SEG_BE_WIDTH = RAM_SEG_DATA_WIDTH/8,
        RAM_SEG_ADDR_WIDTH = RAM_ADDR_WIDTH-$clog2(RAM_SEG_COUNT*RAM_SEG_BE_WIDTH), RAM_PIPELINE = 2,
    parameter AXIL_APP_CTRL_DATA_WIDTH = 32, AXIL_APP_CTRL_ADDR_WIDTH = 24,
        AXIL_APP_CTRL_STRB_WIDTH = AXIL_APP_CTRL_DATA_WIDTH/8, AXIL_CTRL_DATA_WIDTH = 32, AXIL_CTRL_ADDR_WIDTH = 16,
        AXIL_CTRL_STRB_WIDTH = AXIL_CTRL_DATA_WIDTH/8,
    parameter AXIS_DATA_WIDTH = 512, AXIS_KEEP_WIDTH = AXIS_DATA_WIDTH/8, AXIS_TX_USER_WIDTH = TX_TAG_WIDTH + 1,
        AXIS_RX_USER_WIDTH = (PTP_TS_ENABLE ? PTP_TS_WIDTH : 0) + 1, AXIS_RX_USE_READY = 0,
    parameter AXIS_SYNC_DATA_WIDTH = AXIS_DATA_WIDTH, AXIS_SYNC_KEEP_WIDTH = AXIS_SYNC_DATA_WIDTH/8,
        AXIS_SYNC_TX_USER_WIDTH = AXIS_TX_USER_WIDTH, AXIS_SYNC_RX_USER_WIDTH = AXIS_RX_USER_WIDTH,
    parameter AXIS_IF_DATA_WIDTH = AXIS_SYNC_DATA_WIDTH*2**$clog2(PORTS_PER_IF),
        AXIS_IF_KEEP_WIDTH = AXIS_IF_DATA_WIDTH/8, AXIS_IF_TX_ID_WIDTH = 12,
        AXIS_IF_RX_ID_WIDTH = PORTS_PER_IF > 1 ? $clog2(PORTS_PER_IF) : 1,
        AXIS_IF_TX_DEST_WIDTH = $clog2(PORTS_PER_IF)+4, AXIS_IF_RX_DEST_WIDTH = 8,
        AXIS_IF_TX_USER_WIDTH = AXIS_SYNC_TX_USER_WIDTH, AXIS_IF_RX_USER_WIDTH = AXIS_SYNC_RX_USER_WIDTH,
    parameter STAT_ENABLE = 1, STAT_INC_WIDTH = 24, STAT_ID_WIDTH = 12
) (
    // The clock of the registers and of the sync streams.
    input  wire clk, rst,

    // The registers, in BAR2.
    input  wire [AXIL_APP_CTRL_ADDR_WIDTH-1:0] s_axil_app_ctrl_awaddr, s_axil_app_ctrl_araddr,
    input  wire [2:0] s_axil_app_ctrl_awprot, s_axil_app_ctrl_arprot,
    input  wire s_axil_app_ctrl_awvalid, s_axil_app_ctrl_wvalid, s_axil_app_ctrl_bready, s_axil_app_ctrl_arvalid,
        s_axil_app_ctrl_rready,
    input  wire [AXIL_APP_CTRL_DATA_WIDTH-1:0] s_axil_app_ctrl_wdata,
    input  wire [AXIL_APP_CTRL_STRB_WIDTH-1:0] s_axil_app_ctrl_wstrb,
    output wire s_axil_app_ctrl_awready, s_axil_app_ctrl_wready, s_axil_app_ctrl_bvalid, s_axil_app_ctrl_arready,
        s_axil_app_ctrl_rvalid,
    output wire [1:0] s_axil_app_ctrl_bresp, s_axil_app_ctrl_rresp,
    output wire [AXIL_APP_CTRL_DATA_WIDTH-1:0] s_axil_app_ctrl_rdata,

    // Each port's streams, on clk: the core sits here.
    input  wire [PORT_COUNT*AXIS_SYNC_DATA_WIDTH-1:0] s_axis_sync_tx_tdata, s_axis_sync_rx_tdata,
    input  wire [PORT_COUNT*AXIS_SYNC_KEEP_WIDTH-1:0] s_axis_sync_tx_tkeep, s_axis_sync_rx_tkeep,
    input  wire [PORT_COUNT-1:0] s_axis_sync_tx_tvalid, s_axis_sync_tx_tlast, m_axis_sync_tx_tready,
        s_axis_sync_tx_cpl_valid, m_axis_sync_tx_cpl_ready, s_axis_sync_rx_tvalid, s_axis_sync_rx_tlast,
        m_axis_sync_rx_tready,
    input  wire [PORT_COUNT*AXIS_SYNC_TX_USER_WIDTH-1:0] s_axis_sync_tx_tuser,
    input  wire [PORT_COUNT*PTP_TS_WIDTH-1:0] s_axis_sync_tx_cpl_ts,
    input  wire [PORT_COUNT*TX_TAG_WIDTH-1:0] s_axis_sync_tx_cpl_tag,
    input  wire [PORT_COUNT*AXIS_SYNC_RX_USER_WIDTH-1:0] s_axis_sync_rx_tuser,
    output wire [PORT_COUNT-1:0] s_axis_sync_tx_tready, m_axis_sync_tx_tvalid, m_axis_sync_tx_tlast,
        s_axis_sync_tx_cpl_ready, m_axis_sync_tx_cpl_valid, s_axis_sync_rx_tready, m_axis_sync_rx_tvalid,
        m_axis_sync_rx_tlast,
    output wire [PORT_COUNT*AXIS_SYNC_DATA_WIDTH-1:0] m_axis_sync_tx_tdata, m_axis_sync_rx_tdata,
    output wire [PORT_COUNT*AXIS_SYNC_KEEP_WIDTH-1:0] m_axis_sync_tx_tkeep, m_axis_sync_rx_tkeep,
    output wire [PORT_COUNT*AXIS_SYNC_TX_USER_WIDTH-1:0] m_axis_sync_tx_tuser,
    output wire [PORT_COUNT*PTP_TS_WIDTH-1:0] m_axis_sync_tx_cpl_ts,
    output wire [PORT_COUNT*TX_TAG_WIDTH-1:0] m_axis_sync_tx_cpl_tag,
    output wire [PORT_COUNT*AXIS_SYNC_RX_USER_WIDTH-1:0] m_axis_sync_rx_tuser,

    // Streams at the MACs, passed through.
    input  wire [PORT_COUNT-1:0] direct_tx_clk, direct_tx_rst, s_axis_direct_tx_tvalid, s_axis_direct_tx_tlast,
        m_axis_direct_tx_tready, s_axis_direct_tx_cpl_valid, m_axis_direct_tx_cpl_ready, direct_rx_clk,
        direct_rx_rst, s_axis_direct_rx_tvalid, s_axis_direct_rx_tlast, m_axis_direct_rx_tready,
    input  wire [PORT_COUNT*AXIS_DATA_WIDTH-1:0] s_axis_direct_tx_tdata, s_axis_direct_rx_tdata,
    input  wire [PORT_COUNT*AXIS_KEEP_WIDTH-1:0] s_axis_direct_tx_tkeep, s_axis_direct_rx_tkeep,
    input  wire [PORT_COUNT*AXIS_TX_USER_WIDTH-1:0] s_axis_direct_tx_tuser,
    input  wire [PORT_COUNT*PTP_TS_WIDTH-1:0] s_axis_direct_tx_cpl_ts,
    input  wire [PORT_COUNT*TX_TAG_WIDTH-1:0] s_axis_direct_tx_cpl_tag,
    input  wire [PORT_COUNT*AXIS_RX_USER_WIDTH-1:0] s_axis_direct_rx_tuser,
    output wire [PORT_COUNT-1:0] s_axis_direct_tx_tready, m_axis_direct_tx_tvalid, m_axis_direct_tx_tlast,
        s_axis_direct_tx_cpl_ready, m_axis_direct_tx_cpl_valid, s_axis_direct_rx_tready, m_axis_direct_rx_tvalid,
        m_axis_direct_rx_tlast,
    output wire [PORT_COUNT*AXIS_DATA_WIDTH-1:0] m_axis_direct_tx_tdata, m_axis_direct_rx_tdata,
    output wire [PORT_COUNT*AXIS_KEEP_WIDTH-1:0] m_axis_direct_tx_tkeep, m_axis_direct_rx_tkeep,
    output wire [PORT_COUNT*AXIS_TX_USER_WIDTH-1:0] m_axis_direct_tx_tuser,
    output wire [PORT_COUNT*PTP_TS_WIDTH-1:0] m_axis_direct_tx_cpl_ts,
    output wire [PORT_COUNT*TX_TAG_WIDTH-1:0] m_axis_direct_tx_cpl_tag,
    output wire [PORT_COUNT*AXIS_RX_USER_WIDTH-1:0] m_axis_direct_rx_tuser,

    // Streams at the interfaces, passed through.
    input  wire [IF_COUNT*AXIS_IF_DATA_WIDTH-1:0] s_axis_if_tx_tdata, s_axis_if_rx_tdata,
    input  wire [IF_COUNT*AXIS_IF_KEEP_WIDTH-1:0] s_axis_if_tx_tkeep, s_axis_if_rx_tkeep,
    input  wire [IF_COUNT-1:0] s_axis_if_tx_tvalid, s_axis_if_tx_tlast, m_axis_if_tx_tready, s_axis_if_tx_cpl_valid,
        m_axis_if_tx_cpl_ready, s_axis_if_rx_tvalid, s_axis_if_rx_tlast, m_axis_if_rx_tready,
    input  wire [IF_COUNT*AXIS_IF_TX_ID_WIDTH-1:0] s_axis_if_tx_tid,
    input  wire [IF_COUNT*AXIS_IF_TX_DEST_WIDTH-1:0] s_axis_if_tx_tdest,
    input  wire [IF_COUNT*AXIS_IF_TX_USER_WIDTH-1:0] s_axis_if_tx_tuser,
    input  wire [IF_COUNT*PTP_TS_WIDTH-1:0] s_axis_if_tx_cpl_ts,
    input  wire [IF_COUNT*TX_TAG_WIDTH-1:0] s_axis_if_tx_cpl_tag,
    input  wire [IF_COUNT*AXIS_IF_RX_ID_WIDTH-1:0] s_axis_if_rx_tid,
    input  wire [IF_COUNT*AXIS_IF_RX_DEST_WIDTH-1:0] s_axis_if_rx_tdest,
    input  wire [IF_COUNT*AXIS_IF_RX_USER_WIDTH-1:0] s_axis_if_rx_tuser,
    output wire [IF_COUNT-1:0] s_axis_if_tx_tready, m_axis_if_tx_tvalid, m_axis_if_tx_tlast, s_axis_if_tx_cpl_ready,
        m_axis_if_tx_cpl_valid, s_axis_if_rx_tready, m_axis_if_rx_tvalid, m_axis_if_rx_tlast,
    output wire [IF_COUNT*AXIS_IF_DATA_WIDTH-1:0] m_axis_if_tx_tdata, m_axis_if_rx_tdata,
    output wire [IF_COUNT*AXIS_IF_KEEP_WIDTH-1:0] m_axis_if_tx_tkeep, m_axis_if_rx_tkeep,
    output wire [IF_COUNT*AXIS_IF_TX_ID_WIDTH-1:0] m_axis_if_tx_tid,
    output wire [IF_COUNT*AXIS_IF_TX_DEST_WIDTH-1:0] m_axis_if_tx_tdest,
    output wire [IF_COUNT*AXIS_IF_TX_USER_WIDTH-1:0] m_axis_if_tx_tuser,
    output wire [IF_COUNT*PTP_TS_WIDTH-1:0] m_axis_if_tx_cpl_ts,
    output wire [IF_COUNT*TX_TAG_WIDTH-1:0] m_axis_if_tx_cpl_tag,
    output wire [IF_COUNT*AXIS_IF_RX_ID_WIDTH-1:0] m_axis_if_rx_tid,
    output wire [IF_COUNT*AXIS_IF_RX_DEST_WIDTH-1:0] m_axis_if_rx_tdest,
    output wire [IF_COUNT*AXIS_IF_RX_USER_WIDTH-1:0] m_axis_if_rx_tuser,

    // The rest is unused. The NIC's own registers.
    input  wire m_axil_ctrl_awready, m_axil_ctrl_wready, m_axil_ctrl_bvalid, m_axil_ctrl_arready, m_axil_ctrl_rvalid,
    input  wire [1:0] m_axil_ctrl_bresp, m_axil_ctrl_rresp,
    input  wire [AXIL_CTRL_DATA_WIDTH-1:0] m_axil_ctrl_rdata,
    output wire [AXIL_CTRL_ADDR_WIDTH-1:0] m_axil_ctrl_awaddr, m_axil_ctrl_araddr,
    output wire [2:0] m_axil_ctrl_awprot, m_axil_ctrl_arprot,
    output wire m_axil_ctrl_awvalid, m_axil_ctrl_wvalid, m_axil_ctrl_bready, m_axil_ctrl_arvalid, m_axil_ctrl_rready,
    output wire [AXIL_CTRL_DATA_WIDTH-1:0] m_axil_ctrl_wdata,
    output wire [AXIL_CTRL_STRB_WIDTH-1:0] m_axil_ctrl_wstrb,

    // DMA.
    input  wire m_axis_ctrl_dma_read_desc_ready, s_axis_ctrl_dma_read_desc_status_valid,
        m_axis_ctrl_dma_write_desc_ready, s_axis_ctrl_dma_write_desc_status_valid, m_axis_data_dma_read_desc_ready,
        s_axis_data_dma_read_desc_status_valid, m_axis_data_dma_write_desc_ready,
        s_axis_data_dma_write_desc_status_valid,
    input  wire [DMA_TAG_WIDTH-1:0] s_axis_ctrl_dma_read_desc_status_tag, s_axis_ctrl_dma_write_desc_status_tag,
        s_axis_data_dma_read_desc_status_tag, s_axis_data_dma_write_desc_status_tag,
    input  wire [3:0] s_axis_ctrl_dma_read_desc_status_error, s_axis_ctrl_dma_write_desc_status_error,
        s_axis_data_dma_read_desc_status_error, s_axis_data_dma_write_desc_status_error,
    input  wire [RAM_SEG_COUNT*RAM_SEL_WIDTH-1:0] ctrl_dma_ram_wr_cmd_sel, ctrl_dma_ram_rd_cmd_sel,
        data_dma_ram_wr_cmd_sel, data_dma_ram_rd_cmd_sel,
    input  wire [RAM_SEG_COUNT*RAM_SEG_BE_WIDTH-1:0] ctrl_dma_ram_wr_cmd_be, data_dma_ram_wr_cmd_be,
    input  wire [RAM_SEG_COUNT*RAM_SEG_ADDR_WIDTH-1:0] ctrl_dma_ram_wr_cmd_addr, ctrl_dma_ram_rd_cmd_addr,
        data_dma_ram_wr_cmd_addr, data_dma_ram_rd_cmd_addr,
    input  wire [RAM_SEG_COUNT*RAM_SEG_DATA_WIDTH-1:0] ctrl_dma_ram_wr_cmd_data, data_dma_ram_wr_cmd_data,
    input  wire [RAM_SEG_COUNT-1:0] ctrl_dma_ram_wr_cmd_valid, ctrl_dma_ram_rd_cmd_valid, ctrl_dma_ram_rd_resp_ready,
        data_dma_ram_wr_cmd_valid, data_dma_ram_rd_cmd_valid, data_dma_ram_rd_resp_ready,
    output wire [DMA_ADDR_WIDTH-1:0] m_axis_ctrl_dma_read_desc_dma_addr, m_axis_ctrl_dma_write_desc_dma_addr,
        m_axis_data_dma_read_desc_dma_addr, m_axis_data_dma_write_desc_dma_addr,
    output wire [RAM_SEL_WIDTH-1:0] m_axis_ctrl_dma_read_desc_ram_sel, m_axis_ctrl_dma_write_desc_ram_sel,
        m_axis_data_dma_read_desc_ram_sel, m_axis_data_dma_write_desc_ram_sel,
    output wire [RAM_ADDR_WIDTH-1:0] m_axis_ctrl_dma_read_desc_ram_addr, m_axis_ctrl_dma_write_desc_ram_addr,
        m_axis_data_dma_read_desc_ram_addr, m_axis_data_dma_write_desc_ram_addr,
    output wire [DMA_LEN_WIDTH-1:0] m_axis_ctrl_dma_read_desc_len, m_axis_ctrl_dma_write_desc_len,
        m_axis_data_dma_read_desc_len, m_axis_data_dma_write_desc_len,
    output wire [DMA_TAG_WIDTH-1:0] m_axis_ctrl_dma_read_desc_tag, m_axis_ctrl_dma_write_desc_tag,
        m_axis_data_dma_read_desc_tag, m_axis_data_dma_write_desc_tag,
    output wire m_axis_ctrl_dma_read_desc_valid, m_axis_ctrl_dma_write_desc_imm_en, m_axis_ctrl_dma_write_desc_valid,
        m_axis_data_dma_read_desc_valid, m_axis_data_dma_write_desc_imm_en, m_axis_data_dma_write_desc_valid,
    output wire [DMA_IMM_WIDTH-1:0] m_axis_ctrl_dma_write_desc_imm, m_axis_data_dma_write_desc_imm,
    output wire [RAM_SEG_COUNT-1:0] ctrl_dma_ram_wr_cmd_ready, ctrl_dma_ram_wr_done, ctrl_dma_ram_rd_cmd_ready,
        ctrl_dma_ram_rd_resp_valid, data_dma_ram_wr_cmd_ready, data_dma_ram_wr_done, data_dma_ram_rd_cmd_ready,
        data_dma_ram_rd_resp_valid,
    output wire [RAM_SEG_COUNT*RAM_SEG_DATA_WIDTH-1:0] ctrl_dma_ram_rd_resp_data, data_dma_ram_rd_resp_data,

    // PTP.
    input  wire ptp_clk, ptp_rst, ptp_sample_clk, ptp_td_sd, ptp_pps, ptp_pps_str, ptp_sync_locked,
        ptp_sync_ts_rel_step, ptp_sync_ts_tod_step, ptp_sync_pps, ptp_sync_pps_str,
    input  wire [PTP_TS_WIDTH-1:0] ptp_sync_ts_rel, ptp_sync_ts_tod,
    input  wire [PTP_PEROUT_COUNT-1:0] ptp_perout_locked, ptp_perout_error, ptp_perout_pulse,

    // DDR.
    input  wire [DDR_CH-1:0] ddr_clk, ddr_rst, m_axi_ddr_awready, m_axi_ddr_wready, m_axi_ddr_bvalid,
        m_axi_ddr_arready, m_axi_ddr_rlast, m_axi_ddr_rvalid, ddr_status,
    input  wire [DDR_CH*AXI_DDR_ID_WIDTH-1:0] m_axi_ddr_bid, m_axi_ddr_rid,
    input  wire [DDR_CH*2-1:0] m_axi_ddr_bresp, m_axi_ddr_rresp,
    input  wire [DDR_CH*AXI_DDR_BUSER_WIDTH-1:0] m_axi_ddr_buser,
    input  wire [DDR_CH*AXI_DDR_DATA_WIDTH-1:0] m_axi_ddr_rdata,
    input  wire [DDR_CH*AXI_DDR_RUSER_WIDTH-1:0] m_axi_ddr_ruser,
    output wire [DDR_CH*AXI_DDR_ID_WIDTH-1:0] m_axi_ddr_awid, m_axi_ddr_arid,
    output wire [DDR_CH*AXI_DDR_ADDR_WIDTH-1:0] m_axi_ddr_awaddr, m_axi_ddr_araddr,
    output wire [DDR_CH*8-1:0] m_axi_ddr_awlen, m_axi_ddr_arlen,
    output wire [DDR_CH*3-1:0] m_axi_ddr_awsize, m_axi_ddr_awprot, m_axi_ddr_arsize, m_axi_ddr_arprot,
    output wire [DDR_CH*2-1:0] m_axi_ddr_awburst, m_axi_ddr_arburst,
    output wire [DDR_CH-1:0] m_axi_ddr_awlock, m_axi_ddr_awvalid, m_axi_ddr_wlast, m_axi_ddr_wvalid,
        m_axi_ddr_bready, m_axi_ddr_arlock, m_axi_ddr_arvalid, m_axi_ddr_rready,
    output wire [DDR_CH*4-1:0] m_axi_ddr_awcache, m_axi_ddr_awqos, m_axi_ddr_arcache, m_axi_ddr_arqos,
    output wire [DDR_CH*AXI_DDR_AWUSER_WIDTH-1:0] m_axi_ddr_awuser,
    output wire [DDR_CH*AXI_DDR_DATA_WIDTH-1:0] m_axi_ddr_wdata,
    output wire [DDR_CH*AXI_DDR_STRB_WIDTH-1:0] m_axi_ddr_wstrb,
    output wire [DDR_CH*AXI_DDR_WUSER_WIDTH-1:0] m_axi_ddr_wuser,
    output wire [DDR_CH*AXI_DDR_ARUSER_WIDTH-1:0] m_axi_ddr_aruser,

    // HBM.
    input  wire [HBM_CH-1:0] hbm_clk, hbm_rst, m_axi_hbm_awready, m_axi_hbm_wready, m_axi_hbm_bvalid,
        m_axi_hbm_arready, m_axi_hbm_rlast, m_axi_hbm_rvalid, hbm_status,
    input  wire [HBM_CH*AXI_HBM_ID_WIDTH-1:0] m_axi_hbm_bid, m_axi_hbm_rid,
    input  wire [HBM_CH*2-1:0] m_axi_hbm_bresp, m_axi_hbm_rresp,
    input  wire [HBM_CH*AXI_HBM_BUSER_WIDTH-1:0] m_axi_hbm_buser,
    input  wire [HBM_CH*AXI_HBM_DATA_WIDTH-1:0] m_axi_hbm_rdata,
    input  wire [HBM_CH*AXI_HBM_RUSER_WIDTH-1:0] m_axi_hbm_ruser,
    output wire [HBM_CH*AXI_HBM_ID_WIDTH-1:0] m_axi_hbm_awid, m_axi_hbm_arid,
    output wire [HBM_CH*AXI_HBM_ADDR_WIDTH-1:0] m_axi_hbm_awaddr, m_axi_hbm_araddr,
    output wire [HBM_CH*8-1:0] m_axi_hbm_awlen, m_axi_hbm_arlen,
    output wire [HBM_CH*3-1:0] m_axi_hbm_awsize, m_axi_hbm_awprot, m_axi_hbm_arsize, m_axi_hbm_arprot,
    output wire [HBM_CH*2-1:0] m_axi_hbm_awburst, m_axi_hbm_arburst,
    output wire [HBM_CH-1:0] m_axi_hbm_awlock, m_axi_hbm_awvalid, m_axi_hbm_wlast, m_axi_hbm_wvalid,
        m_axi_hbm_bready, m_axi_hbm_arlock, m_axi_hbm_arvalid, m_axi_hbm_rready,
    output wire [HBM_CH*4-1:0] m_axi_hbm_awcache, m_axi_hbm_awqos, m_axi_hbm_arcache, m_axi_hbm_arqos,
    output wire [HBM_CH*AXI_HBM_AWUSER_WIDTH-1:0] m_axi_hbm_awuser,
    output wire [HBM_CH*AXI_HBM_DATA_WIDTH-1:0] m_axi_hbm_wdata,
    output wire [HBM_CH*AXI_HBM_STRB_WIDTH-1:0] m_axi_hbm_wstrb,
    output wire [HBM_CH*AXI_HBM_WUSER_WIDTH-1:0] m_axi_hbm_wuser,
    output wire [HBM_CH*AXI_HBM_ARUSER_WIDTH-1:0] m_axi_hbm_aruser,

    // Statistics, GPIO and JTAG.
    input  wire m_axis_stat_tready, jtag_tdi, jtag_tms, jtag_tck,
    input  wire [APP_GPIO_IN_WIDTH-1:0] gpio_in,
    output wire [STAT_INC_WIDTH-1:0] m_axis_stat_tdata,
    output wire [STAT_ID_WIDTH-1:0] m_axis_stat_tid,
    output wire m_axis_stat_tvalid, jtag_tdo,
    output wire [APP_GPIO_OUT_WIDTH-1:0] gpio_out
);
  /* verilator lint_on UNUSEDPARAM */
  if (APP_CTRL_ENABLE == 0 || APP_AXIS_SYNC_ENABLE == 0) begin : g_bad_enables
    $error("biernic needs APP_CTRL_ENABLE and APP_AXIS_SYNC_ENABLE");
  end
  if (AXIS_SYNC_DATA_WIDTH != 512 || AXIL_APP_CTRL_DATA_WIDTH != 32 || AXIL_APP_CTRL_ADDR_WIDTH < 20) begin : g_bad_widths
    $error("biernic needs the 512-bit streams of a 100G design, and 32-bit registers with at least 20 address bits");
  end

  biernic_corundum #(
      .CYCLES_PER_US(1000 * CLK_PERIOD_NS_DENOM / CLK_PERIOD_NS_NUM), .ADDRESS_W(AXIL_APP_CTRL_ADDR_WIDTH),
      .TAG_W(TX_TAG_WIDTH), .TX_USER_W(AXIS_SYNC_TX_USER_WIDTH), .RX_USER_W(AXIS_SYNC_RX_USER_WIDTH),
      .PORTS(PORT_COUNT), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .DOWN_BITS(DOWN_BITS),
      .ADJACENCIES(ADJACENCIES), .LABELS(LABELS), .BFD_SESSIONS(BFD_SESSIONS), .REPAIR_BITS(REPAIR_BITS)
  ) biernic (
      .clk, .rst, .s_axil_app_ctrl_awaddr, .s_axil_app_ctrl_awvalid, .s_axil_app_ctrl_awready,
      .s_axil_app_ctrl_wdata, .s_axil_app_ctrl_wstrb, .s_axil_app_ctrl_wvalid, .s_axil_app_ctrl_wready,
      .s_axil_app_ctrl_bresp, .s_axil_app_ctrl_bvalid, .s_axil_app_ctrl_bready, .s_axil_app_ctrl_araddr,
      .s_axil_app_ctrl_arvalid, .s_axil_app_ctrl_arready, .s_axil_app_ctrl_rdata, .s_axil_app_ctrl_rresp,
      .s_axil_app_ctrl_rvalid, .s_axil_app_ctrl_rready, .s_axis_sync_tx_tdata, .s_axis_sync_tx_tkeep,
      .s_axis_sync_tx_tvalid, .s_axis_sync_tx_tready, .s_axis_sync_tx_tlast, .s_axis_sync_tx_tuser,
      .m_axis_sync_tx_tdata, .m_axis_sync_tx_tkeep, .m_axis_sync_tx_tvalid, .m_axis_sync_tx_tready,
      .m_axis_sync_tx_tlast, .m_axis_sync_tx_cpl_tag, .m_axis_sync_tx_cpl_valid, .m_axis_sync_tx_cpl_ready,
      .s_axis_sync_rx_tdata, .s_axis_sync_rx_tkeep, .s_axis_sync_rx_tvalid, .s_axis_sync_rx_tready,
      .s_axis_sync_rx_tlast, .s_axis_sync_rx_tuser, .m_axis_sync_rx_tdata, .m_axis_sync_rx_tkeep,
      .m_axis_sync_rx_tvalid, .m_axis_sync_rx_tready, .m_axis_sync_rx_tlast
  );

  // A tag whose top bit is clear tells the shell that a frame is the application's own, so the MACs' completions
  // concern nobody. No timestamp survives the core.
  assign m_axis_sync_tx_tuser = 0;
  assign s_axis_sync_tx_cpl_ready = {PORT_COUNT{1'b1}};
  assign m_axis_sync_tx_cpl_ts = 0;
  assign m_axis_sync_rx_tuser = 0;

  assign m_axis_direct_tx_tdata = s_axis_direct_tx_tdata;
  assign m_axis_direct_tx_tkeep = s_axis_direct_tx_tkeep;
  assign m_axis_direct_tx_tvalid = s_axis_direct_tx_tvalid;
  assign s_axis_direct_tx_tready = m_axis_direct_tx_tready;
  assign m_axis_direct_tx_tlast = s_axis_direct_tx_tlast;
  assign m_axis_direct_tx_tuser = s_axis_direct_tx_tuser;
  assign m_axis_direct_tx_cpl_ts = s_axis_direct_tx_cpl_ts;
  assign m_axis_direct_tx_cpl_tag = s_axis_direct_tx_cpl_tag;
  assign m_axis_direct_tx_cpl_valid = s_axis_direct_tx_cpl_valid;
  assign s_axis_direct_tx_cpl_ready = m_axis_direct_tx_cpl_ready;
  assign m_axis_direct_rx_tdata = s_axis_direct_rx_tdata;
  assign m_axis_direct_rx_tkeep = s_axis_direct_rx_tkeep;
  assign m_axis_direct_rx_tvalid = s_axis_direct_rx_tvalid;
  assign s_axis_direct_rx_tready = m_axis_direct_rx_tready;
  assign m_axis_direct_rx_tlast = s_axis_direct_rx_tlast;
  assign m_axis_direct_rx_tuser = s_axis_direct_rx_tuser;
  assign m_axis_if_tx_tdata = s_axis_if_tx_tdata;
  assign m_axis_if_tx_tkeep = s_axis_if_tx_tkeep;
  assign m_axis_if_tx_tvalid = s_axis_if_tx_tvalid;
  assign s_axis_if_tx_tready = m_axis_if_tx_tready;
  assign m_axis_if_tx_tlast = s_axis_if_tx_tlast;
  assign m_axis_if_tx_tid = s_axis_if_tx_tid;
  assign m_axis_if_tx_tdest = s_axis_if_tx_tdest;
  assign m_axis_if_tx_tuser = s_axis_if_tx_tuser;
  assign m_axis_if_tx_cpl_ts = s_axis_if_tx_cpl_ts;
  assign m_axis_if_tx_cpl_tag = s_axis_if_tx_cpl_tag;
  assign m_axis_if_tx_cpl_valid = s_axis_if_tx_cpl_valid;
  assign s_axis_if_tx_cpl_ready = m_axis_if_tx_cpl_ready;
  assign m_axis_if_rx_tdata = s_axis_if_rx_tdata;
  assign m_axis_if_rx_tkeep = s_axis_if_rx_tkeep;
  assign m_axis_if_rx_tvalid = s_axis_if_rx_tvalid;
  assign s_axis_if_rx_tready = m_axis_if_rx_tready;
  assign m_axis_if_rx_tlast = s_axis_if_rx_tlast;
  assign m_axis_if_rx_tid = s_axis_if_rx_tid;
  assign m_axis_if_rx_tdest = s_axis_if_rx_tdest;
  assign m_axis_if_rx_tuser = s_axis_if_rx_tuser;
  assign jtag_tdo = jtag_tdi;

  assign {
    m_axil_ctrl_awaddr, m_axil_ctrl_awprot, m_axil_ctrl_awvalid, m_axil_ctrl_wdata, m_axil_ctrl_wstrb,
    m_axil_ctrl_wvalid, m_axil_ctrl_bready, m_axil_ctrl_araddr, m_axil_ctrl_arprot, m_axil_ctrl_arvalid,
    m_axil_ctrl_rready, m_axis_ctrl_dma_read_desc_dma_addr, m_axis_ctrl_dma_read_desc_ram_sel,
    m_axis_ctrl_dma_read_desc_ram_addr, m_axis_ctrl_dma_read_desc_len, m_axis_ctrl_dma_read_desc_tag,
    m_axis_ctrl_dma_read_desc_valid, m_axis_ctrl_dma_write_desc_dma_addr, m_axis_ctrl_dma_write_desc_ram_sel,
    m_axis_ctrl_dma_write_desc_ram_addr, m_axis_ctrl_dma_write_desc_imm, m_axis_ctrl_dma_write_desc_imm_en,
    m_axis_ctrl_dma_write_desc_len, m_axis_ctrl_dma_write_desc_tag, m_axis_ctrl_dma_write_desc_valid,
    m_axis_data_dma_read_desc_dma_addr, m_axis_data_dma_read_desc_ram_sel, m_axis_data_dma_read_desc_ram_addr,
    m_axis_data_dma_read_desc_len, m_axis_data_dma_read_desc_tag, m_axis_data_dma_read_desc_valid,
    m_axis_data_dma_write_desc_dma_addr, m_axis_data_dma_write_desc_ram_sel, m_axis_data_dma_write_desc_ram_addr,
    m_axis_data_dma_write_desc_imm, m_axis_data_dma_write_desc_imm_en, m_axis_data_dma_write_desc_len,
    m_axis_data_dma_write_desc_tag, m_axis_data_dma_write_desc_valid, ctrl_dma_ram_wr_cmd_ready,
    ctrl_dma_ram_wr_done, ctrl_dma_ram_rd_cmd_ready, ctrl_dma_ram_rd_resp_data, ctrl_dma_ram_rd_resp_valid,
    data_dma_ram_wr_cmd_ready, data_dma_ram_wr_done, data_dma_ram_rd_cmd_ready, data_dma_ram_rd_resp_data,
    data_dma_ram_rd_resp_valid, m_axi_ddr_awid, m_axi_ddr_awaddr, m_axi_ddr_awlen, m_axi_ddr_awsize,
    m_axi_ddr_awburst, m_axi_ddr_awlock, m_axi_ddr_awcache, m_axi_ddr_awprot, m_axi_ddr_awqos, m_axi_ddr_awuser,
    m_axi_ddr_awvalid, m_axi_ddr_wdata, m_axi_ddr_wstrb, m_axi_ddr_wlast, m_axi_ddr_wuser, m_axi_ddr_wvalid,
    m_axi_ddr_bready, m_axi_ddr_arid, m_axi_ddr_araddr, m_axi_ddr_arlen, m_axi_ddr_arsize, m_axi_ddr_arburst,
    m_axi_ddr_arlock, m_axi_ddr_arcache, m_axi_ddr_arprot, m_axi_ddr_arqos, m_axi_ddr_aruser, m_axi_ddr_arvalid,
    m_axi_ddr_rready, m_axi_hbm_awid, m_axi_hbm_awaddr, m_axi_hbm_awlen, m_axi_hbm_awsize, m_axi_hbm_awburst,
    m_axi_hbm_awlock, m_axi_hbm_awcache, m_axi_hbm_awprot, m_axi_hbm_awqos, m_axi_hbm_awuser, m_axi_hbm_awvalid,
    m_axi_hbm_wdata, m_axi_hbm_wstrb, m_axi_hbm_wlast, m_axi_hbm_wuser, m_axi_hbm_wvalid, m_axi_hbm_bready,
    m_axi_hbm_arid, m_axi_hbm_araddr, m_axi_hbm_arlen, m_axi_hbm_arsize, m_axi_hbm_arburst, m_axi_hbm_arlock,
    m_axi_hbm_arcache, m_axi_hbm_arprot, m_axi_hbm_arqos, m_axi_hbm_aruser, m_axi_hbm_arvalid, m_axi_hbm_rready,
    m_axis_stat_tdata, m_axis_stat_tid, m_axis_stat_tvalid, gpio_out
  } = 0;

  wire unused = &{
    m_axil_ctrl_awready, m_axil_ctrl_wready, m_axil_ctrl_bresp, m_axil_ctrl_bvalid, m_axil_ctrl_arready,
    m_axil_ctrl_rdata, m_axil_ctrl_rresp, m_axil_ctrl_rvalid, m_axis_ctrl_dma_read_desc_ready,
    s_axis_ctrl_dma_read_desc_status_tag, s_axis_ctrl_dma_read_desc_status_error,
    s_axis_ctrl_dma_read_desc_status_valid, m_axis_ctrl_dma_write_desc_ready, s_axis_ctrl_dma_write_desc_status_tag,
    s_axis_ctrl_dma_write_desc_status_error, s_axis_ctrl_dma_write_desc_status_valid,
    m_axis_data_dma_read_desc_ready, s_axis_data_dma_read_desc_status_tag, s_axis_data_dma_read_desc_status_error,
    s_axis_data_dma_read_desc_status_valid, m_axis_data_dma_write_desc_ready, s_axis_data_dma_write_desc_status_tag,
    s_axis_data_dma_write_desc_status_error, s_axis_data_dma_write_desc_status_valid, ctrl_dma_ram_wr_cmd_sel,
    ctrl_dma_ram_wr_cmd_be, ctrl_dma_ram_wr_cmd_addr, ctrl_dma_ram_wr_cmd_data, ctrl_dma_ram_wr_cmd_valid,
    ctrl_dma_ram_rd_cmd_sel, ctrl_dma_ram_rd_cmd_addr, ctrl_dma_ram_rd_cmd_valid, ctrl_dma_ram_rd_resp_ready,
    data_dma_ram_wr_cmd_sel, data_dma_ram_wr_cmd_be, data_dma_ram_wr_cmd_addr, data_dma_ram_wr_cmd_data,
    data_dma_ram_wr_cmd_valid, data_dma_ram_rd_cmd_sel, data_dma_ram_rd_cmd_addr, data_dma_ram_rd_cmd_valid,
    data_dma_ram_rd_resp_ready, ptp_clk, ptp_rst, ptp_sample_clk, ptp_td_sd, ptp_pps, ptp_pps_str, ptp_sync_locked,
    ptp_sync_ts_rel, ptp_sync_ts_rel_step, ptp_sync_ts_tod, ptp_sync_ts_tod_step, ptp_sync_pps, ptp_sync_pps_str,
    ptp_perout_locked, ptp_perout_error, ptp_perout_pulse, direct_tx_clk, direct_tx_rst, direct_rx_clk,
    direct_rx_rst, ddr_clk, ddr_rst, m_axi_ddr_awready, m_axi_ddr_wready, m_axi_ddr_bid, m_axi_ddr_bresp,
    m_axi_ddr_buser, m_axi_ddr_bvalid, m_axi_ddr_arready, m_axi_ddr_rid, m_axi_ddr_rdata, m_axi_ddr_rresp,
    m_axi_ddr_rlast, m_axi_ddr_ruser, m_axi_ddr_rvalid, ddr_status, hbm_clk, hbm_rst, m_axi_hbm_awready,
    m_axi_hbm_wready, m_axi_hbm_bid, m_axi_hbm_bresp, m_axi_hbm_buser, m_axi_hbm_bvalid, m_axi_hbm_arready,
    m_axi_hbm_rid, m_axi_hbm_rdata, m_axi_hbm_rresp, m_axi_hbm_rlast, m_axi_hbm_ruser, m_axi_hbm_rvalid, hbm_status,
    m_axis_stat_tready, gpio_in, jtag_tms, jtag_tck, s_axil_app_ctrl_awprot, s_axil_app_ctrl_arprot,
    s_axis_sync_tx_cpl_ts, s_axis_sync_tx_cpl_tag, s_axis_sync_tx_cpl_valid
  };
endmodule

`default_nettype wire
