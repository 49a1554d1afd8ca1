// Many 64-bit counters in RAM, of which one can count in each cycle.
`default_nettype none

module biernic_counter_ram #(
    parameter integer AW = 4
) (
    input  wire          clk_i,
    input  wire          count_i,
    input  wire [AW-1:0] index_i,
    input  wire          read_i,
    input  wire [AW-1:0] read_index_i,
    output reg  [  63:0] value_o
);
  reg [63:0] values[0:(1<<AW)-1];
  reg [63:0] fetched_q, stored_q;
  reg [AW-1:0] index_q;
  reg count_q, stale_q;
  integer i;

  initial begin
    count_q = 1'b0;
    for (i = 0; i < 1 << AW; i = i + 1) values[i] = 0;
  end

  // The RAM is a cycle behind when one counter counts twice in a row.
  wire [63:0] incremented = (stale_q ? stored_q : fetched_q) + 1'b1;

  always @(posedge clk_i) begin
    count_q <= count_i;
    if (count_i) begin
      index_q   <= index_i;
      fetched_q <= values[index_i];
      stale_q   <= count_q && index_q == index_i;
    end
    if (count_q) begin
      values[index_q] <= incremented;
      stored_q <= incremented;
    end
    if (read_i) value_o <= values[read_index_i];
  end
endmodule

`default_nettype wire
