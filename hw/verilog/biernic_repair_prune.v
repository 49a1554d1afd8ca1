// Finds which of a BIER-TE packet's bits cannot be reached from this router. Six packets at a time go round a ring
// of three steps, each until its walk ends, so they may finish in any order.
`default_nettype none

module biernic_repair_prune #(
    parameter integer BITS = 256
) (
    input wire clk_i,
    input wire rst_i,

    input wire            write_i,
    input wire [     9:0] index_i,  // {bank, bit}; bit 256 stands for this router
    input wire [BITS-1:0] next_i,

    input wire            push_i,  // no more than 16 are ever under way
    input wire [     4:0] job_i,   // {bank, tag}
    input wire [BITS-1:0] bits_i,

    output wire            done_o,
    output wire [     3:0] tag_o,
    output wire [BITS-1:0] unreached_o
);
  localparam integer STEPS = 3, W = BITS / 8;

  // Bit n lies in chunk n mod 8. Bits that are numbered in a row then have a chunk each, and are followed together.
  function automatic [BITS-1:0] dealt(input [BITS-1:0] bits);
    integer n;
    for (n = 0; n < BITS; n = n + 1) dealt[W*(n%8)+n/8] = bits[n];
  endfunction

  function automatic [BITS-1:0] gathered(input [BITS-1:0] chunks);
    integer n;
    for (n = 0; n < BITS; n = n + 1) gathered[n] = chunks[W*(n%8)+n/8];
  endfunction

  reg write_q, push_q;
  reg [9:0] index_q;
  reg [4:0] job_q;
  reg [BITS-1:0] next_q, bits_q;

  always @(posedge clk_i) begin
    {write_q, push_q} <= {write_i, push_i && !rst_i};
    if (write_i) {index_q, next_q} <= {index_i, dealt(next_i)};
    if (push_i) {job_q, bits_q} <= {job_i, dealt(bits_i)};
  end

  // Half of a tree's bits may be local_decap, which the walk need not follow.
  reg [2*BITS-1:0] onward_q;

  always @(posedge clk_i) begin : mark
    integer bank, n;
    if (write_q) begin
      for (bank = 0; bank < 2; bank = bank + 1) begin
        for (n = 0; n < BITS; n = n + 1) if (index_q == 10'(512 * bank + n)) onward_q[BITS*bank+W*(n%8)+n/8] <= |next_q;
      end
    end
  end

  wire waiting, unused_room;
  wire [4:0] new_job;
  wire [BITS-1:0] new_bits;
  wire again = g_step[STEPS-1].valid && !g_step[STEPS-1].done;

  biernic_fifo #(.WIDTH(5 + BITS), .DEPTH(16)) queue (
      .clk_i, .rst_i,
      .push_i(push_q), .data_i({job_q, bits_q}), .room_o(unused_room),
      .pop_i(waiting && !again), .valid_o(waiting), .data_o({new_job, new_bits})
  );

  for (genvar s = 0; s < STEPS; s = s + 1) begin : g_step
    localparam integer BEFORE = (s + STEPS - 1) % STEPS;
    wire valid, done;
    wire [4:0] job;
    wire [BITS-1:0] unseen, frontier;
    wire root = s == 0 && !again;

    biernic_repair_step #(.BITS(BITS)) step (
        .clk_i, .rst_i, .write_i(write_q), .index_i(index_q), .next_i(next_q), .onward_i(onward_q),
        .valid_i(root ? waiting : g_step[BEFORE].valid), .root_i(root), .job_i(root ? new_job : g_step[BEFORE].job),
        .unseen_i(root ? new_bits : g_step[BEFORE].unseen), .frontier_i(g_step[BEFORE].frontier),
        .valid_o(valid), .done_o(done), .job_o(job), .unseen_o(unseen), .frontier_o(frontier)
    );
    wire unused = done;
  end

  reg done_q;
  reg [3:0] tag_q;
  reg [BITS-1:0] unreached_q;
  assign {done_o, tag_o, unreached_o} = {done_q, tag_q, unreached_q};

  always @(posedge clk_i) begin
    done_q <= !rst_i && g_step[STEPS-1].valid && !again;
    if (g_step[STEPS-1].valid) {tag_q, unreached_q} <= {g_step[STEPS-1].job[3:0], gathered(g_step[STEPS-1].unseen)};
  end
endmodule

`default_nettype wire
