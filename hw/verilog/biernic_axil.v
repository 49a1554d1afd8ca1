// An AXI-Lite slave that takes one access at a time, and gives the register blocks a fixed time for it.
`default_nettype none
`include "biernic_defs.vh"

module biernic_axil (
    input wire clk_i,
    input wire rst_i,

    input  wire        awvalid_i,
    output reg         awready_o,
    input  wire [19:0] awaddr_i,
    input  wire        wvalid_i,
    output wire        wready_o,
    input  wire [31:0] wdata_i,
    output reg         bvalid_o,
    input  wire        bready_i,
    input  wire        arvalid_i,
    output reg         arready_o,
    input  wire [19:0] araddr_i,
    output reg         rvalid_o,
    input  wire        rready_i,
    output reg  [31:0] rdata_o,

    // The address and data stand until the access is answered.
    output reg  [19:0] address_o,
    output reg  [31:0] data_o,
    output reg         write_o,    // for one cycle
    output reg         read_o,     // until data_i and counter_i are taken, in its fourth cycle
    input  wire [31:0] data_i,
    input  wire [63:0] counter_i,
    output reg         busy_o
);
  reg [3:0] age_q;  // one-hot
  reg reads_next_q;  // neither kind of access can starve the other
  reg [31:0] counter_high_q;

  wire can_write = awvalid_i && wvalid_i;
  wire is_counter = `BN_IN_COUNT(address_o) || `BN_IN_SENT(address_o);
  assign wready_o = awready_o;

  always @(posedge clk_i) begin
    awready_o <= 1'b0;
    arready_o <= 1'b0;
    if (!busy_o && (can_write || arvalid_i)) begin
      busy_o <= 1'b1;
      if (arvalid_i && (reads_next_q || !can_write)) arready_o <= 1'b1;
      else awready_o <= 1'b1;
    end

    age_q   <= {age_q[2:0], awready_o || arready_o};
    write_o <= awready_o;
    if (awready_o) begin
      address_o <= awaddr_i;
      data_o <= wdata_i;
      reads_next_q <= 1'b1;
    end
    if (arready_o) begin
      address_o <= araddr_i;
      read_o <= 1'b1;
      reads_next_q <= 1'b0;
    end

    if (age_q[3]) begin
      read_o   <= 1'b0;
      rvalid_o <= read_o;
      bvalid_o <= !read_o;
    end
    if (age_q[3] && read_o) begin
      rdata_o <= !is_counter ? data_i : address_o[2] ? counter_high_q : counter_i[31:0];
      if (is_counter && !address_o[2]) counter_high_q <= counter_i[63:32];
    end
    if (rst_i || (bvalid_o && bready_i) || (rvalid_o && rready_i)) {bvalid_o, rvalid_o, busy_o} <= 0;
    if (rst_i) {awready_o, arready_o, write_o, read_o, age_q, reads_next_q, counter_high_q} <= 0;
  end
endmodule

`default_nettype wire
