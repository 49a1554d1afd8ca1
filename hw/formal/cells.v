// A techmap library. Each assertion and cover becomes a named wire, which ABC then tries to set.
(* techmap_celltype = "$assert" *)
module assertion (input A, EN);
  (* keep, assertion *) wire reached = EN && !A;
endmodule

(* techmap_celltype = "$cover" *)
module example (input A, EN);
  (* keep, example *) wire reached = EN && A;
endmodule

// A solver does better with a carry that ripples than with Yosys's own tree.
(* techmap_celltype = "$lcu" *)
module _80_ripple #(parameter WIDTH = 2) (input [WIDTH-1:0] P, G, input CI, output [WIDTH-1:0] CO);
  wire [WIDTH:0] carry = {CO, CI};
  assign CO = G | P & carry[WIDTH-1:0];
endmodule
