// The AXI-Lite slave under any master that keeps the rules of the handshake.
`include "formal.vh"

module axil (
    input wire        clk_i,
    input wire        awvalid_i, wvalid_i, bready_i, arvalid_i, rready_i,
    input wire [19:0] awaddr_i, araddr_i,
    input wire [31:0] wdata_i, data_i,
    input wire [63:0] counter_i
);
  // Cycles from a handshake to its response, and that a request waits while the master holds no response up.
  localparam integer RESPONSE = 5, WAIT = 14;
  `RESET

  wire awready_o, wready_o, bvalid_o, arready_o, rvalid_o, write_o, read_o, busy_o;
  wire [19:0] address_o;
  wire [31:0] rdata_o, data_o;
  biernic_axil dut (.*);

  wire aw = awvalid_i && awready_o, w = wvalid_i && wready_o, ar = arvalid_i && arready_o;
  wire b = bvalid_o && bready_i, r = rvalid_o && rready_i;
  wire held_up = bvalid_o && !bready_i || rvalid_o && !rready_i;

  reg aw_waits, w_waits, ar_waits, b_waits, r_waits, writing, reading, written;
  reg [19:0] awaddr, araddr, address;
  reg [31:0] wdata, rdata, data;
  reg [3:0] age, write_waited, read_waited;

  always @(posedge clk_i) begin
    {aw_waits, w_waits, ar_waits} <= {awvalid_i && !aw, wvalid_i && !w, arvalid_i && !ar};
    {b_waits, r_waits} <= {bvalid_o && !b, rvalid_o && !r};
    {awaddr, araddr, wdata, rdata} <= {awaddr_i, araddr_i, wdata_i, rdata_o};
    writing <= aw || writing && !b;
    reading <= ar || reading && !r;
    written <= !aw && (written || write_o);
    if (aw || ar) {address, data} <= {aw ? awaddr_i : araddr_i, wdata_i};
    age <= aw || ar ? 1 : age + (age < RESPONSE);
    write_waited <= awvalid_i && wvalid_i && !aw ? write_waited + !held_up : 0;
    read_waited <= arvalid_i && !ar ? read_waited + !held_up : 0;
    if (rst_i) {aw_waits, w_waits, ar_waits, b_waits, r_waits, writing, reading, age, write_waited, read_waited} <= 0;
  end

  // The counter as it stood when a low word was last read.
  wire of_counter = `BN_IN_COUNT(address) || `BN_IN_SENT(address);
  reg [63:0] counter;

  always @(posedge clk_i) begin
    if (reading && age == RESPONSE - 1 && of_counter && !address[2]) counter <= counter_i;
    if (rst_i) counter <= 0;
  end

  always @* if (!rst_i) begin
    if (aw_waits) assume (awvalid_i && awaddr_i == awaddr);
    if (w_waits) assume (wvalid_i && wdata_i == wdata);
    if (ar_waits) assume (arvalid_i && araddr_i == araddr);

    response_stays: assert ((!b_waits || bvalid_o) && (!r_waits || rvalid_o));
    data_stable: assert (!r_waits || rdata_o == rdata);
    none_unasked: assert ((!bvalid_o || writing) && (!rvalid_o || reading));
    one_at_a_time: assert (aw == w && !(aw && ar) && !((aw || ar) && (writing || reading)));
    answered: assert (age < RESPONSE || (!writing || bvalid_o) && (!reading || rvalid_o));
    accepted: assert (write_waited <= WAIT && read_waited <= WAIT);
    written_once: assert ((!write_o || writing && !written) && (!bvalid_o || written));
    access_stands: assert ((!(writing || reading) || address_o == address) && (!writing || data_o == data));
    counter_whole: assert (!(rvalid_o && of_counter) || rdata_o == (address[2] ? counter[63:32] : counter[31:0]));

    high_word: cover (r && of_counter && address[2] && rdata_o == 7);
    slow_write: cover (b && b_waits && ar_waits);
    slow_read: cover (r && r_waits && rdata_o == 32'h12345678);
    long_wait: cover (aw && write_waited >= 8);
  end
endmodule
