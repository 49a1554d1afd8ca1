// An ingress's queue of verdicts, in which one that is pending keeps its place. The solver picks one to follow.
`include "formal.vh"

module verdicts (
    input wire clk_i,
    input wire push_i, pending_i, amends_i, verdict_i, pop_i, follow_i
);
  localparam integer AW = 2, PLACES = 1 << AW;
  `RESET

  wire valid_o, verdict_o;
  biernic_verdicts #(.WIDTH(1), .AW(AW)) dut (.*);

  // Of the verdicts that are held, and of those that are pending: how many, and how many before the followed one.
  reg [AW:0] held, ahead, pending, pending_ahead;
  reg following, settled, verdict, was_due;
  wire fresh = push_i && !amends_i, amendment = push_i && amends_i, oldest = following && ahead == 0;

  always @(posedge clk_i) begin
    held <= held + fresh - pop_i;
    pending <= pending + (push_i && pending_i) - amendment;
    was_due <= oldest && settled;
    if (following && pop_i) {following, ahead} <= {!oldest, ahead - 1'b1};
    if (!settled && amendment) {settled, verdict, pending_ahead} <= {pending_ahead == 0, verdict_i, pending_ahead - 1'b1};
    if (!following && fresh && follow_i) begin
      {following, settled, verdict} <= {1'b1, !pending_i, verdict_i};
      {ahead, pending_ahead} <= {held - pop_i, pending};
    end
    if (rst_i) {held, pending, following, was_due} <= 0;
  end

  always @* if (!rst_i) begin
    assume (!fresh || held < PLACES - 1);
    assume (!amendment || pending != 0 && !pending_i);
    assume (!pop_i || valid_o);

    in_order: assert (!(oldest && valid_o) || settled && verdict_o == verdict);
    none_invented: assert (!valid_o || held != 0);
    none_lost: assert (!(oldest && was_due) || valid_o);

    held_up: cover (following && settled && ahead == 2 && pending == 2);
    amended: cover (oldest && !settled && amendment && held == PLACES - 1);
  end
endmodule
