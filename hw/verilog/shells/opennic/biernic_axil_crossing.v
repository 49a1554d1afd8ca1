// Carries AXI-Lite between any two clocks, one access at a time, by a four-phase handshake. Only `request` and `done`
// are synchronized; the address and the data stand still while the other side looks at them.
//
// The far side may be reset alone. An access that this cuts short is made again afterwards, since one that got no
// answer would hang the host's bus. Whenever the near side is reset, the far side must be too.
`default_nettype none

module biernic_axil_crossing (
    input  wire        s_clk_i,
    input  wire        s_rst_i,
    input  wire        s_awvalid_i,
    output reg         s_awready_o,
    input  wire [19:0] s_awaddr_i,
    input  wire        s_wvalid_i,
    output wire        s_wready_o,
    input  wire [31:0] s_wdata_i,
    output reg         s_bvalid_o,
    input  wire        s_bready_i,
    input  wire        s_arvalid_i,
    output reg         s_arready_o,
    input  wire [19:0] s_araddr_i,
    output reg         s_rvalid_o,
    input  wire        s_rready_i,
    output reg  [31:0] s_rdata_o,

    // The far side takes every answer at once.
    input  wire        m_clk_i,
    input  wire        m_rst_i,
    output reg  [19:0] m_address_o,
    output reg         m_awvalid_o,
    input  wire        m_awready_i,
    output reg         m_wvalid_o,
    input  wire        m_wready_i,
    output reg  [31:0] m_wdata_o,
    input  wire        m_bvalid_i,
    output reg         m_arvalid_o,
    input  wire        m_arready_i,
    input  wire        m_rvalid_i,
    input  wire [31:0] m_rdata_i
);
  // On the near clock.
  reg request_q, write_q;
  reg [19:0] address_q;
  reg [31:0] data_q;
  (* ASYNC_REG = "true" *) reg [1:0] done_sync_q;

  // On the far clock.
  reg issued_q, done_q;
  reg [31:0] answer_q;
  (* ASYNC_REG = "true" *) reg [1:0] request_sync_q;

  wire idle = !request_q && !done_sync_q[1] && !s_bvalid_o && !s_rvalid_o;
  // When both wait they take turns, so that neither kind can starve the other.
  wire write = s_awvalid_i && s_wvalid_i && !(s_arvalid_i && write_q);
  assign s_wready_o = s_awready_o;

  always @(posedge s_clk_i) begin
    done_sync_q <= {done_sync_q[0], done_q};
    {s_awready_o, s_arready_o} <= 0;
    if (idle && (write || s_arvalid_i)) begin
      {s_awready_o, s_arready_o} <= {write, !write};
      {request_q, write_q} <= {1'b1, write};
      address_q <= write ? s_awaddr_i : s_araddr_i;
      data_q <= s_wdata_i;
    end

    if (s_bready_i) s_bvalid_o <= 1'b0;
    if (s_rready_i) s_rvalid_o <= 1'b0;
    if (request_q && done_sync_q[1]) begin
      request_q <= 1'b0;
      {s_bvalid_o, s_rvalid_o} <= {write_q, !write_q};
      s_rdata_o <= answer_q;
    end
    if (s_rst_i) {request_q, write_q, s_awready_o, s_arready_o, s_bvalid_o, s_rvalid_o} <= 0;
  end

  always @(posedge m_clk_i) begin
    request_sync_q <= {request_sync_q[0], request_q};
    if (m_awready_i) m_awvalid_o <= 1'b0;
    if (m_wready_i) m_wvalid_o <= 1'b0;
    if (m_arready_i) m_arvalid_o <= 1'b0;
    if (request_sync_q[1] && !issued_q && !done_q) begin
      issued_q <= 1'b1;
      {m_awvalid_o, m_wvalid_o, m_arvalid_o} <= {write_q, write_q, !write_q};
      {m_address_o, m_wdata_o} <= {address_q, data_q};
    end

    if (issued_q && (m_bvalid_i || m_rvalid_i)) begin
      {issued_q, done_q} <= 2'b01;
      answer_q <= m_rdata_i;
    end
    if (!request_sync_q[1]) done_q <= 1'b0;
    if (m_rst_i) {issued_q, m_awvalid_o, m_wvalid_o, m_arvalid_o} <= 0;
  end
endmodule

`default_nettype wire
