// One ingress's verdicts, in the order of its frames. The verdict on a frame that is under repair keeps its place,
// and holds up those behind it until it is amended. Amendments come in order too.
`default_nettype none

module biernic_verdicts #(
    parameter integer WIDTH = 8,
    parameter integer AW    = 6
) (
    input wire clk_i,
    input wire rst_i,

    input wire             push_i,
    input wire             pending_i,
    input wire             amends_i,
    input wire [WIDTH-1:0] verdict_i,

    output wire             valid_o,
    output wire [WIDTH-1:0] verdict_o,
    input  wire             pop_i
);
  localparam integer PLACES = 1 << AW;

  (* ram_style = "distributed" *) reg [WIDTH-1:0] places[0:PLACES-1];
  reg [AW-1:0] write_q, read_q;
  reg [PLACES-1:0] final_q;
  reg valid_q;
  wire [AW-1:0] amended;
  wire [1:0] unused_flags;

  biernic_fifo #(.WIDTH(AW), .DEPTH(16)) pending (
      .clk_i, .rst_i,
      .push_i(push_i && pending_i), .data_i(write_q), .room_o(unused_flags[0]),
      .pop_i(push_i && amends_i), .valid_o(unused_flags[1]), .data_o(amended)
  );

  wire [AW-1:0] place = amends_i ? amended : write_q;
  wire [AW-1:0] after = read_q + 1'b1;
  wire settles = push_i && !pending_i, fresh = settles && !amends_i;
  assign {valid_o, verdict_o} = {valid_q, places[read_q]};

  // A verdict that is final at once shows in the next cycle, and an amendment a cycle later.
  always @(posedge clk_i) begin
    if (push_i) places[place] <= verdict_i;
    if (push_i && !amends_i) write_q <= write_q + 1'b1;
    if (pop_i) final_q[read_q] <= 1'b0;
    if (settles) final_q[place] <= 1'b1;
    if (pop_i) read_q <= after;
    valid_q <= pop_i ? final_q[after] || (fresh && write_q == after) : final_q[read_q] || (fresh && write_q == read_q);
    if (rst_i) {write_q, read_q, valid_q} <= 0;
    if (rst_i) final_q <= 0;
  end
endmodule

`default_nettype wire
