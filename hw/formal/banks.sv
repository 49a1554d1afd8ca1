// Software on the AXI-Lite port against frames in flight. The two counts of frames, and the cycle by which each is
// late, are joined here as biernic_core and biernic_egress join them.
`include "formal.vh"

module banks (
    input wire        clk_i,
    input wire        awvalid_i, wvalid_i, bready_i, arvalid_i, rready_i,
    input wire [19:0] awaddr_i, araddr_i,
    input wire [31:0] wdata_i,
    input wire        enter_i,                       // a lookup takes a frame
    input wire        pass_i, pass_bank_i, store_i,  // an ingress is done with one, which a queue may store
    input wire        retire_i, retire_bank_i,
    input wire        follow_i, its_turn_i
);
  // A table's copies in the datapath are written up to that many cycles after banked_write_o.
  localparam integer LANDS = 2, WIDTH = 2;
  `RESET

  wire [19:0] address;
  wire [31:0] data;
  wire write, read, banked_write, selected, bank, loaded;
  wire [1:0] in_ingress, in_queue;
  reg [1:0] used;

  biernic_axil axil (
      .clk_i, .rst_i, .awvalid_i, .awaddr_i, .wvalid_i, .wdata_i, .bready_i, .arvalid_i, .araddr_i, .rready_i,
      .address_o(address), .data_o(data), .write_o(write), .read_o(read)
  );
  biernic_control #(.PORTS(1)) control (
      .clk_i, .rst_i, .address_i(address), .data_i(data), .write_i(write), .read_i(read),
      .banked_write_o(banked_write), .select_bank_o(selected), .bank_o(bank), .loaded_o(loaded), .banks_used_i(used)
  );
  biernic_bank_use #(.WIDTH(WIDTH)) ingress (
      .clk_i, .rst_i, .enter_i, .enter_bank_i(bank), .leave_i(pass_i), .leave_bank_i(pass_bank_i), .used_o(in_ingress)
  );
  biernic_bank_use #(.WIDTH(WIDTH)) queue (
      .clk_i, .rst_i, .enter_i(pass_i && store_i), .enter_bank_i(pass_bank_i),
      .leave_i(retire_i), .leave_bank_i(retire_bank_i), .used_o(in_queue)
  );
  always @(posedge clk_i) used <= in_ingress | in_queue;

  // The frames that are truly there, and one of them that looks at the tables.
  `ANY(its_bank, 1)
  reg [WIDTH-1:0] early, late;
  reg is_early, is_late, drained;
  reg [LANDS-1:0] landing;
  wire enters = enter_i && bank == its_bank, passes = pass_i && pass_bank_i == its_bank;
  wire retires = retire_i && retire_bank_i == its_bank;
  wire chosen = enters && loaded && follow_i && !is_early && !is_late;
  wire writes = banked_write && selected == its_bank;

  always @(posedge clk_i) begin
    early <= early + enters - passes;
    late <= late + (passes && store_i) - retires;
    if (chosen) is_early <= 1'b1;
    if (is_early && passes && its_turn_i) {is_early, is_late} <= {1'b0, store_i};
    if (is_late && retires && its_turn_i) {is_late, drained} <= {1'b0, bank != its_bank};
    landing <= {landing, writes};
    if (rst_i) {early, late, is_early, is_late, drained, landing} <= 0;
  end

  always @* if (!rst_i) begin
    assume (!(enters && &early) && !(passes && store_i && &late));
    assume (!passes || early > (is_early && !its_turn_i));
    assume (!retires || late > (is_late && !its_turn_i));

    not_written_in_use: assert (!((chosen || is_early || is_late) && (writes || landing != 0)));

    written_once_drained: cover (drained && writes);
    other_bank_written: cover (is_late && banked_write);
  end
endmodule
