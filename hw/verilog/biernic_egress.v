// One port's way out: a queue for each ingress, served in turn. A port that is down or stalled drops its copies,
// so that it keeps neither stale frames nor an old bank of tables. A copy that has begun is always finished.
`default_nettype none
`include "biernic_defs.vh"

module biernic_egress #(
    parameter integer N           = 5,
    parameter integer HOST        = 0,
    parameter integer BFD         = 1,
    parameter integer BSL         = 256,
    parameter integer TABLES      = 16,
    parameter integer ROWS        = 64,
    parameter integer ADJACENCIES = 256
) (
    input wire        clk_i,
    input wire        rst_i,
    input wire        tick_i,
    input wire        link_i,
    input wire [15:0] stall_limit_i,

    input wire                         row_write_i,
    input wire [$clog2(TABLES*ROWS):0] row_index_i,
    input wire [                 31:0] row_action_i,
    input wire                         row_sets_i,
    input wire [              BSL-1:0] row_mask_i,
    input wire                         adjacency_write_i,
    input wire [$clog2(ADJACENCIES):0] adjacency_index_i,
    input wire [                383:0] adjacency_entry_i,

    // From each ingress.
    input wire [           N-1:0] write_i,
    input wire [       N*512-1:0] data_i,
    input wire [           N-1:0] last_i,
    input wire [           N-1:0] good_i,
    input wire [        N*14-1:0] last_byte_i,
    input wire [N*`BN_META_W-1:0] meta_i,
    input wire [      N*ROWS-1:0] hits_i,
    input wire [      N*ROWS-1:0] ends_i,

    input wire         bfd_write_i,
    input wire [518:0] bfd_beat_i,

    output wire         m_tvalid_o,
    input  wire         m_tready_i,
    output wire [511:0] m_tdata_o,
    output wire [ 63:0] m_tkeep_o,
    output wire         m_tlast_o,
    output wire [  4:0] m_tid_o,  // the ingress

    output wire         beat_o,  // a beat of bytes_o bytes was sent
    output wire [  6:0] bytes_o,
    output wire         frame_o,
    output wire         copy_o,  // a copy for adjacency_o has begun
    output wire [  9:0] adjacency_o,
    output wire [  N:0] overflow_o,  // the last is BFD's
    output wire         drop_down_o,
    output wire         drop_stalled_o,
    output reg  [  1:0] banks_o,
    output wire         busy_o
);
  localparam integer SW = $clog2(N);
  localparam integer DESCRIPTION_W = 14 + `BN_META_W + 2 * ROWS;

  wire go, reading, copy_valid, copy_final;
  wire [SW-1:0] copy_source, reading_source;
  wire [13:0] copy_last_byte;
  wire [`BN_META_W-1:0] copy_meta;
  wire [BSL-1:0] copy_mask, copy_set;
  wire [383:0] copy_adjacency;

  reg [15:0] stalled_for_q;
  reg stalled_q, dropping_q, down_q;
  wire copy_ready = dropping_q || (go && !reading);
  wire start = copy_valid && !dropping_q && go && !reading;

  always @(posedge clk_i) begin
    if (rst_i || !m_tvalid_o || m_tready_i) begin
      stalled_for_q <= 0;
      stalled_q <= 1'b0;
    end else if (tick_i) begin
      stalled_for_q <= stalled_for_q + 1'b1;
      if (stalled_for_q >= stall_limit_i) stalled_q <= 1'b1;
    end
    dropping_q <= stalled_q || !link_i;
    down_q <= !link_i;
  end

  wire [N-1:0] waiting, grant, uses_bank0, uses_bank1;
  wire [SW-1:0] granted;
  reg next_valid_q;

  for (genvar s = 0; s < N; s = s + 1) begin : g_source
    wire copying = copy_source == SW'(s);
    wire being_read = reading && reading_source == SW'(s);
    wire [DESCRIPTION_W-1:0] description, granted_description;
    wire [511:0] beat, read_beat;

    // The two multiplexers, as chains. An array would have a simulator copy every input in every cycle.
    if (s == 0) begin : g_first
      assign granted_description = description;
      assign read_beat = beat;
    end else begin : g_next
      assign granted_description = grant[s] ? description : g_source[s-1].granted_description;
      assign read_beat = reading_source == SW'(s) ? beat : g_source[s-1].read_beat;
    end

    biernic_queue #(.ROWS(ROWS)) queue (
        .clk_i, .rst_i,
        .write_i(write_i[s]), .data_i(data_i[512*s+:512]), .last_i(last_i[s]), .good_i(good_i[s]),
        .last_byte_i(last_byte_i[14*s+:14]), .meta_i(meta_i[`BN_META_W*s+:`BN_META_W]),
        .hits_i(hits_i[ROWS*s+:ROWS]), .ends_i(ends_i[ROWS*s+:ROWS]), .overflow_o(overflow_o[s]),
        .valid_o(waiting[s]), .description_o(description), .pop_i(grant[s] && !next_valid_q),
        .read_first_i(start && copying), .read_next_i(go && being_read), .data_o(beat),
        .retire_i(copy_valid && copy_ready && copy_final && copying), .retire_beat_i(copy_last_byte[13:6]),
        .retire_bank_i(copy_meta[`BN_META_BANK]), .reading_i(being_read), .banks_o({uses_bank1[s], uses_bank0[s]})
    );
  end

  // After this stage the next frame is chosen: one in two cycles, as the shortest BIER frames have two beats.
  wire next_ready;
  reg [SW-1:0] next_source_q;
  reg [13:0] next_last_byte_q;
  reg [`BN_META_W-1:0] next_meta_q;
  reg [ROWS-1:0] next_ends_q, next_hits_q;

  biernic_arbiter #(.N(N)) arbiter (
      .clk_i, .rst_i, .request_i(waiting), .take_i(!next_valid_q), .grant_o(grant), .index_o(granted)
  );

  always @(posedge clk_i) begin
    next_valid_q <= !rst_i && (next_valid_q ? !next_ready : |waiting);
    if (!next_valid_q && |waiting) begin
      next_source_q <= granted;
      {next_last_byte_q, next_meta_q, next_ends_q, next_hits_q} <= g_source[N-1].granted_description;
    end
  end

  biernic_copier #(.SW(SW), .BSL(BSL), .TABLES(TABLES), .ROWS(ROWS), .ADJACENCIES(ADJACENCIES)) copier (
      .clk_i, .rst_i,
      .row_write_i, .row_index_i, .row_action_i, .row_sets_i, .row_mask_i,
      .adjacency_write_i, .adjacency_index_i, .adjacency_entry_i,
      .valid_i(next_valid_q), .ready_o(next_ready), .source_i(next_source_q), .last_byte_i(next_last_byte_q),
      .meta_i(next_meta_q), .ends_i(next_ends_q), .hits_i(next_hits_q),
      .valid_o(copy_valid), .ready_i(copy_ready), .final_o(copy_final), .source_o(copy_source),
      .last_byte_o(copy_last_byte), .meta_o(copy_meta), .mask_o(copy_mask), .set_o(copy_set),
      .adjacency_o(copy_adjacency)
  );

  wire edited_valid, edited_last, editing;
  wire [511:0] edited_data;
  wire [5:0] edited_top, top;
  wire [SW-1:0] edited_source, source;

  biernic_editor #(.SW(SW), .HOST(HOST), .BSL(BSL)) editor (
      .clk_i, .rst_i, .go_i(go),
      .start_i(start), .source_i(copy_source), .last_byte_i(copy_last_byte), .meta_i(copy_meta),
      .mask_i(copy_mask), .set_i(copy_set), .adjacency_i(copy_adjacency),
      .reading_o(reading), .reading_source_o(reading_source), .data_i(g_source[N-1].read_beat),
      .valid_o(edited_valid), .data_o(edited_data), .top_o(edited_top), .last_o(edited_last),
      .source_o(edited_source), .busy_o(editing)
  );

  // The FIFO keeps tready out of the pipeline's enables.
  wire out_valid, out_ready, merging;
  wire [518:0] out_beat;

  biernic_fifo #(.WIDTH(SW + 519), .DEPTH(4)) out (
      .clk_i, .rst_i,
      .push_i(go && edited_valid), .data_i({edited_source, edited_last, edited_top, edited_data}), .room_o(go),
      .pop_i(out_valid && out_ready), .valid_o(out_valid), .data_o({source, out_beat})
  );

  if (BFD != 0) begin : g_bfd
    biernic_bfd_merge merge (
        .clk_i, .rst_i, .bfd_write_i, .bfd_beat_i, .overflow_o(overflow_o[N]),
        .s_valid_i(out_valid), .s_ready_o(out_ready), .s_beat_i(out_beat),
        .m_valid_o(m_tvalid_o), .m_ready_i(m_tready_i), .m_beat_o({m_tlast_o, top, m_tdata_o}), .busy_o(merging)
    );
  end else begin : g_no_bfd
    assign {m_tvalid_o, out_ready, m_tlast_o, top, m_tdata_o} = {out_valid, m_tready_i, out_beat};
    assign {overflow_o[N], merging} = 0;
    wire unused = &{bfd_write_i, bfd_beat_i};
  end

  assign m_tkeep_o = ~(64'hfffffffffffffffe << top);
  assign m_tid_o   = 5'(source);

  assign beat_o = m_tvalid_o && m_tready_i;
  assign frame_o = beat_o && m_tlast_o;
  assign bytes_o = {1'b0, top} + 1'b1;
  assign copy_o = start && copy_meta[`BN_META_KIND] != `BN_KIND_PASS;
  assign adjacency_o = copy_meta[`BN_META_ADJACENCY];
  assign drop_down_o = copy_valid && dropping_q && down_q;
  assign drop_stalled_o = copy_valid && dropping_q && !down_q;

  always @(posedge clk_i) banks_o <= {|uses_bank1, |uses_bank0};

  assign busy_o = |banks_o || editing || out_valid || merging;
endmodule

`default_nettype wire
