// A BIER router with fast reroute, between PORTS network ports and one host port.
//
// Streams are AXI4-Stream, first byte lowest, without FCS. They are flattened by port, with the host's last.
// docs/design/hardware.md describes the design, and docs/reference/registers.md the registers.
`default_nettype none
`include "biernic_defs.vh"

module biernic_core #(
    parameter integer PORTS        = 4,    // 1 to 16; the rest are powers of two
    parameter integer BSL          = 256,  // 64 to 1024
    parameter integer TABLES       = 16,   // 2 to 64
    parameter integer ROWS         = 64,   // 8 to 512
    parameter integer DOWN_BITS    = 32,   // 32 to 256
    parameter integer ADJACENCIES  = 256,  // 8 to 1024
    parameter integer LABELS       = 512,  // 8 to 4096
    parameter integer BFD_SESSIONS = 256,  // 32 to 4096, or 0 to leave BFD out
    parameter integer REPAIR_BITS  = 256   // 64 to 256, or 0 to leave BIER-TE fast reroute out
) (
    input  wire             clk_i,
    input  wire             rst_i,   // synchronous, for at least 16 cycles
    input  wire             tick_i,  // for one cycle in each microsecond
    input  wire [     31:0] now_i,   // counts those ticks, from any start, and wraps
    input  wire [PORTS-1:0] link_i,  // from any clock domain

    // For a simulator. While idle, nothing happens until an input other than the time changes, or the alarm rings.
    output wire        idle_o,
    output wire        alarm_set_o,
    output wire [31:0] alarm_o,  // a value of now_i

    input  wire [          PORTS:0] s_axis_tvalid_i,
    output wire [          PORTS:0] s_axis_tready_o,
    input  wire [512*PORTS+512-1:0] s_axis_tdata_i,
    input  wire [  64*PORTS+64-1:0] s_axis_tkeep_i,
    input  wire [          PORTS:0] s_axis_tlast_i,
    input  wire [          PORTS:0] s_axis_tuser_i,  // on any beat: drop this frame
    input  wire [              4:0] s_host_tdest_i,  // the port by which a host's frame leaves if it passes through

    output wire [          PORTS:0] m_axis_tvalid_o,
    input  wire [          PORTS:0] m_axis_tready_i,
    output wire [512*PORTS+512-1:0] m_axis_tdata_o,
    output wire [  64*PORTS+64-1:0] m_axis_tkeep_o,
    output wire [          PORTS:0] m_axis_tlast_o,
    output wire [              4:0] m_host_tid_o,  // the port by which a frame for the host came in
    input  wire                     m_host_lost_i,  // the shell has dropped such a frame; counted as the host's PORT_DOWN

    input  wire        s_axil_awvalid_i,
    output wire        s_axil_awready_o,
    input  wire [19:0] s_axil_awaddr_i,
    input  wire        s_axil_wvalid_i,
    output wire        s_axil_wready_o,
    input  wire [31:0] s_axil_wdata_i,
    output wire        s_axil_bvalid_o,
    input  wire        s_axil_bready_i,
    output wire [ 1:0] s_axil_bresp_o,
    input  wire        s_axil_arvalid_i,
    output wire        s_axil_arready_o,
    input  wire [19:0] s_axil_araddr_i,
    output wire        s_axil_rvalid_o,
    input  wire        s_axil_rready_i,
    output wire [31:0] s_axil_rdata_o,
    output wire [ 1:0] s_axil_rresp_o
);
  function automatic power_of_two(input integer n, input integer least, input integer most);
    power_of_two = n >= least && n <= most && (n & n - 1) == 0;
  endfunction

  if (PORTS < 1 || PORTS > 16 || !power_of_two(BSL, 64, 1024) || !power_of_two(TABLES, 2, 64)
      || !power_of_two(ROWS, 8, 512) || !power_of_two(DOWN_BITS, 32, 256)
      || !power_of_two(ADJACENCIES, 8, 1024) || !power_of_two(LABELS, 8, 4096)
      || (BFD_SESSIONS != 0 && !power_of_two(BFD_SESSIONS, 32, 4096))
      || (REPAIR_BITS != 0 && !power_of_two(REPAIR_BITS, 64, 256))) begin : g_bad_parameter
    $error("biernic_core: a parameter is outside the range that its declaration gives");
  end

  localparam integer N = PORTS + 1;
  // A lookup sees a label and a BIER header, or two labels and BFD over IPv6.
  localparam integer WORDS = BFD_SESSIONS != 0 && BSL < 512 ? 20 : 4 + BSL / 32;
  localparam integer REPAIR = REPAIR_BITS < BSL ? REPAIR_BITS : BSL;
  localparam integer REQUEST_W = `BN_REQUEST_W(WORDS);
  localparam integer VERDICT_W = `BN_VERDICT_W(N, ROWS);
  // A port at line rate needs fewer than one lookup in two cycles, so two share a unit. The host joins the last.
  localparam integer UNITS = (PORTS + 1) / 2;

  // Registers.
  wire [19:0] address;
  wire [31:0] write_data, control_data, settings_data, tables_data, repair_data, bfd_data, protos;
  wire write, read, banked_write, select_bank, bank, loaded, bus_busy, control_busy;
  wire [5:0] select_table;
  wire [15:0] stall_limit;
  wire [PORTS-1:0] link;
  wire [DOWN_BITS-1:0] down, failed;
  wire [PORTS*2*DOWN_BITS-1:0] watches;
  wire [N-1:0] uses_bank0, uses_bank1, port_busy;
  wire [64*N-1:0] counters;
  reg [63:0] counter;

  always @* begin
    counter = 0;
    for (integer p = 0; p < N; p = p + 1) counter = counter | counters[64*p+:64];
  end

  assign s_axil_bresp_o = 2'b00;
  assign s_axil_rresp_o = 2'b00;

  biernic_axil axil (
      .clk_i, .rst_i,
      .awvalid_i(s_axil_awvalid_i), .awready_o(s_axil_awready_o), .awaddr_i(s_axil_awaddr_i),
      .wvalid_i(s_axil_wvalid_i), .wready_o(s_axil_wready_o), .wdata_i(s_axil_wdata_i),
      .bvalid_o(s_axil_bvalid_o), .bready_i(s_axil_bready_i),
      .arvalid_i(s_axil_arvalid_i), .arready_o(s_axil_arready_o), .araddr_i(s_axil_araddr_i),
      .rvalid_o(s_axil_rvalid_o), .rready_i(s_axil_rready_i), .rdata_o(s_axil_rdata_o),
      .address_o(address), .data_o(write_data), .write_o(write), .read_o(read),
      .data_i(control_data | settings_data | tables_data | repair_data | bfd_data), .counter_i(counter), .busy_o(bus_busy)
  );

  biernic_control #(
      .PORTS(PORTS), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .DOWN_BITS(DOWN_BITS),
      .ADJACENCIES(ADJACENCIES), .LABELS(LABELS), .SESSIONS(BFD_SESSIONS), .REPAIR_BITS(REPAIR_BITS)
  ) control (
      .clk_i, .rst_i,
      .address_i(address), .data_i(write_data), .write_i(write), .read_i(read), .data_o(control_data),
      .banked_write_o(banked_write), .select_bank_o(select_bank), .select_table_o(select_table),
      .bank_o(bank), .loaded_o(loaded), .banks_used_i({|uses_bank1, |uses_bank0}),
      .link_i, .link_o(link), .watches_i(watches), .failed_i(failed), .down_o(down),
      .stall_limit_o(stall_limit), .protos_o(protos), .busy_o(control_busy)
  );

  wire [2*21-1:0] node_keys;
  wire [2*TABLES*21-1:0] mpls_keys, non_mpls_keys;
  wire [2*TABLES*3-1:0] lengths;
  wire [N*96-1:0] macs;
  assign macs[PORTS*96+:96] = 0;

  biernic_settings #(.PORTS(PORTS), .TABLES(TABLES), .DOWN_BITS(DOWN_BITS)) settings (
      .clk_i,
      .address_i(address), .data_i(write_data), .write_i(banked_write), .read_i(read),
      .bank_i(select_bank), .table_i(select_table), .data_o(settings_data),
      .node_keys_o(node_keys), .mpls_keys_o(mpls_keys), .non_mpls_keys_o(non_mpls_keys), .lengths_o(lengths),
      .macs_o(macs[PORTS*96-1:0]), .watches_o(watches)
  );

  wire row_write, adjacency_write, label_write;
  wire [$clog2(TABLES*ROWS):0] row_index;
  wire [31:0] row_action, row_match, row_kind;
  wire [DOWN_BITS-1:0] row_value, row_care;
  wire [BSL-1:0] row_mask;
  wire [$clog2(ADJACENCIES):0] adjacency_index;
  wire [383:0] adjacency_entry;
  wire [$clog2(LABELS):0] label_index;
  wire [127:0] label_entry;

  biernic_tables #(
      .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .DOWN_BITS(DOWN_BITS), .ADJACENCIES(ADJACENCIES), .LABELS(LABELS)
  ) tables (
      .clk_i,
      .address_i(address), .data_i(write_data), .write_i(banked_write), .read_i(read),
      .bank_i(select_bank), .table_i(select_table), .down_i(down), .data_o(tables_data),
      .row_write_o(row_write), .row_index_o(row_index), .row_action_o(row_action), .row_match_o(row_match),
      .row_kind_o(row_kind), .row_value_o(row_value), .row_care_o(row_care), .row_mask_o(row_mask),
      .adjacency_write_o(adjacency_write), .adjacency_index_o(adjacency_index), .adjacency_entry_o(adjacency_entry),
      .label_write_o(label_write), .label_index_o(label_index), .label_entry_o(label_entry)
  );

  wire next_write, graft_write;
  wire [9:0] next_index;
  wire [$clog2(ROWS):0] graft_index;
  wire [255:0] next;
  wire [519:0] graft;

  if (REPAIR != 0) begin : g_repair
    wire [REPAIR-1:0] next_entry;
    wire [2*REPAIR+7:0] graft_entry;

    biernic_repair_tables #(.BITS(REPAIR), .ROWS(ROWS)) repair_tables (
        .clk_i,
        .address_i(address), .data_i(write_data), .write_i(banked_write), .read_i(read), .bank_i(select_bank),
        .data_o(repair_data), .next_write_o(next_write), .next_index_o(next_index), .next_o(next_entry),
        .graft_write_o(graft_write), .graft_index_o(graft_index), .graft_o(graft_entry)
    );
    assign {next, graft} = {256'(next_entry), 520'(graft_entry)};
  end else begin : g_no_repair
    assign {repair_data, next_write, next_index, next, graft_write, graft_index, graft} = 0;
  end

  // BFD. The host port has no part in it.
  wire key_write, new_window, bfd_busy;
  wire [14:0] key_index;
  wire [63:0] key_entry;
  wire [15:0] strangers;
  wire [N-1:0] heard_push, heard_room, bfd_write;
  wire [N*`BN_HEARD_W-1:0] heard;
  wire [518:0] bfd_beat;

  if (BFD_SESSIONS != 0) begin : g_bfd
    wire [$clog2(8*BFD_SESSIONS)-1:0] index;

    biernic_bfd #(.PORTS(PORTS), .SESSIONS(BFD_SESSIONS), .DOWN_BITS(DOWN_BITS)) bfd (
        .clk_i, .rst_i, .now_i, .enabled_o(alarm_set_o), .alarm_o,
        .address_i(address), .data_i(write_data), .write_i(write), .read_i(read), .data_o(bfd_data),
        .key_write_o(key_write), .key_index_o(index), .key_entry_o(key_entry),
        .strangers_o(strangers), .new_window_o(new_window), .heard_push_i(heard_push[PORTS-1:0]),
        .heard_i(heard[PORTS*`BN_HEARD_W-1:0]), .heard_room_o(heard_room[PORTS-1:0]),
        .write_o(bfd_write[PORTS-1:0]), .beat_o(bfd_beat), .down_set_o(failed), .busy_o(bfd_busy)
    );
    assign key_index = 15'(index);
    assign {heard_room[PORTS], bfd_write[PORTS]} = 0;
    wire unused = &{heard_push[PORTS], heard[PORTS*`BN_HEARD_W+:`BN_HEARD_W]};
  end else begin : g_no_bfd
    assign {alarm_set_o, alarm_o, bfd_data, key_write, key_index, key_entry, strangers, new_window} = 0;
    assign {heard_room, bfd_write, bfd_beat, failed, bfd_busy} = 0;
    wire unused = &{now_i, heard_push, heard};
  end

  // Lookups.
  wire [N-1:0] request_valid, request_pop, verdict_push;
  wire [N*REQUEST_W-1:0] requests;
  wire [VERDICT_W-1:0] verdicts[0:UNITS-1];

  for (genvar u = 0; u < UNITS; u = u + 1) begin : g_unit
    localparam integer FIRST = 2 * u;
    localparam integer HOST = u == UNITS - 1 ? 1 : 0;
    localparam integer SOURCES = HOST != 0 ? N - FIRST : 2;

    biernic_lookup #(
        .SOURCES(SOURCES), .HOST(HOST), .N(N), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS),
        .DOWN_BITS(DOWN_BITS), .LABELS(LABELS), .SESSIONS(BFD_SESSIONS), .REPAIR(REPAIR), .FIRST(FIRST), .WORDS(WORDS)
    ) lookup (
        .clk_i, .rst_i,
        .request_valid_i(request_valid[FIRST+:SOURCES]), .request_i(requests[REQUEST_W*FIRST+:REQUEST_W*SOURCES]),
        .request_pop_o(request_pop[FIRST+:SOURCES]),
        .verdict_push_o(verdict_push[FIRST+:SOURCES]), .verdict_o(verdicts[u]),
        .loaded_i(loaded), .bank_i(bank), .down_i(down), .protos_i(protos),
        .macs_i(macs[96*FIRST+:96*SOURCES]), .node_keys_i(node_keys),
        .mpls_keys_i(mpls_keys), .non_mpls_keys_i(non_mpls_keys), .lengths_i(lengths),
        .row_write_i(row_write), .row_index_i(row_index), .row_action_i(row_action), .row_match_i(row_match),
        .row_kind_i(row_kind), .row_value_i(row_value), .row_care_i(row_care), .row_mask_i(row_mask),
        .label_write_i(label_write), .label_index_i(label_index), .label_entry_i(label_entry),
        .bfd_enabled_i(alarm_set_o), .key_write_i(key_write), .key_index_i(key_index), .key_entry_i(key_entry),
        .next_write_i(next_write), .next_index_i(next_index), .next_i(next),
        .graft_write_i(graft_write), .graft_index_i(graft_index), .graft_i(graft)
    );
  end

  // Ports. Every ingress offers its beats to every egress.
  wire [N-1:0] offers[0:N-1];
  wire [N*ROWS-1:0] offered_hits[0:N-1];
  wire [N*512-1:0] data;
  wire [N-1:0] last, good;
  wire [N*14-1:0] last_byte;
  wire [N*`BN_META_W-1:0] meta;
  wire [N*ROWS-1:0] ends;
  wire [N-1:0] up = {1'b1, link};

  for (genvar p = 0; p < N; p = p + 1) begin : g_port
    localparam integer HOST = p == PORTS ? 1 : 0;
    localparam integer UNIT = p / 2 < UNITS ? p / 2 : UNITS - 1;

    wire rx_beat, rx_frame, bad_proto, tx_beat, tx_frame, copy, drop_down, drop_stalled, rx_busy, tx_busy;
    wire [6:0] rx_bytes, tx_bytes;
    wire [4:0] outcome;
    wire [9:0] adjacency;
    wire [4:0] came_from;
    wire [1:0] rx_banks, tx_banks;
    wire [N-1:0] offered;
    wire [N:0] overflow;
    wire [N*ROWS-1:0] hits;

    for (genvar s = 0; s < N; s = s + 1) begin : g_source
      assign offered[s] = offers[s][p];
      assign hits[ROWS*s+:ROWS] = offered_hits[s][ROWS*p+:ROWS];
    end

    biernic_ingress #(.N(N), .HOST(HOST), .WORDS(WORDS), .REPAIRS(REPAIR != 0 ? 1 : 0), .ROWS(ROWS)) ingress (
        .clk_i, .rst_i,
        .s_tvalid_i(s_axis_tvalid_i[p]), .s_tready_o(s_axis_tready_o[p]), .s_tdata_i(s_axis_tdata_i[512*p+:512]),
        .s_tkeep_i(s_axis_tkeep_i[64*p+:64]), .s_tlast_i(s_axis_tlast_i[p]), .s_tuser_i(s_axis_tuser_i[p]),
        .s_tdest_i(HOST != 0 ? s_host_tdest_i : 5'd0),
        .request_valid_o(request_valid[p]), .request_o(requests[REQUEST_W*p+:REQUEST_W]),
        .request_pop_i(request_pop[p]), .bank_i(bank), .verdict_push_i(verdict_push[p]), .verdict_i(verdicts[UNIT]),
        .write_o(offers[p]), .data_o(data[512*p+:512]), .last_o(last[p]), .good_o(good[p]),
        .last_byte_o(last_byte[14*p+:14]), .meta_o(meta[`BN_META_W*p+:`BN_META_W]),
        .hits_o(offered_hits[p]), .ends_o(ends[ROWS*p+:ROWS]),
        .heard_push_o(heard_push[p]), .heard_o(heard[`BN_HEARD_W*p+:`BN_HEARD_W]), .heard_room_i(heard_room[p]),
        .strangers_i(strangers), .new_window_i(new_window),
        .beat_o(rx_beat), .bytes_o(rx_bytes), .done_o(rx_frame), .outcome_o(outcome), .bad_proto_o(bad_proto),
        .banks_o(rx_banks), .busy_o(rx_busy)
    );

    biernic_egress #(
        .N(N), .HOST(HOST), .BFD(BFD_SESSIONS != 0 && HOST == 0 ? 1 : 0), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS),
        .ADJACENCIES(ADJACENCIES)
    ) egress (
        .clk_i, .rst_i, .tick_i, .link_i(up[p]), .stall_limit_i(stall_limit),
        .row_write_i(row_write), .row_index_i(row_index), .row_action_i(row_action), .row_mask_i(row_mask),
        .row_sets_i(32'(row_kind[`BN_ROW_KIND__CODE]) == `BN_ROW_SWITCH),
        .adjacency_write_i(adjacency_write), .adjacency_index_i(adjacency_index), .adjacency_entry_i(adjacency_entry),
        .write_i(offered), .data_i(data), .last_i(last), .good_i(good), .last_byte_i(last_byte), .meta_i(meta),
        .hits_i(hits), .ends_i(ends), .bfd_write_i(bfd_write[p]), .bfd_beat_i(bfd_beat),
        .m_tvalid_o(m_axis_tvalid_o[p]), .m_tready_i(m_axis_tready_i[p]), .m_tdata_o(m_axis_tdata_o[512*p+:512]),
        .m_tkeep_o(m_axis_tkeep_o[64*p+:64]), .m_tlast_o(m_axis_tlast_o[p]), .m_tid_o(came_from),
        .beat_o(tx_beat), .bytes_o(tx_bytes), .frame_o(tx_frame), .copy_o(copy), .adjacency_o(adjacency),
        .overflow_o(overflow), .drop_down_o(drop_down), .drop_stalled_o(drop_stalled),
        .banks_o(tx_banks), .busy_o(tx_busy)
    );

    biernic_stats #(.N(N), .ADJACENCIES(ADJACENCIES)) stats (
        .clk_i, .rst_i,
        .rx_beat_i(rx_beat), .rx_bytes_i(rx_bytes), .rx_frame_i(rx_frame), .outcome_i(outcome),
        .bad_proto_i(bad_proto), .tx_beat_i(tx_beat), .tx_bytes_i(tx_bytes), .tx_frame_i(tx_frame),
        .copy_i(copy), .adjacency_i(adjacency), .overflow_i(overflow),
        .drop_down_i(HOST != 0 ? m_host_lost_i : drop_down), .drop_stalled_i(drop_stalled),
        .port_i(5'(p)), .read_i(read), .address_i(address), .value_o(counters[64*p+:64])
    );

    // An egress reports a cycle late; so must the ingress, or a frame would vanish as it passed between them.
    reg [1:0] rx_banks_q;
    always @(posedge clk_i) rx_banks_q <= rx_banks;

    assign {uses_bank1[p], uses_bank0[p]} = rx_banks_q | tx_banks;
    assign port_busy[p] = rx_busy || tx_busy;

    if (HOST != 0) begin : g_host
      assign m_host_tid_o = came_from;
    end else begin : g_network
      wire unused = &came_from;
    end
  end

  // Counters and status trail the last activity by a few cycles.
  reg [5:0] recent_q;
  wire busy = rst_i || bus_busy || control_busy || bfd_busy || |port_busy;

  always @(posedge clk_i) recent_q <= {recent_q[4:0], busy};

  assign idle_o = !busy && recent_q == 0;
endmodule

`default_nettype wire
