// Rows, copier and editor, from any table that the driver accepts to the BitStrings that leave by any one port.
// The solver picks the table, a packet, a down vector, and one bit to watch.
`include "formal.vh"

module copies (
    input wire clk_i
);
  // BITS of the BitString are in use, and DOWN_BITS of the down vector.
  // Results leave the rows ROWS_LATENCY cycles after a packet enters.
  localparam integer ROWS = 8, PORTS = 2, BITS = 2, DOWN_BITS = 2, BUCKETS = 2, ADJACENCIES = 4, ROWS_LATENCY = 2;
  localparam integer LAST = ROWS + ROWS_LATENCY + 10;
  localparam integer BITS_AT = 8 * 26, ROW_W = BITS + 2 * DOWN_BITS + BUCKETS + 6;
  `RESET
  `ANY(rows, ROWS * ROW_W)
  `ANY(ports, 2 * ADJACENCIES)  // of each adjacency; PORTS and above are none
  `ANY(bits, BITS)
  `ANY(down, DOWN_BITS)
  `ANY(bucket, 1)
  `ANY(port, 1)
  `ANY(watched, 1)

  wire [BITS-1:0] mask[0:ROWS-1], hits_on[0:ROWS-1];
  wire [DOWN_BITS-1:0] value[0:ROWS-1], care[0:ROWS-1];
  wire [BUCKETS-1:0] buckets[0:ROWS-1];
  wire [2:0] kind[0:ROWS-1];
  wire [1:0] adjacency[0:ROWS-1], port_of[0:ROWS-1];
  wire [ROWS-1:0] position, joined, used, plain, hit, here, switches, engineers, has_bit;

  for (genvar r = 0; r < ROWS; r = r + 1) begin : g_row
    assign {mask[r], value[r], care[r], buckets[r], kind[r], adjacency[r], position[r]} = rows[ROW_W*r+:ROW_W];
    assign port_of[r] = ports[2*adjacency[r]+:2];
    assign used[r] = buckets[r] != 0;
    assign hits_on[r] = kind[r] == `BN_ROW_FORWARD ? mask[r] : 1 << position[r];
    assign {switches[r], engineers[r]} = {kind[r] == `BN_ROW_SWITCH, kind[r] == `BN_ROW_TE};
    assign plain[r] = kind[r] == `BN_ROW_FORWARD || switches[r];
    assign hit[r] = (hits_on[r] & bits) != 0 && buckets[r][bucket] && ((value[r] ^ down) & care[r]) == 0;
    assign here[r] = hit[r] && port_of[r] == port;
    assign has_bit[r] = mask[r][watched];
    if (r == 0) assign joined[r] = 1'b0;
    else assign joined[r] = used[r-1] && adjacency[r-1] == adjacency[r];

    // What Table.check in driver/check.go guarantees.
    always @* assume (kind[r] <= `BN_ROW_GRAFT && !(used[r] && kind[r] >= `BN_ROW_REPAIR && port_of[r] < PORTS));
    for (genvar q = 0; q < r; q = q + 1) begin : g_earlier
      wire together = (buckets[q] & buckets[r]) != 0 && ((value[q] ^ value[r]) & care[q] & care[r]) == 0;
      wire share = (hits_on[q] & hits_on[r]) != 0 || adjacency[q] != adjacency[r] && (mask[q] & mask[r]) != 0;
      always @* assume (!(plain[q] && plain[r] && together && share));
      always @* assume (!(used[q] && used[r] && adjacency[q] == adjacency[r]) || joined[r]);
    end
  end

  // The table is written, a row in each cycle, and then the packet goes through the rows.
  reg [4:0] cycle = 0;
  always @(posedge clk_i) cycle <= cycle + !(&cycle);
  wire loading = cycle < ROWS, looked_up = cycle >= ROWS + ROWS_LATENCY;
  wire [2:0] row = cycle[2:0];
  reg [31:0] row_kind, row_action;

  always @* begin
    {row_kind, row_action} = 0;
    {row_kind[`BN_ROW_KIND__CODE], row_kind[`BN_ROW_KIND__POSITION]} = {kind[row], 10'(position[row])};
    row_action[`BN_ROW_ACTION__ADJACENCY] = adjacency[row];
  end

  wire [PORTS*ROWS-1:0] hits;
  wire [ROWS-1:0] ends;
  wire [PORTS:0] hit_ports;

  biernic_rows #(.N(PORTS), .BSL(64), .ROWS(ROWS), .DOWN_BITS(32), .TW(2)) lookup (
      .clk_i, .write_i(loading), .write_table_i(2'd0), .write_row_i(row), .kind_i(row_kind), .mask_i(64'(mask[row])),
      .value_i(32'(value[row])), .care_i(32'(care[row])), .buckets_i(16'(buckets[row])),
      .port_i(5'(port_of[row])), .joined_i(joined[row]),
      .valid_i(cycle == ROWS), .table_i(2'd0), .bits_i(64'(bits)), .bucket_i(4'(bucket)), .down_i(32'(down)),
      .hits_o(hits), .ends_o(ends), .ports_o(hit_ports)
  );

  // The packet is alone and nothing stalls it. copier.sv has the stalls, and the packets before and behind.
  wire offers = cycle == ROWS + ROWS_LATENCY && hit_ports[port];
  wire copy_valid, copy_final;
  wire [`BN_META_W-1:0] copy_meta;
  wire [63:0] copy_mask, copy_set;
  reg [`BN_META_W-1:0] meta;

  always @* begin
    meta = 0;
    {meta[`BN_META_KIND], meta[`BN_META_BSL]} = {`BN_KIND_BIER, 3'd1};
  end

  biernic_copier #(.SW(1), .BSL(64), .TABLES(2), .ROWS(ROWS), .ADJACENCIES(ADJACENCIES)) copier (
      .clk_i, .rst_i, .row_write_i(loading), .row_index_i(5'(row)), .row_action_i(row_action),
      .row_sets_i(switches[row]), .row_mask_i(64'(mask[row])), .adjacency_write_i(1'b0),
      .valid_i(offers), .meta_i(meta), .ends_i(ends), .hits_i(hits[ROWS*port+:ROWS]),
      .valid_o(copy_valid), .ready_i(1'b1), .final_o(copy_final), .meta_o(copy_meta), .mask_o(copy_mask), .set_o(copy_set)
  );

  // The editor's source is free to carry what is known of a copy. The adjacency pushes no header.
  wire [9:0] copy_adjacency = copy_meta[`BN_META_ADJACENCY];
  wire leaves, is_final;
  wire [1:0] to;
  wire [511:0] data;

  biernic_editor #(.SW(3), .BSL(64)) editor (
      .clk_i, .rst_i, .go_i(1'b1), .start_i(copy_valid),
      .source_i({copy_final, copy_adjacency[1:0]}), .last_byte_i(14'd59), .meta_i(copy_meta),
      .mask_i(copy_mask), .set_i(copy_set), .adjacency_i(384'd0), .data_i(512'(bits) << BITS_AT),
      .valid_o(leaves), .data_o(data), .source_o({is_final, to})
  );

  // The owner does not depend on the port, so a bit that goes only to its owner goes to one copy in the whole router.
  reg [ADJACENCIES-1:0] due, sent;
  reg [ROWS-1:0] of_copy;
  reg [1:0] owner;
  reg ended;
  wire carries = data[BITS_AT+watched];

  always @* begin
    {due, owner} = 0;
    for (integer r = 0; r < ROWS; r = r + 1) begin
      due = due | here[r] << adjacency[r];
      of_copy[r] = here[r] && adjacency[r] == to;
      if (hit[r] && plain[r] && has_bit[r]) owner = adjacency[r];
    end
  end

  always @(posedge clk_i) begin
    if (leaves) {ended, sent} <= {is_final, sent | ADJACENCIES'(1) << to};
    if (rst_i) {ended, sent} <= 0;
  end

  always @* if (!rst_i) begin
    one_copy_each: assert (!leaves || due[to] && !sent[to] && !ended);
    none_missing: assert ((!ended || sent == due) && (!looked_up || hit_ports[port] == (due != 0)));
    // Every copy has left before the search ends.
    finished: assert (cycle != LAST || sent == due);
    not_twice: assert (!(leaves && carries) || to == owner || (of_copy & engineers & has_bit) != 0);
    not_invented: assert (!(leaves && carries) || bits[watched] || (of_copy & switches & has_bit) != 0);
    not_lost: assert (!leaves || carries == ((of_copy & has_bit & (bits[watched] ? '1 : switches)) != 0));

    three_copies: cover (ended && sent == 4'b1011);
    merged_across_a_group: cover (leaves && of_copy[3] && of_copy[4] && data[BITS_AT+:BITS] == 3);
    switched: cover (leaves && carries && !bits[watched]);
    engineered: cover (leaves && carries && to != owner);
  end
endmodule
