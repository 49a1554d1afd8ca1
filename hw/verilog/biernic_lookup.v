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

  // Stage 1: the frame is known to be ours to forward or not, and our own node label is gone.
  wire [31:0] top = `BN_SWAP32(words0_q);
  wire ours = loaded0_q && (mac0_q == 0 || mac0_q == dst0_q);
  wire at_own_label = loaded0_q && mpls0_q && node0_q == {1'b1, top[`BN_ENTRY_LABEL]} && present0_q != 0;
  wire own_label = at_own_label && !top[`BN_ENTRY_S];
  reg [SOURCES-1:0] from1_q;
  reg bank1_q, mpls1_q, non_mpls1_q;
  reg [1:0] strip1_q;
  reg [5:0] present1_q;
  reg [7:0] top_ttl1_q;
  reg [32*WORDS-33:0] words1_q;

  always @(posedge clk_i) begin
    from1_q <= rst_i ? 0 : from0_q;
    if (|from0_q) begin
      bank1_q <= bank0_q;
      mpls1_q <= ours && mpls0_q;
      non_mpls1_q <= ours && non_mpls0_q;
      strip1_q <= {vlan0_q && own_label, vlan0_q != own_label};
      present1_q <= own_label ? present0_q - 1'b1 : present0_q;
      top_ttl1_q <= top[`BN_ENTRY_TTL];
      words1_q <= own_label ? words0_q[32+:32*WORDS-32] : words0_q[0+:32*WORDS-32];
    end
  end

  // Stage 2: the tables' keys are compared, and the header's fields are checked.
  wire [31:0] raw1 = words1_q[63:32], raw2 = words1_q[95:64];
  wire [31:0] first = `BN_SWAP32(words1_q), second = `BN_SWAP32(raw1), third = `BN_SWAP32(raw2);
  wire [3:0] bsl_field = second[23:20];
  wire [5:0] proto = third[21:16];
  wire [20:0] key = {1'b1, first[`BN_ENTRY_LABEL]};
  reg [SOURCES-1:0] from2_q;
  reg bank2_q, mpls2_q, non_mpls2_q, proto_ok2_q;
  reg [1:0] strip2_q;
  reg [5:0] present2_q;
  reg [3:0] bucket2_q;
  reg [31:0] first2_q, second2_q;
  reg [TABLES-1:0] match2_q;
  reg [BSL-1:0] bits2_q;
  integer i;

  // Popping a label never raises the TTL, whatever the router that pushed it did (RFC 3443).
  function automatic [7:0] lower(input [7:0] a, input [7:0] b);
    lower = a < b ? a : b;
  endfunction

  always @(posedge clk_i) begin
    from2_q <= rst_i ? 0 : from1_q;
    if (|from1_q) begin
      bank2_q <= bank1_q;
      mpls2_q <= mpls1_q && present1_q != 0;
      non_mpls2_q <= non_mpls1_q;
      strip2_q <= strip1_q;
      present2_q <= present1_q;
      first2_q <= {first[31:8], lower(first[`BN_ENTRY_TTL], top_ttl1_q)};
      second2_q <= second;
      proto_ok2_q <= !proto[5] && protos_i[proto[4:0]];
      bucket2_q <= second[19:16] ^ second[15:12] ^ second[11:8] ^ second[7:4] ^ second[3:0];
      for (i = 0; i < TABLES; i = i + 1) begin
        match2_q[i] <= mpls1_q ? key == (bank1_q ? mpls_keys_i[21*(TABLES+i)+:21] : mpls_keys_i[21*i+:21])
                               : key == (bank1_q ? non_mpls_keys_i[21*(TABLES+i)+:21] : non_mpls_keys_i[21*i+:21]);
      end
      // The field may stand in for the table's length here, since a packet in which they differ is dropped.
      for (i = 0; i < BSL / 64; i = i + 1) begin
        bits2_q[64*i+:64] <= bsl_field > 4'($clog2(i + 1)) || i == 0 ? words1_q[96+64*i+:64] : 0;
      end
    end
  end

  // Stage 3: the table is known.
  reg [TW-1:0] table2;
  reg [2:0] bsl2;
  always @* begin
    table2 = 0;
    bsl2   = 0;
    for (integer t = 0; t < TABLES; t = t + 1) begin
      table2 = table2 | (match2_q[t] ? TW'(t) : 0);
      bsl2   = bsl2 | (!match2_q[t] ? 0 : bank2_q ? lengths_i[3*(TABLES+t)+:3] : lengths_i[3*t+:3]);
    end
  end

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
      {bank3_q, mpls3_q, non_mpls3_q, proto_ok3_q} <= {bank2_q, mpls2_q, non_mpls2_q, proto_ok2_q};
      {strip3_q, present3_q, bucket3_q} <= {strip2_q, present2_q, bucket2_q};
      first3_q <= first2_q;
      second3_q <= {second2_q[31:8], lower(second2_q[`BN_ENTRY_TTL], first2_q[`BN_ENTRY_TTL])};
      bier3_q <= (mpls2_q || non_mpls2_q && present2_q != 0) && |match2_q;
      table3_q <= table2;
      bsl3_q <= bsl2;
      bits3_q <= bits2_q;
      empty3_q <= bits2_q == 0;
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
      .valid_i(|from1_q), .bank_i(bank1_q), .label_i(first[`BN_ENTRY_LABEL]), .down_i(down_q),
      .found_o(label4), .pop_o(pop4), .out_o(out4), .adjacency_o(adjacency4), .port_o(port4)
  );

  // Stage 4: RFC 8296's discard rules are applied, while the rows are compared.
  wire [6:0] header_words = 7'd1 << bsl3_q | 7'd1;  // less two; a BitString has at least two words
  reg [SOURCES-1:0] from4_q;
  reg bank4_q, mpls4_q, proto_ok4_q, bier4_q, has_second4_q, again4_q;
  reg [1:0] strip4_q;
  reg [31:0] first4_q, second4_q;
  reg [TW-1:0] table4_q;
  reg [2:0] bsl4_q;
  reg [4:0] outcome4_q;
  wire [5:0] present_less_two = present3_q - 6'd2;

  always @(posedge clk_i) begin
    from4_q <= rst_i ? 0 : from3_q;
    if (|from3_q) begin
      {bank4_q, mpls4_q, proto_ok4_q, bier4_q} <= {bank3_q, mpls3_q, proto_ok3_q, bier3_q};
      {strip4_q, first4_q, second4_q, table4_q, bsl4_q} <= {strip3_q, first3_q, second3_q, table3_q, bsl3_q};
      has_second4_q <= present3_q[5:1] != 0;
      again4_q <= again3_q;
      if (again3_q) outcome4_q <= `BN_OUTCOME(`BN_COUNT_FORWARDED);
      else if (!bier3_q && !non_mpls3_q) outcome4_q <= `BN_OUTCOME(`BN_COUNT_PASSED);
      else if (present3_q == 0) outcome4_q <= `BN_OUTCOME(`BN_COUNT_TRUNCATED);
      else if (!bier3_q) outcome4_q <= `BN_OUTCOME(`BN_COUNT_UNKNOWN_BIFT);
      else if (present3_q[5:1] == 0 || {1'b0, present_less_two} < header_words) outcome4_q <= `BN_OUTCOME(`BN_COUNT_TRUNCATED);
      else if (mpls3_q && !first3_q[`BN_ENTRY_S]) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_STACK);
      else if (mpls3_q && second3_q[31:28] != 4'b0101) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_NIBBLE);
      else if (second3_q[27:24] != 0) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_VERSION);
      else if (second3_q[23:20] != {1'b0, bsl3_q}) outcome4_q <= `BN_OUTCOME(`BN_COUNT_BAD_BSL);
      else if (first3_q[`BN_ENTRY_TTL] == 0) outcome4_q <= `BN_OUTCOME(`BN_COUNT_EXPIRED);
      else if (empty3_q) outcome4_q <= `BN_OUTCOME(`BN_COUNT_EMPTY);
      else outcome4_q <= `BN_OUTCOME(`BN_COUNT_FORWARDED);
    end
  end

  // Stage 5: all but the rows' part of the verdict is settled. Popping the bottom label is left to the host,
  // which knows what lies under it.
  wire switched = mpls4_q && !bier4_q && label4 && !(pop4 && first4_q[`BN_ENTRY_S]);
  wire [31:0] switched_entry = pop4 ? second4_q : {out4, first4_q[11:0]};
  wire switched_expired = switched_entry[7:1] == 0;
  reg [`BN_META_W-1:0] meta5_q;
  reg [4:0] outcome5_q;
  reg [1:0] strip5_q;
  reg [N-1:0] label_port5_q;
  reg replicate5_q, last_hop5_q, proto_ok5_q, again5_q;

  always @(posedge clk_i) begin
    verdict_push_o <= rst_i ? 0 : from4_q;
    if (|from4_q) begin
      meta5_q[`BN_META_KIND] <= bier4_q ? `BN_KIND_BIER : switched ? `BN_KIND_LABEL : `BN_KIND_PASS;
      meta5_q[`BN_META_BANK] <= bank4_q;
      meta5_q[`BN_META_BSL] <= bsl4_q;
      meta5_q[`BN_META_TABLE] <= 6'(table4_q);
      meta5_q[`BN_META_ADJACENCY] <= adjacency4;
      meta5_q[`BN_META_ENTRY] <= !bier4_q ? switched_entry
          : {first4_q[`BN_ENTRY_LABEL], mpls4_q ? first4_q[`BN_ENTRY_TC] : 3'd0, 1'b1, first4_q[`BN_ENTRY_TTL]};
      strip5_q <= bier4_q ? strip4_q : !switched ? 0 : pop4 ? strip4_q + 1'b1 : strip4_q;
      replicate5_q <= outcome4_q == `BN_OUTCOME(`BN_COUNT_FORWARDED);
      last_hop5_q <= first4_q[`BN_ENTRY_TTL] == 8'd1;
      {proto_ok5_q, again5_q} <= {proto_ok4_q, again4_q};
      label_port5_q <= 0;
      if (!switched) outcome5_q <= outcome4_q;
      else if (pop4 && !has_second4_q) outcome5_q <= `BN_OUTCOME(`BN_COUNT_TRUNCATED);
      else if (switched_expired) outcome5_q <= `BN_OUTCOME(`BN_COUNT_EXPIRED);
      else if (port4 >= 5'(N)) outcome5_q <= `BN_OUTCOME(`BN_COUNT_NO_ROUTE);
      else begin
        outcome5_q <= `BN_OUTCOME(`BN_COUNT_SWITCHED);
        label_port5_q <= N'(1) << port4;
      end
    end
  end

  // Of the frames that would pass from a wire to the host, BFD's are the engine's, with or without tables.
  wire bfd5;
  wire [4:0] bfd_outcome5;
  wire [16:0] promised5;
  wire [`BN_HEARD_W-1:0] heard5;

  if (SESSIONS != 0) begin : g_bfd
    reg addressed1_q, ipv4_1_q, ipv6_1_q, stacked1_q, own_bottom1_q;
    reg [11:0] vlan_id1_q;
    wire from_wire = HOST != 0 ? |from1_q[SOURCES-2:0] : |from1_q;
    wire explicit_null = first[`BN_ENTRY_LABEL] == 0 || first[`BN_ENTRY_LABEL] == 2;
    wire labelled = stacked1_q && present1_q != 0 && first[`BN_ENTRY_S] && (explicit_null || own_bottom1_q);

    always @(posedge clk_i) begin
      if (|from0_q) begin
        addressed1_q <= bfd_enabled_i && (ours || !loaded0_q);
        {ipv4_1_q, ipv6_1_q, stacked1_q, vlan_id1_q} <= {ipv4_0_q, ipv6_0_q, mpls0_q, vlan_id0_q};
        own_bottom1_q <= at_own_label && top[`BN_ENTRY_S];
      end
    end

    biernic_bfd_filter #(.SESSIONS(SESSIONS)) filter (
        .clk_i, .key_write_i, .key_index_i(key_index_i[$clog2(8*SESSIONS)-1:0]), .key_entry_i,
        .valid_i(from_wire && addressed1_q && (ipv4_1_q || ipv6_1_q || labelled)),
        .ipv4_i(ipv4_1_q), .ipv6_i(ipv6_1_q), .labelled_i(stacked1_q), .words_i(words1_q[0+:19*32]),
        .present_i(present1_q), .skipped_i(strip1_q), .vlan_i(vlan_id1_q), .port_i(5'(FIRST) + 5'(from1_q[1])),
        .claimed_o(bfd5), .outcome_o(bfd_outcome5), .last_byte_o(promised5), .heard_o(heard5)
    );
  end else begin : g_no_bfd
    assign {bfd5, bfd_outcome5, promised5, heard5} = 0;
    wire unused = &{bfd_enabled_i, key_write_i, key_entry_i, ipv4_0_q, ipv6_0_q, vlan_id0_q, FIRST};
  end

  // A frame that wants repair has it once. With a TTL of 1 it goes nowhere anyway.
  wire repairs = REPAIR != 0 && replicate5_q && wants_repair5 && !again5_q && !last_hop5_q;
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
        .room_o(repair_room), .push_i(|verdict_push_o && repairs && repair_room), .bank_i(meta5_q[`BN_META_BANK]),
        .bits_i(bits5_q), .grafts_i(grafts5), .context_i({verdict_push_o, meta5_q, strip5_q, proto_ok5_q, view5_q}),
        .claim_o(repair_claim), .valid_o(repaired), .bits_o(bits), .context_o(repaired_context)
    );
    assign repaired_bits = BSL'(bits);
    wire [255:0] wide5 = 256'(bits5_q);
    assign extra5 = {wide5[255:`BN_HEARD_W+17], again5_q ? wide5[`BN_HEARD_W+16:0] : {promised5, heard5}};
  end else begin : g_no_repair
    assign {repair_claim, repair_room, repaired, repaired_bits, repaired_context} = 0;
    assign extra5 = 256'({promised5, heard5});
    wire unused = &{next_write_i, next_index_i, graft_write_i, graft_index_i, grafts5};
  end

  wire [N-1:0] allowed = (last_hop5_q ? 0 : ~HOST_PORT) | (proto_ok5_q ? HOST_PORT : 0);
  wire [N-1:0] ports = replicate5_q ? hit_ports5[N-1:0] & allowed : label_port5_q;
  wire bad_proto = replicate5_q && hit_ports5[N-1] && !proto_ok5_q;
  wire [4:0] outcome = bfd5 && outcome5_q == `BN_OUTCOME(`BN_COUNT_PASSED) ? bfd_outcome5 : !replicate5_q ? outcome5_q
      : last_hop5_q && (wants_repair5 || |(hit_ports5 & ~{1'b0, HOST_PORT})) ? `BN_OUTCOME(`BN_COUNT_EXPIRED)
      : repairs ? `BN_OUTCOME(`BN_COUNT_REPAIR_OVERFLOW)
      : wants_repair5 || hit_ports5[N] || hit_ports5 == 0 ? `BN_OUTCOME(`BN_COUNT_NO_ROUTE)
      : again5_q ? `BN_OUTCOME(`BN_COUNT_REPAIRED) : outcome5_q;

  assign verdict_o = {repairs && repair_room, again5_q, extra5, meta5_q, outcome, bad_proto, strip5_q, ports, ends5, hits5};

  wire unused = &{top, third, row_action_i, row_match_i, key_index_i, next_i, graft_i, repaired_meta, repaired_table};
endmodule

`default_nettype wire
