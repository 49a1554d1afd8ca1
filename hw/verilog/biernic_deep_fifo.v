// A FIFO in block RAM, whose oldest word shows without being asked for, two cycles after it was pushed.
`default_nettype none

module biernic_deep_fifo #(
    parameter integer WIDTH = 8,
    parameter integer AW    = 9
) (
    input  wire             clk_i,
    input  wire             rst_i,
    input  wire             push_i,
    input  wire [WIDTH-1:0] data_i,
    output reg              room_o,  // a push may follow it by two cycles
    input  wire             pop_i,   // only with valid_o
    output reg              valid_o,
    output wire [WIDTH-1:0] data_o,
    output wire             busy_o
);
  reg [AW-1:0] write_q, read_q, count_q;  // of the words that are not yet read
  reg stored_q;
  wire read = stored_q && (pop_i || !valid_o);

  biernic_ram #(.WIDTH(WIDTH), .AW(AW)) ram (
      .clk_i, .write_i(push_i), .write_address_i(write_q), .data_i, .read_i(read), .read_address_i(read_q), .data_o
  );

  always @(posedge clk_i) begin
    if (push_i) write_q <= write_q + 1'b1;
    if (read) read_q <= read_q + 1'b1;
    if (push_i != read) count_q <= push_i ? count_q + 1'b1 : count_q - 1'b1;
    stored_q <= push_i || count_q[AW-1:1] != 0 || (count_q[0] && !read);
    valid_o <= read || (valid_o && !pop_i);
    room_o <= !(&count_q[AW-1:3]);
    if (rst_i) {write_q, read_q, count_q, stored_q, valid_o, room_o} <= 0;
  end

  assign busy_o = stored_q || valid_o;
endmodule

`default_nettype wire
