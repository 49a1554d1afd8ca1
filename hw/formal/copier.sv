// The copier under any stalls, with frames of either bank back to back. The solver picks one frame to follow.
// Each row of each bank has a bit of the mask to itself, so a copy's mask shows just which rows went into it.
`include "formal.vh"

module copier (
    input wire       clk_i,
    input wire       offer_i, follow_i, bank_i, bier_i, ready_i,
    input wire [7:0] hits_i, ends_i
);
  // Cycles with ready_i, from taking a frame to its last copy.
  localparam integer ROWS = 8, PATIENCE = 11;
  `RESET

  // Odd rows set their bit. An adjacency's entry is its bank.
  reg [4:0] cycle = 0;
  always @(posedge clk_i) cycle <= cycle + !cycle[4];
  wire loaded = cycle[4];

  reg [ROWS-1:0] left, ends;
  reg its_bank;
  reg [3:0] waited;
  wire ready_o, valid_o, final_o, source_o;
  wire offered = loaded && offer_i, followed = follow_i && bier_i && hits_i != 0 && left == 0;
  wire [63:0] mask_o, set_o;
  wire [383:0] adjacency_o;
  reg [`BN_META_W-1:0] meta_i;

  always @* begin
    meta_i = 0;
    {meta_i[`BN_META_BANK], meta_i[`BN_META_KIND]} = {bank_i, bier_i ? `BN_KIND_BIER : `BN_KIND_LABEL};
  end

  biernic_copier #(.SW(1), .BSL(64), .TABLES(2), .ROWS(ROWS), .ADJACENCIES(2)) dut (
      .clk_i, .rst_i,
      .row_write_i(!loaded), .row_index_i({cycle[3], 1'b0, cycle[2:0]}), .row_action_i(32'd0), .row_sets_i(cycle[0]),
      .row_mask_i(64'(16'(16'd1 << cycle[3:0]))),
      .adjacency_write_i(!loaded), .adjacency_index_i({cycle[3], 1'b0}), .adjacency_entry_i(384'(cycle[3])),
      .valid_i(offered), .ready_o, .source_i(followed), .last_byte_i(14'd0), .meta_i, .ends_i, .hits_i,
      .valid_o, .ready_i, .final_o, .source_o, .mask_o, .set_o, .adjacency_o
  );

  // The next copy has the rows that are left, up to the first that ends one.
  wire [ROWS-1:0] enders = left & ends, rows = left & (enders ^ enders - 1'b1);
  wire [2*ROWS-1:0] copied = mask_o[0+:2*ROWS];
  wire ours = valid_o && source_o;

  always @(posedge clk_i) begin
    waited <= left == 0 ? 0 : waited + ready_i;
    if (ours && ready_i) left <= left & ~rows;
    if (offered && ready_o && followed) {left, ends, its_bank} <= {hits_i, ends_i, bank_i};
    if (rst_i) {left, waited} <= 0;
  end

  always @* if (!rst_i) begin
    each_row_once: assert (!ours || left != 0 && (copied[ROWS+:ROWS] | copied[0+:ROWS]) == rows && final_o == (rows == left));
    sets_its_own: assert (!ours || set_o[0+:2*ROWS] == (copied & 16'haaaa));
    one_bank: assert (!ours || copied[(its_bank ? 0 : ROWS)+:ROWS] == 0 && adjacency_o[0] == its_bank);
    none_lost: assert (left == 0 || waited < PATIENCE);

    stalled_across_a_group: cover (ours && !ready_i && rows == 8'b00111100 && !final_o && its_bank);
    eight_copies: cover (ours && final_o && waited >= 9);
  end
endmodule
