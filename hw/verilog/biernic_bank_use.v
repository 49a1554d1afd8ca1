// Counts the frames of each bank that one part of the datapath holds. A bank is rewritten only when none is left.
`default_nettype none

module biernic_bank_use #(
    parameter integer WIDTH = 6
) (
    input  wire       clk_i,
    input  wire       rst_i,
    input  wire       enter_i,
    input  wire       enter_bank_i,
    input  wire       leave_i,
    input  wire       leave_bank_i,
    output wire [1:0] used_o
);
  for (genvar b = 0; b < 2; b = b + 1) begin : g_bank
    reg [WIDTH-1:0] count_q;

    assign used_o[b] = count_q != 0;

    always @(posedge clk_i) begin : count
      reg enter, leave;
      if (enter_i || leave_i) begin
        enter = enter_i && enter_bank_i == 1'(b);
        leave = leave_i && leave_bank_i == 1'(b);
        if (enter != leave) count_q <= enter ? count_q + 1'b1 : count_q - 1'b1;
      end
      if (rst_i) count_q <= 0;
    end
  end
endmodule

`default_nettype wire
