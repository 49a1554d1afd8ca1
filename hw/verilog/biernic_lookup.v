// Decides what becomes of each frame, one frame a cycle, for up to three ingresses. It never stalls.
// A frame takes its bank as it enters, and the down vector in one cycle, so that all its copies agree.
// One that BIER-TE fast reroute has repaired comes back at stage 3 with both, and its verdict is amended.
`default_nettype none
`include "biernic_defs.vh"

module biernic_lookup #(
    parameter integer SOURCES   = 2,
    parameter integer HOST      = 0,  // 1 if the last source is the host
    parameter integer N         = 5,
    parameter integer BSL       = 256,
    parameter integer TABLES    = 16,
    parameter integer ROWS      = 64,
    parameter integer DOWN_BITS = 32,
    parameter integer LABELS    = 512,
    parameter integer SESSIONS  = 256,
    parameter integer REPAIR    = 256,  // bits; no more than BSL
    parameter integer FIRST     = 0,   // the port of the first source
    parameter integer WORDS     = 20,
    parameter integer REQUEST_W = `BN_REQUEST_W(WORDS),
    parameter integer VERDICT_W = `BN_VERDICT_W(N, ROWS)
) (
    input wire clk_i,
    input wire rst_i,

    input  wire [          SOURCES-1:0] request_valid_i,
    input  wire [SOURCES*REQUEST_W-1:0] request_i,
    output wire [          SOURCES-1:0] request_pop_o,
    output reg  [          SOURCES-1:0] verdict_push_o,
    output wire [        VERDICT_W-1:0] verdict_o,

    input wire                 loaded_i,
    input wire                 bank_i,
    input wire [DOWN_BITS-1:0] down_i,
    input wire [         31:0] protos_i,

    // Settings of both banks. A key is {valid, label}.
    input wire [SOURCES*2*48-1:0] macs_i,
    input wire [        2*21-1:0] node_keys_i,
    input wire [ 2*TABLES*21-1:0] mpls_keys_i,
    input wire [ 2*TABLES*21-1:0] non_mpls_keys_i,
    input wire [  2*TABLES*3-1:0] lengths_i,

    input wire                         row_write_i,
    input wire [$clog2(TABLES*ROWS):0] row_index_i,
    input wire [                 31:0] row_action_i,
    input wire [                 31:0] row_match_i,
    input wire [                 31:0] row_kind_i,
    input wire [        DOWN_BITS-1:0] row_value_i,
    input wire [        DOWN_BITS-1:0] row_care_i,
    input wire [              BSL-1:0] row_mask_i,
    input wire                         label_write_i,
    input wire [     $clog2(LABELS):0] label_index_i,
    input wire [                127:0] label_entry_i,

    input wire        bfd_enabled_i,
    input wire        key_write_i,
    input wire [14:0] key_index_i,
    input wire [63:0] key_entry_i,

    input wire                  next_write_i,
    input wire [           9:0] next_index_i,
    input wire [         255:0] next_i,
    input wire                  graft_write_i,
    input wire [$clog2(ROWS):0] graft_index_i,
    input wire [         519:0] graft_i
);
  localparam integer TW = $clog2(TABLES);
  localparam integer RW = $clog2(ROWS);
  localparam [N-1:0] HOST_PORT = N'(1) << N - 1;

  // What a repaired frame needs again: {source, meta, strip, Proto is delivered, bucket, down vector}.
  localparam integer CONTEXT_W = SOURCES + `BN_META_W + 7 + DOWN_BITS;
  wire repair_claim, repair_room, repaired;
  wire [BSL-1:0] repaired_bits;
  wire [CONTEXT_W-1:0] repaired_context;

  // Stage 0: a request is chosen, and has its bank.
  wire [$clog2(SOURCES)-1:0] chosen;
  wire [REQUEST_W-1:0] requests[0:SOURCES-1];
  wire [47:0] macs[0:SOURCES-1];
  reg [SOURCES-1:0] from0_q;
  reg bank0_q, loaded0_q, vlan0_q, mpls0_q, non_mpls0_q, ipv4_0_q, ipv6_0_q;
  reg [11:0] vlan_id0_q;
  reg [47:0] dst0_q, mac0_q;
  reg [20:0] node0_q;
  reg [5:0] present0_q;
  reg [32*WORDS-1:0] words0_q;

  for (genvar s = 0; s < SOURCES; s = s + 1) begin : g_source
    assign requests[s] = request_i[s*REQUEST_W+:REQUEST_W];
    assign macs[s] = bank_i ? macs_i[96*s+48+:48] : macs_i[96*s+:48];
  end

  // The host can wait and a wire cannot, so it gets the cycles that the wires leave: 9% at their line rate. So that
  // a flood of short frames cannot silence it, it competes as an equal once it has waited for 15.
  reg [3:0] host_waited_q;
  wire host_yields = HOST != 0 && |request_valid_i[SOURCES-2:0] && host_waited_q != 4'd15;

  biernic_arbiter #(.N(SOURCES)) arbiter (
      .clk_i, .rst_i, .request_i(repair_claim ? 0 : request_valid_i & ~{host_yields, (SOURCES - 1)'(0)}),
      .take_i(1'b1), .grant_o(request_pop_o), .index_o(chosen)
  );

  always @(posedge clk_i) begin
    if (rst_i || request_pop_o[SOURCES-1]) host_waited_q <= 0;
    else if (host_yields && request_valid_i[SOURCES-1]) host_waited_q <= host_waited_q + 1'b1;
  end

  always @(posedge clk_i) begin
    from0_q <= rst_i ? 0 : request_pop_o;
    if (|request_valid_i) begin
      {dst0_q, vlan0_q, vlan_id0_q, mpls0_q, non_mpls0_q, ipv4_0_q, ipv6_0_q, present0_q, words0_q} <= requests[chosen];
      mac0_q <= macs[chosen];
      node0_q <= bank_i ? node_keys_i[21+:21] : node_keys_i[0+:21];
      bank0_q <= bank_i;
      loaded0_q <= loaded_i;
    end
  end

  // Stages 1 and 2 read the header.
  reg [SOURCES-1:0] from1_q, from2_q;
  reg bank1_q, bank2_q;
  wire ours0, own_bottom0, mpls2, non_mpls2, proto_ok2, bier2;
  wire [1:0] strip1, strip2;
  wire [5:0] present1, present2;
  wire [32*WORDS-33:0] words1;
  wire [31:0] first1 = `BN_SWAP32(words1), first2, second2;
  wire [3:0] bucket2;
  wire [TW-1:0] table2;
  wire [2:0] bsl2;
  wire [BSL-1:0] bits2;

  always @(posedge clk_i) begin
    {from1_q, from2_q} <= rst_i ? 0 : {from0_q, from1_q};
    if (|from0_q) bank1_q <= bank0_q;
    if (|from1_q) bank2_q <= bank1_q;
  end

  biernic_header #(.BSL(BSL), .TABLES(TABLES), .WORDS(WORDS)) header (
      .clk_i, .protos_i, .mpls_keys_i, .non_mpls_keys_i, .lengths_i,
      .valid0_i(|from0_q), .loaded0_i(loaded0_q), .mac0_i(mac0_q), .node0_i(node0_q), .dst0_i(dst0_q), .vlan0_i(vlan0_q),
      .mpls0_i(mpls0_q), .non_mpls0_i(non_mpls0_q), .present0_i(present0_q), .words0_i(words0_q),
      .ours0_o(ours0), .own_bottom0_o(own_bottom0),
      .valid1_i(|from1_q), .bank1_i(bank1_q), .strip1_o(strip1), .present1_o(present1), .words1_o(words1),
      .bank2_i(bank2_q), .mpls2_o(mpls2), .non_mpls2_o(non_mpls2), .proto_ok2_o(proto_ok2), .bier2_o(bier2),
      .strip2_o(strip2), .present2_o(present2), .bucket2_o(bucket2), .first2_o(first2), .second2_o(second2),
      .table2_o(table2), .bsl2_o(bsl2), .bits2_o(bits2)
  );

  // Stage 3: the table is known, and a repaired frame has come back.
  reg [SOURCES-1:0] from3_q;
  reg bank3_q, mpls3_q, non_mpls3_q, proto_ok3_q, bier3_q, empty3_q, again3_q;
  reg [1:0] strip3_q;
  reg [5:0] present3_q;
  reg [3:0] bucket3_q;
  reg [31:0] first3_q, second3_q;
  reg [TW-1:0] table3_q;
  reg [2:0] bsl3_q;
  reg [BSL-1:0] bits3_q;
  reg [DOWN_BITS-1:0] down_q;

  wire [`BN_META_W-1:0] repaired_meta = repaired_context[7+DOWN_BITS+:`BN_META_W];
  wire [5:0] repaired_table = repaired_meta[`BN_META_TABLE];

  always @(posedge clk_i) begin
    from3_q <= rst_i ? 0 : repaired ? repaired_context[CONTEXT_W-1-:SOURCES] : from2_q;
    down_q <= down_i;
    again3_q <= repaired;
    if (repaired) begin
      {strip3_q, proto_ok3_q, bucket3_q, down_q} <= repaired_context[0+:7+DOWN_BITS];
      {bank3_q, table3_q, bsl3_q} <= {repaired_meta[`BN_META_BANK], repaired_table[TW-1:0], repaired_meta[`BN_META_BSL]};
      {mpls3_q, bier3_q, first3_q, bits3_q} <= {2'b11, repaired_meta[`BN_META_ENTRY], repaired_bits};
    end else if (|from2_q) begin
      {bank3_q, mpls3_q, non_mpls3_q, proto_ok3_q, bier3_q} <= {bank2_q, mpls2, non_mpls2, proto_ok2, bier2};
      {strip3_q, present3_q, bucket3_q, table3_q, bsl3_q} <= {strip2, present2, bucket2, table2, bsl2};
      {first3_q, second3_q} <= {first2, second2};
      bits3_q <= bits2;
      empty3_q <= bits2 == 0;
    end
  end

  wire [N*ROWS-1:0] hits5;
  wire [ROWS-1:0] ends5, grafts5;
  wire wants_repair5;
  wire [N:0] hit_ports5;

  biernic_rows #(.N(N), .BSL(BSL), .ROWS(ROWS), .DOWN_BITS(DOWN_BITS), .TW(TW + 1)) rows (
      .clk_i,
      .write_i(row_write_i), .write_table_i(row_index_i[RW+:TW+1]), .write_row_i(row_index_i[RW-1:0]),
      .kind_i(row_kind_i), .mask_i(row_mask_i), .value_i(row_value_i), .care_i(row_care_i),
      .buckets_i(row_match_i[`BN_ROW_MATCH__BUCKETS]), .port_i(row_match_i[`BN_ROW_MATCH__PORT]),
      .joined_i(row_action_i[`BN_ROW_ACTION__JOINED]),
      .valid_i(|from3_q), .table_i({bank3_q, table3_q}), .bits_i(bits3_q), .bucket_i(bucket3_q), .down_i(down_q),
      .hits_o(hits5), .ends_o(ends5), .ports_o(hit_ports5), .repair_o(wants_repair5), .grafts_o(grafts5)
  );

  wire label4, pop4;
  wire [19:0] out4;
  wire [9:0] adjacency4;
  wire [4:0] port4;

  biernic_labels #(.LABELS(LABELS), .DOWN_BITS(DOWN_BITS)) labels (
      .clk_i,
      .write_i(label_write_i), .write_index_i(label_index_i), .entry_i(label_entry_i),
      .valid_i(|from1_q), .bank_i(bank1_q), .label_i(first1[`BN_ENTRY_LABEL]), .down_i(down_q),
      .found_o(label4), .pop_o(pop4), .out_o(out4), .adjacency_o(adjacency4), .port_o(port4)
  );

  // Stages 4 and 5 apply the rules that need no rows.
  reg [SOURCES-1:0] from4_q;
  wire [`BN_META_W-1:0] meta5;
  wire [4:0] outcome5;
  wire [1:0] strip5;
  wire [N-1:0] label_port5;
  wire replicate5, last_hop5, proto_ok5, again5;

  always @(posedge clk_i) {from4_q, verdict_push_o} <= rst_i ? 0 : {from3_q, from4_q};

  biernic_rules #(.N(N), .TW(TW)) rules (
      .clk_i,
      .valid3_i(|from3_q), .again3_i(again3_q), .bank3_i(bank3_q), .mpls3_i(mpls3_q), .non_mpls3_i(non_mpls3_q),
      .proto_ok3_i(proto_ok3_q), .bier3_i(bier3_q), .empty3_i(empty3_q), .strip3_i(strip3_q), .present3_i(present3_q),
      .first3_i(first3_q), .second3_i(second3_q), .table3_i(table3_q), .bsl3_i(bsl3_q),
      .valid4_i(|from4_q), .label4_i(label4), .pop4_i(pop4), .out4_i(out4), .adjacency4_i(adjacency4), .port4_i(port4),
      .meta5_o(meta5), .outcome5_o(outcome5), .strip5_o(strip5), .label_port5_o(label_port5),
      .replicate5_o(replicate5), .last_hop5_o(last_hop5), .proto_ok5_o(proto_ok5), .again5_o(again5)
  );

  // Of the frames that would pass from a wire to the host, BFD's are the engine's, with or without tables.
  wire bfd5;
  wire [4:0] bfd_outcome5;
  wire [16:0] promised5;
  wire [`BN_HEARD_W-1:0] heard5;

  if (SESSIONS != 0) begin : g_bfd
    reg addressed1_q, ipv4_1_q, ipv6_1_q, stacked1_q, own_bottom1_q;
    reg [11:0] vlan_id1_q;
    wire from_wire = HOST != 0 ? |from1_q[SOURCES-2:0] : |from1_q;
    wire explicit_null = first1[`BN_ENTRY_LABEL] == 0 || first1[`BN_ENTRY_LABEL] == 2;
    wire labelled = stacked1_q && present1 != 0 && first1[`BN_ENTRY_S] && (explicit_null || own_bottom1_q);

    always @(posedge clk_i) begin
      if (|from0_q) begin
        addressed1_q <= bfd_enabled_i && (ours0 || !loaded0_q);
        {ipv4_1_q, ipv6_1_q, stacked1_q, vlan_id1_q} <= {ipv4_0_q, ipv6_0_q, mpls0_q, vlan_id0_q};
        own_bottom1_q <= own_bottom0;
      end
    end

    biernic_bfd_filter #(.SESSIONS(SESSIONS)) filter (
        .clk_i, .key_write_i, .key_index_i(key_index_i[$clog2(8*SESSIONS)-1:0]), .key_entry_i,
        .valid_i(from_wire && addressed1_q && (ipv4_1_q || ipv6_1_q || labelled)),
        .ipv4_i(ipv4_1_q), .ipv6_i(ipv6_1_q), .labelled_i(stacked1_q), .words_i(words1[0+:19*32]),
        .present_i(present1), .skipped_i(strip1), .vlan_i(vlan_id1_q), .port_i(5'(FIRST) + 5'(from1_q[1])),
        .claimed_o(bfd5), .outcome_o(bfd_outcome5), .last_byte_o(promised5), .heard_o(heard5)
    );
  end else begin : g_no_bfd
    assign {bfd5, bfd_outcome5, promised5, heard5} = 0;
    wire unused = &{bfd_enabled_i, key_write_i, key_entry_i, ipv4_0_q, ipv6_0_q, vlan_id0_q, ours0, own_bottom0, strip1, present1, FIRST};
  end

  // A frame that wants repair has it once. With a TTL of 1 it goes nowhere anyway.
  wire repairs = REPAIR != 0 && replicate5 && wants_repair5 && !again5 && !last_hop5;
  wire [`BN_EXTRA_W-1:0] extra5;

  if (REPAIR != 0) begin : g_repair
    reg [REPAIR-1:0] bits4_q, bits5_q;
    reg [4+DOWN_BITS-1:0] view4_q, view5_q;
    wire [REPAIR-1:0] bits;

    always @(posedge clk_i) begin
      if (|from3_q) {bits4_q, view4_q} <= {bits3_q[REPAIR-1:0], bucket3_q, down_q};
      if (|from4_q) {bits5_q, view5_q} <= {bits4_q, view4_q};
    end

    biernic_repair #(.BITS(REPAIR), .ROWS(ROWS), .CONTEXT_W(CONTEXT_W)) repair (
        .clk_i, .rst_i, .next_write_i, .next_index_i, .next_i(next_i[REPAIR-1:0]),
        .graft_write_i, .graft_index_i, .graft_i(graft_i[2*REPAIR+7:0]),
        .wire_waits_i(HOST != 0 ? |request_valid_i[SOURCES-2:0] : |request_valid_i),
        .room_o(repair_room), .push_i(|verdict_push_o && repairs && repair_room), .bank_i(meta5[`BN_META_BANK]),
        .bits_i(bits5_q), .grafts_i(grafts5), .context_i({verdict_push_o, meta5, strip5, proto_ok5, view5_q}),
        .claim_o(repair_claim), .valid_o(repaired), .bits_o(bits), .context_o(repaired_context)
    );
    assign repaired_bits = BSL'(bits);
    wire [255:0] wide5 = 256'(bits5_q);
    assign extra5 = {wide5[255:`BN_HEARD_W+17], again5 ? wide5[`BN_HEARD_W+16:0] : {promised5, heard5}};
  end else begin : g_no_repair
    assign {repair_claim, repair_room, repaired, repaired_bits, repaired_context} = 0;
    assign extra5 = 256'({promised5, heard5});
    wire unused = &{next_write_i, next_index_i, graft_write_i, graft_index_i, grafts5};
  end

  wire [N-1:0] allowed = (last_hop5 ? 0 : ~HOST_PORT) | (proto_ok5 ? HOST_PORT : 0);
  wire [N-1:0] ports = replicate5 ? hit_ports5[N-1:0] & allowed : label_port5;
  wire bad_proto = replicate5 && hit_ports5[N-1] && !proto_ok5;
  wire [4:0] outcome = bfd5 && outcome5 == `BN_OUTCOME(`BN_COUNT_PASSED) ? bfd_outcome5 : !replicate5 ? outcome5
      : last_hop5 && (wants_repair5 || |(hit_ports5 & ~{1'b0, HOST_PORT})) ? `BN_OUTCOME(`BN_COUNT_EXPIRED)
      : repairs ? `BN_OUTCOME(`BN_COUNT_REPAIR_OVERFLOW)
      : wants_repair5 || hit_ports5[N] || hit_ports5 == 0 ? `BN_OUTCOME(`BN_COUNT_NO_ROUTE)
      : again5 ? `BN_OUTCOME(`BN_COUNT_REPAIRED) : outcome5;

  assign verdict_o = {repairs && repair_room, again5, extra5, meta5, outcome, bad_proto, strip5, ports, ends5, hits5};

  wire unused = &{words1, first1, row_action_i, row_match_i, key_index_i, next_i, graft_i, repaired_meta, repaired_table};
endmodule

`default_nettype wire
