// One step of the walk that prunes a BIER-TE tree, in two cycles. The bits lie in eight chunks. Each chunk takes one
// bit from its frontier, and looks up the bits of the router to which that one leads.
`default_nettype none

module biernic_repair_step #(
    parameter integer BITS = 256
) (
    input wire clk_i,
    input wire rst_i,

    input wire              write_i,
    input wire [       9:0] index_i,   // {bank, root, place in the chunk, chunk}
    input wire [  BITS-1:0] next_i,
    input wire [2*BITS-1:0] onward_i,  // for each bank, the bits that lead somewhere

    input wire            valid_i,
    input wire            root_i,     // the walk starts: look up this router's own bits, and ignore the frontier
    input wire [     4:0] job_i,      // {bank, tag}
    input wire [BITS-1:0] unseen_i,   // the packet's bits that have not been reached
    input wire [BITS-1:0] frontier_i, // those that have been reached and not followed

    output reg            valid_o,
    output reg            done_o,  // there was nothing to follow
    output reg [     4:0] job_o,
    output reg [BITS-1:0] unseen_o,
    output reg [BITS-1:0] frontier_o
);
  localparam integer W = BITS / 8;

  // After this stage each chunk's lowest bit is looked up.
  reg valid_q, done_q;
  reg [4:0] job_q;
  reg [BITS-1:0] unseen_q, rest_q;

  for (genvar c = 0; c < 8; c = c + 1) begin : g_chunk
    (* ram_style = "block", no_rw_check *) reg [BITS-1:0] leads[0:127];
    reg [BITS-1:0] found_q;

    always @(posedge clk_i) begin : take
      reg [31:0] waiting, above, lowest;
      reg [5:0] place;
      integer i;
      if (valid_i) begin
        waiting = 32'(frontier_i[W*c+:W]);
        above   = waiting << 1;
        for (i = 1; i < 32; i = i * 2) above = above | above << i;
        lowest = waiting & ~above;
        place = root_i ? 6'd32 : {
          1'b0, |(lowest & 32'hffff0000), |(lowest & 32'hff00ff00), |(lowest & 32'hf0f0f0f0),
          |(lowest & 32'hcccccccc), |(lowest & 32'haaaaaaaa)
        };
        if (root_i ? c != 0 : waiting == 0) found_q <= 0;
        else found_q <= leads[{job_i[4], place}];
        rest_q[W*c+:W] <= root_i ? 0 : W'(waiting & above);
      end
      if (write_i && index_i[2:0] == 3'(c)) leads[index_i[9:3]] <= next_i;
    end
  end

  // After this stage what they lead to has joined the frontier.
  always @(posedge clk_i) begin : follow
    reg [BITS-1:0] found;
    {valid_o, valid_q} <= rst_i ? 0 : {valid_q, valid_i};
    if (valid_i) {done_q, job_q, unseen_q} <= {!root_i && frontier_i == 0, job_i, unseen_i};
    if (valid_q) begin
      found = g_chunk[0].found_q | g_chunk[1].found_q | g_chunk[2].found_q | g_chunk[3].found_q
          | g_chunk[4].found_q | g_chunk[5].found_q | g_chunk[6].found_q | g_chunk[7].found_q;
      {done_o, job_o} <= {done_q, job_q};
      unseen_o <= unseen_q & ~found;
      frontier_o <= rest_q | unseen_q & found & (job_q[4] ? onward_i[BITS+:BITS] : onward_i[0+:BITS]);
    end
  end
endmodule

`default_nettype wire
