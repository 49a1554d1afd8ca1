// A 64-bit counter. It is cut into pieces, each enabled by those below, so that no carry chain is long.
`default_nettype none

module biernic_counter (
    input  wire        clk_i,
    input  wire        count_i,
    input  wire [ 6:0] step_i,
    output reg  [63:0] value_o
);
  wire [8:0] low = {1'b0, value_o[7:0]} + {2'b0, step_i};
  integer i;

  initial value_o = 0;

  always @(posedge clk_i) begin
    if (count_i) begin
      value_o[7:0] <= low[7:0];
      for (i = 8; i < 64; i = i + 14) begin
        if (low[8] && &(value_o | {64{1'b1}} << i | 64'hff)) value_o[i+:14] <= value_o[i+:14] + 1'b1;
      end
    end
  end
endmodule

`default_nettype wire
