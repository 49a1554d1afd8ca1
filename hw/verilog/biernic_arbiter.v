// Round robin: grants the first request after the one that was last taken.
`default_nettype none

module biernic_arbiter #(
    parameter integer N = 3  // at least 2
) (
    input  wire                 clk_i,
    input  wire                 rst_i,
    input  wire [        N-1:0] request_i,
    input  wire                 take_i,
    output reg  [        N-1:0] grant_o,  // one-hot, or zero without a request
    output reg  [$clog2(N)-1:0] index_o
);
  reg [N-1:0] after_q, candidates, above;
  integer i;

  always @* begin
    candidates = |(request_i & after_q) ? request_i & after_q : request_i;
    above = candidates << 1;
    for (i = 1; i < N; i = i * 2) above = above | above << i;
    grant_o = candidates & ~above;
    index_o = 0;
    for (i = 0; i < N; i = i + 1) index_o = index_o | (grant_o[i] ? $clog2(N)'(i) : 0);
  end

  always @(posedge clk_i) begin
    if (take_i && |request_i) after_q <= above;
    if (rst_i) after_q <= 0;
  end
endmodule

`default_nettype wire
