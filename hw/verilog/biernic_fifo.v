// A small FIFO in LUT RAM, whose oldest word shows without being asked for.
`default_nettype none

module biernic_fifo #(
    parameter integer WIDTH = 8,
    parameter integer DEPTH = 32,  // a power of two
    parameter integer SLACK = 1    // a push may follow room_o by up to SLACK - 1 cycles
) (
    input  wire             clk_i,
    input  wire             rst_i,
    input  wire             push_i,
    input  wire [WIDTH-1:0] data_i,
    output reg              room_o,
    input  wire             pop_i,  // only with valid_o
    output reg              valid_o,
    output wire [WIDTH-1:0] data_o
);
  localparam integer AW = $clog2(DEPTH);

  (* ram_style = "distributed" *) reg [WIDTH-1:0] words[0:DEPTH-1];
  reg [AW-1:0] write_q, read_q;
  reg [AW:0] count_q;

  assign data_o = words[read_q];

  always @(posedge clk_i) begin
    if (push_i) words[write_q] <= data_i;

    if (push_i) write_q <= write_q + 1'b1;
    if (pop_i) read_q <= read_q + 1'b1;
    if (push_i != pop_i) count_q <= push_i ? count_q + 1'b1 : count_q - 1'b1;
    valid_o <= push_i || count_q[AW:1] != 0 || (count_q[0] && !pop_i);
    room_o  <= count_q < (AW + 1)'(DEPTH - SLACK);

    if (rst_i) begin
      write_q <= 0;
      read_q  <= 0;
      count_q <= 0;
      valid_o <= 1'b0;
      room_o  <= 1'b0;
    end
  end
endmodule

`default_nettype wire
