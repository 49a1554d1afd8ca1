// The lookup pipeline at a width that fits an iCE40 HX8K: 64 bits, two tables of four rows, no BFD and no repair.
// Shift registers stand in for the rest of the core, so that three pins suffice and no logic is optimized away.
`default_nettype none
`include "biernic_defs.vh"

module biernic_narrow (
    input  wire clk_i,
    input  wire serial_i,
    output wire serial_o
);
  localparam integer N = 2, BSL = 64, TABLES = 2, ROWS = 4, LABELS = 8, WORDS = 4 + BSL / 32;
  localparam integer REQUEST_W = `BN_REQUEST_W(WORDS), VERDICT_W = `BN_VERDICT_W(N, ROWS);
  localparam integer RESULT_W = 4 + VERDICT_W - `BN_EXTRA_W;

  // Inputs share bits of the first register only if they never meet in one stage.
  reg [2*REQUEST_W-1:0] data_q;
  reg [14:0] control_q;
  reg [RESULT_W-1:0] result_q;
  wire [1:0] pop, push;
  wire [VERDICT_W-1:0] verdict;

  always @(posedge clk_i) begin
    {control_q, data_q} <= {control_q[13:0], data_q, serial_i};
    result_q <= result_q << 1 ^ {pop, push, verdict[VERDICT_W-1-:2], verdict[0+:RESULT_W-6]};
  end

  assign serial_o = result_q[RESULT_W-1];

  biernic_lookup #(
      .SOURCES(2), .HOST(1), .N(N), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .DOWN_BITS(32), .LABELS(LABELS),
      .SESSIONS(0), .REPAIR(0), .WORDS(WORDS)
  ) lookup (
      .clk_i, .rst_i(control_q[0]), .request_valid_i(control_q[2:1]), .loaded_i(control_q[3]), .bank_i(control_q[4]),
      .row_write_i(control_q[5]), .row_index_i(control_q[9:6]), .label_write_i(control_q[10]), .label_index_i(control_q[14:11]),
      .request_i(data_q), .request_pop_o(pop), .verdict_push_o(push), .verdict_o(verdict),
      .macs_i(data_q[0+:192]), .node_keys_i(data_q[300+:42]), .down_i(data_q[400+:32]), .protos_i(data_q[440+:32]),
      .mpls_keys_i(data_q[0+:84]), .non_mpls_keys_i(data_q[84+:84]), .lengths_i(data_q[168+:12]),
      .row_action_i(data_q[0+:32]), .row_match_i(data_q[32+:32]), .row_kind_i(data_q[64+:32]), .row_value_i(data_q[96+:32]),
      .row_care_i(data_q[128+:32]), .row_mask_i(data_q[160+:64]), .label_entry_i(data_q[224+:128]),
      .bfd_enabled_i(1'b0), .key_write_i(1'b0), .key_index_i(15'd0), .key_entry_i(64'd0),
      .next_write_i(1'b0), .next_index_i(10'd0), .next_i(256'd0), .graft_write_i(1'b0), .graft_index_i(3'd0), .graft_i(520'd0)
  );

  wire unused = &verdict;
endmodule

`default_nettype wire
