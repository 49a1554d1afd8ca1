// A block RAM with one port to write and one to read. Its output holds until the next read.
// No user needs the result of reading a word in the cycle in which it is written.
`default_nettype none

module biernic_ram #(
    parameter integer WIDTH = 8,
    parameter integer AW    = 9
) (
    input  wire             clk_i,
    input  wire             write_i,
    input  wire [   AW-1:0] write_address_i,
    input  wire [WIDTH-1:0] data_i,
    input  wire             read_i,
    input  wire [   AW-1:0] read_address_i,
    output reg  [WIDTH-1:0] data_o
);
  (* ram_style = "block", no_rw_check *) reg [WIDTH-1:0] words[0:(1<<AW)-1];

  // The only reader comes first, so a blocking write does the same, and spares a simulator a copy of the word.
  always @(posedge clk_i) begin
    if (read_i) data_o <= words[read_address_i];
    // verilator lint_off BLKSEQ
    if (write_i) words[write_address_i] = data_i;
    // verilator lint_on BLKSEQ
  end
endmodule

`default_nettype wire
