// The lookup, while the bank and the down vector change in any cycle. Each frame is made for the bank in force as it
// enters, and says in its TC which that is and which down vector it is to see. The banks differ in every setting,
// row and label, so a verdict shows it if any stage, or a repaired frame's second pass, saw anything else.
`include "formal.vh"

module view (
    input wire       clk_i,
    input wire       bank_i, labelled_i,
    input wire [1:0] coming_down_i, wants_i
);
  // Cycles from a request's pop to the one in which it takes the down vector, and to its verdict.
  localparam integer TAKES_DOWN = 3, LATENCY = 6;
  localparam integer N = 2, ROWS = 8, WORDS = 6, REQUEST_W = `BN_REQUEST_W(WORDS);
  localparam [19:0] NODE = 32, BIFT = 64, LABEL = 96;  // bank 1's are one higher
  `RESET

  reg [2*TAKES_DOWN-1:0] downs;
  always @(posedge clk_i) downs <= {downs, coming_down_i};

  // Rows 0 to 3 hit on down bit 0 or 1 being clear or set, row 4 or 5 in bank 0 or 1, and row 6 asks for repair.
  // A label's adjacency is {bank, down bit 0}.
  reg [4:0] cycle = 0;
  always @(posedge clk_i) cycle <= cycle + !cycle[4];
  wire loaded = cycle[4], row_bank = cycle[3];
  wire [2:0] row = cycle[2:0];
  wire [127:0] label_entry = {
    2'd0, 10'({row_bank, 1'b1}), 20'd0, 2'd0, 10'({row_bank, 1'b0}), 20'd0, 32'd0, 12'd3, LABEL + row_bank
  };
  reg [31:0] row_match, row_kind;

  always @* begin
    {row_match, row_kind} = 0;
    row_match[`BN_ROW_MATCH__BUCKETS] = row < 4 || row == 4 + row_bank || row == 6;
    row_kind[`BN_ROW_KIND__CODE] = row == 6 ? `BN_ROW_REPAIR : `BN_ROW_FORWARD;
  end

  // The router's own label, and then a label to switch, or a BIER header whose length is 64 or 128 bits.
  wire [31:0] own = {NODE + bank_i, 4'd0, 8'd64};
  wire [31:0] entry = {(labelled_i ? LABEL : BIFT) + bank_i, bank_i, coming_down_i, 1'b1, 8'd64};
  wire [31:0] header = {8'h50, 4'd1 + bank_i, 20'd0};
  wire [REQUEST_W-1:0] request = {
    48'd2 + bank_i, 13'd0, 4'b1000, 6'd20, 64'd1, 32'd0, `BN_SWAP32(header), `BN_SWAP32(entry), `BN_SWAP32(own)
  };

  wire [1:0] pop, push;
  wire [`BN_VERDICT_W(N, ROWS)-1:0] verdict;

  biernic_lookup #(
      .SOURCES(2), .N(N), .BSL(64), .TABLES(2), .ROWS(ROWS), .DOWN_BITS(32), .LABELS(8), .SESSIONS(0), .REPAIR(64),
      .WORDS(WORDS)
  ) dut (
      .clk_i, .rst_i, .request_valid_i(loaded ? wants_i : 2'd0), .request_i({2{request}}), .request_pop_o(pop),
      .verdict_push_o(push), .verdict_o(verdict),
      .loaded_i(loaded), .bank_i, .down_i(32'(downs[2*TAKES_DOWN-1-:2])), .protos_i(32'd0),
      .macs_i({2{48'd3, 48'd2}}), .node_keys_i({1'b1, NODE + 1'b1, 1'b1, NODE}), .non_mpls_keys_i(84'd0),
      .mpls_keys_i({21'd0, 1'b1, BIFT + 1'b1, 21'd0, 1'b1, BIFT}), .lengths_i({3'd0, 3'd2, 3'd0, 3'd1}),
      .row_write_i(!loaded), .row_index_i({row_bank, 1'b0, row}), .row_action_i(32'd0), .row_match_i(row_match),
      .row_kind_i(row_kind), .row_value_i(32'({2{row[0]}})), .row_care_i(row < 4 ? 32'd1 << row[1] : 32'd0),
      .row_mask_i(64'd1),
      .label_write_i(!loaded), .label_index_i(cycle[3:0]), .label_entry_i(label_entry),
      .next_write_i(1'b0), .graft_write_i(1'b0)
  );

  wire pending, amends, bad_proto;
  wire [`BN_EXTRA_W-1:0] extra;
  wire [`BN_META_W-1:0] meta;
  wire [4:0] outcome;
  wire [1:0] strip;
  wire [N-1:0] ports;
  wire [ROWS-1:0] ends, unused_hits, hits;
  assign {pending, amends, extra, meta, outcome, bad_proto, strip, ports, ends, unused_hits, hits} = verdict;

  wire its_bank;
  wire [1:0] its_down;
  assign {its_bank, its_down} = meta[`BN_ENTRY_TC];
  wire [ROWS-1:0] its_hits = {2'b00, 2'd1 << its_bank, 2'd1 << its_down[1], 2'd1 << its_down[0]};
  wire bier = meta[`BN_META_KIND] == `BN_KIND_BIER, switched = meta[`BN_META_KIND] == `BN_KIND_LABEL;

  reg [LATENCY-1:0] popped;
  always @(posedge clk_i) popped <= rst_i ? 0 : {popped, pop != 0};

  always @* if (!rst_i) begin
    answered: assert (popped[LATENCY-1] == (push != 0 && !amends));
    if (push != 0) begin
      // A repair may leave any BitString, and so hit no row.
      one_bank: assert (meta[`BN_META_BANK] == its_bank && strip == 1 && (switched ? meta[`BN_META_ADJACENCY] >> 1 == its_bank
          : bier && meta[`BN_META_BSL] == 1 + its_bank && (hits[5:4] == its_hits[5:4] || amends && hits == 0)));
      one_down_vector: assert (switched ? (meta[`BN_META_ADJACENCY] & 1) == its_down[0]
          : hits[3:0] == its_hits[3:0] || amends && hits == 0);

      repaired_after_both_changed: cover (amends && hits != 0 && bank_i != its_bank && downs == {TAKES_DOWN{~its_down}});
      backup_label: cover (switched && its_bank && its_down[0]);
    end
  end
endmodule
