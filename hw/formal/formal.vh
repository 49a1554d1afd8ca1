// What every harness shares.
`default_nettype none
`include "biernic_defs.vh"

// One cycle of reset, before which every register and memory of the RTL holds anything.
`define RESET \
  reg rst_i = 1'b1; \
  always @(posedge clk_i) rst_i <= 1'b0;

// A value that the solver picks once, so that what is proved of it holds for all.
`define ANY(name, width) \
  reg [(width)-1:0] name; \
  always @(posedge clk_i) name <= name;

// Narrows the search for covers and for breaks, to make it quick. A proof never sees it.
`define HINT(condition) hint: assume (condition)

// A wire that flattening joins to the RTL's signal of the same name, such as \dut.count_q.
`define INSIDE (* hierconn *) wire
