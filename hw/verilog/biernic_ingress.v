// One port's way in. It holds each frame for the few cycles that the lookup takes, and then offers it to the
// queues of all its ports at once, with what precedes its last label cut down to a bare Ethernet header.
`default_nettype none
`include "biernic_defs.vh"

module biernic_ingress #(
    parameter integer N         = 5,  // ports, the host's being the last
    parameter integer HOST      = 0,  // 1 in the host's
    parameter integer WORDS     = 20,  // that the lookup needs after the Ethertype
    parameter integer REPAIRS   = 1,   // 0 if no verdict is ever amended
    parameter integer ROWS      = 64,
    parameter integer REQUEST_W = `BN_REQUEST_W(WORDS),
    parameter integer VERDICT_W = `BN_VERDICT_W(N, ROWS)
) (
    input wire clk_i,
    input wire rst_i,

    input  wire         s_tvalid_i,
    output wire         s_tready_o,
    input  wire [511:0] s_tdata_i,
    input  wire [ 63:0] s_tkeep_i,
    input  wire         s_tlast_i,
    input  wire         s_tuser_i,
    input  wire [  4:0] s_tdest_i,  // where a frame that passes through goes; the host's only

    // To and from the lookup, which answers every request, in order.
    output wire                 request_valid_o,
    output wire [REQUEST_W-1:0] request_o,
    input  wire                 request_pop_i,
    input  wire                 bank_i,  // the bank that a request popped now will see
    input  wire                 verdict_push_i,
    input  wire [VERDICT_W-1:0] verdict_i,

    // To the queues. The last beat comes with the frame's description.
    output reg [         N-1:0] write_o,
    output reg [         511:0] data_o,
    output reg                  last_o,
    output reg                  good_o,
    output reg [          13:0] last_byte_o,
    output reg [`BN_META_W-1:0] meta_o,
    output reg [    N*ROWS-1:0] hits_o,
    output reg [      ROWS-1:0] ends_o,

    // To the BFD engine. Of the packets for no session, a number pass to the host in each window of time.
    output reg                   heard_push_o,
    output reg [`BN_HEARD_W-1:0] heard_o,
    input  wire                  heard_room_i,
    input  wire [          15:0] strangers_i,
    input  wire                  new_window_i,

    output wire       beat_o,  // a beat of bytes_o bytes was received
    output wire [6:0] bytes_o,
    output reg        done_o,  // a frame was dealt with
    output reg  [4:0] outcome_o,
    output reg        bad_proto_o,
    output wire [1:0] banks_o,
    output wire       busy_o
);
  localparam [7:0] MAX_BEATS = 145;  // 9,216 bytes, and room for a tag and labels
  // Frames wait for their verdict, and for some 150 cycles if the repair unit is full.
  localparam integer FRAMES_W = REPAIRS != 0 ? 7 : 5;

  wire [63:0] top = s_tkeep_i & ~(s_tkeep_i >> 1);  // one-hot, unless tkeep has a gap

  // After this stage a beat is registered and measured.
  reg in_valid_q, in_last_q, in_bad_q, earlier_bad_q;
  reg [511:0] in_data_q;
  reg [5:0] in_top_q;
  reg [4:0] in_dest_q;
  reg [7:0] in_beat_q;  // stops at MAX_BEATS

  always @(posedge clk_i) begin
    in_valid_q <= s_tvalid_i && s_tready_o;
    if (s_tvalid_i) begin
      in_data_q <= s_tdata_i;
      in_last_q <= s_tlast_i;
      in_dest_q <= s_tdest_i;
      in_top_q <= {
        |(top & 64'hffffffff00000000), |(top & 64'hffff0000ffff0000), |(top & 64'hff00ff00ff00ff00),
        |(top & 64'hf0f0f0f0f0f0f0f0), |(top & 64'hcccccccccccccccc), |(top & 64'haaaaaaaaaaaaaaaa)
      };
      in_bad_q <= s_tuser_i || !s_tkeep_i[0] || |(~s_tkeep_i & s_tkeep_i >> 1) || !(s_tlast_i || s_tkeep_i[63]);
    end
    if (in_valid_q) begin
      if (in_beat_q != MAX_BEATS) in_beat_q <= in_beat_q + 1'b1;
      if (in_bad_q) earlier_bad_q <= 1'b1;
    end
    if (rst_i || (in_valid_q && in_last_q)) begin
      in_beat_q <= 0;
      earlier_bad_q <= 1'b0;
    end
    if (rst_i) in_valid_q <= 1'b0;
  end

  assign beat_o  = in_valid_q;
  assign bytes_o = {1'b0, in_top_q} + 1'b1;

  wire parsed, vlan, mpls, non_mpls, ipv4, ipv6;
  wire [11:0] vlan_id;
  wire [47:0] dst;
  wire [5:0] present;
  wire [32*WORDS-1:0] words;

  biernic_parser #(.WORDS(WORDS)) parser (
      .clk_i, .rst_i,
      .valid_i(in_valid_q), .data_i(in_data_q), .beat_i(in_beat_q), .top_i(in_top_q), .last_i(in_last_q),
      .valid_o(parsed), .dst_o(dst), .vlan_o(vlan), .vlan_id_o(vlan_id), .mpls_o(mpls), .non_mpls_o(non_mpls),
      .ipv4_o(ipv4), .ipv6_o(ipv6), .present_o(present), .words_o(words)
  );

  wire head_valid, head_last, head_bad, verdict_valid, pop, start, beats_room, requests_room, holding;
  wire [511:0] head_data;
  wire [13:0] head_last_byte;
  wire [4:0] head_dest;
  wire [VERDICT_W-2:0] verdict;
  reg [FRAMES_W-1:0] frames_q;

  always @(posedge clk_i) begin
    if (parsed != start) frames_q <= parsed ? frames_q + 1'b1 : frames_q - 1'b1;
    if (rst_i) frames_q <= 0;
  end

  assign s_tready_o = beats_room && requests_room && !(&frames_q[FRAMES_W-1:2]);

  biernic_fifo #(.WIDTH(REQUEST_W), .DEPTH(32), .SLACK(4)) requests (
      .clk_i, .rst_i,
      .push_i(parsed), .data_i({dst, vlan, vlan_id, mpls, non_mpls, ipv4, ipv6, present, words}),
      .room_o(requests_room),
      .pop_i(request_pop_i), .valid_o(request_valid_o), .data_o(request_o)
  );
  biernic_verdicts #(.WIDTH(VERDICT_W - 1), .AW(FRAMES_W)) verdicts (
      .clk_i, .rst_i,
      .push_i(verdict_push_i), .pending_i(verdict_i[VERDICT_W-1]), .amends_i(verdict_i[VERDICT_W-2]),
      .verdict_i(verdict_i[VERDICT_W-2:0]), .pop_i(start), .valid_o(verdict_valid), .verdict_o(verdict)
  );
  biernic_deep_fifo #(.WIDTH(533)) beats (
      .clk_i, .rst_i,
      .push_i(in_valid_q), .room_o(beats_room), .busy_o(holding),
      .data_i({in_dest_q, in_last_q, in_bad_q || earlier_bad_q, in_beat_q, in_top_q, in_data_q}),
      .pop_i(pop), .valid_o(head_valid), .data_o({head_dest, head_last, head_bad, head_last_byte, head_data})
  );

  // After this stage a beat has met its frame's verdict. It waits here for the next, whose first words it takes.
  reg held_valid_q, held_last_q, held_bad_q, bad_proto_q;
  reg [511:0] held_data_q;
  reg [13:0] held_last_byte_q;
  reg [4:0] dest_q;
  reg [`BN_META_W-1:0] meta_q;
  reg [4:0] outcome_q;
  reg repaired_q;
  reg [`BN_EXTRA_W-1:0] extra_q;
  reg [1:0] strip_q;
  reg [N-1:0] ports_q;
  reg [N*ROWS-1:0] hits_q;
  reg [ROWS-1:0] ends_q;

  wire in_frame = held_valid_q && !held_last_q;
  assign start = !in_frame && verdict_valid;
  assign pop   = start || (in_frame && head_valid);
  wire send = held_valid_q && (held_last_q || head_valid);

  always @(posedge clk_i) begin
    if (start) begin
      {repaired_q, extra_q, meta_q, outcome_q, bad_proto_q, strip_q, ports_q, ends_q, hits_q} <= verdict;
      dest_q <= head_dest;
    end
    if (pop) begin
      held_data_q <= head_data;
      held_last_q <= head_last;
      held_bad_q <= head_bad;
      held_last_byte_q <= head_last_byte;
    end
    held_valid_q <= !rst_i && (pop || in_frame);
  end

  // Whether a stranger may pass is settled as its frame starts.
  reg [15:0] strangers_q;
  reg admitted_q;
  wire stranger = outcome_q == `BN_OUTCOME(`BN_COUNT_BFD_NO_SESSION) && admitted_q;

  always @(posedge clk_i) begin
    if (start) admitted_q <= strangers_q < strangers_i;
    if (rst_i || new_window_i) strangers_q <= 0;
    else if (send && held_last_byte_q[13:6] == 0 && stranger) strangers_q <= strangers_q + 1'b1;
  end

  wire pass = outcome_q == `BN_OUTCOME(`BN_COUNT_PASSED) || stranger;
  wire bfd = outcome_q >= `BN_OUTCOME(`BN_COUNT_BFD_ACCEPTED) && outcome_q <= `BN_OUTCOME(`BN_COUNT_BFD_OVERFLOW) && !stranger;
  wire accepted = outcome_q == `BN_OUTCOME(`BN_COUNT_BFD_ACCEPTED);
  wire cut_short = 17'(held_last_byte_q) < extra_q[`BN_HEARD_W+:17];  // of what the IP header promises
  wire [N-1:0] pass_ports = HOST != 0 ? {1'b0, (N - 1)'(1) << dest_q} : N'(1) << N - 1;
  wire runt = held_last_byte_q < 14'd13;
  wire oversize = held_last_byte_q[13:6] == MAX_BEATS;
  wire good = !held_bad_q && !runt && !oversize;

  // After this stage the BIER header or top label starts at byte 14, unless the frame passes through.
  always @(posedge clk_i) begin
    write_o <= !send ? 0 : pass ? pass_ports : ports_q;
    done_o <= send && held_last_q;
    bad_proto_o <= send && held_last_q && good && bad_proto_q;
    heard_push_o <= send && held_last_q && good && accepted && !cut_short && heard_room_i;
    if (send) begin
      case (strip_q)
        2'd0: data_o <= held_data_q;
        2'd1: data_o <= {head_data[31:0], held_data_q[511:32]};
        2'd2: data_o <= {head_data[63:0], held_data_q[511:64]};
        2'd3: data_o <= {head_data[95:0], held_data_q[511:96]};
      endcase
      if (REPAIRS != 0 && repaired_q && held_last_byte_q[13:6] == 0) begin
        data_o[8*26+:64] <= extra_q[0+:64];
        if (meta_q[`BN_META_BSL] > 1) data_o[8*26+64+:64] <= extra_q[64+:64];
        if (meta_q[`BN_META_BSL] > 2) data_o[8*26+128+:128] <= extra_q[128+:128];
      end
      last_o <= held_last_q;
    end
    if (send && held_last_q) begin
      good_o <= good;
      last_byte_o <= held_last_byte_q - {10'd0, strip_q, 2'd0};
      meta_o <= meta_q;
      hits_o <= hits_q;
      ends_o <= ends_q;
      heard_o <= extra_q[`BN_HEARD_W-1:0];
      if (held_bad_q) outcome_o <= `BN_OUTCOME(`BN_COUNT_BAD_FRAME);
      else if (runt) outcome_o <= `BN_OUTCOME(`BN_COUNT_RUNT);
      else if (oversize) outcome_o <= `BN_OUTCOME(`BN_COUNT_OVERSIZE);
      else if (pass && pass_ports == 0) outcome_o <= `BN_OUTCOME(`BN_COUNT_NO_ROUTE);
      else if (pass) outcome_o <= `BN_OUTCOME(`BN_COUNT_PASSED);
      else if (bfd && cut_short) outcome_o <= `BN_OUTCOME(`BN_COUNT_BFD_BAD_LENGTH);
      else if (accepted && !heard_room_i) outcome_o <= `BN_OUTCOME(`BN_COUNT_BFD_OVERFLOW);
      else outcome_o <= outcome_q;
    end
    if (rst_i) begin
      write_o <= 0;
      done_o <= 1'b0;
      bad_proto_o <= 1'b0;
      heard_push_o <= 1'b0;
    end
  end

  biernic_bank_use #(.WIDTH(FRAMES_W + 1)) bank_use (
      .clk_i, .rst_i,
      .enter_i(request_pop_i), .enter_bank_i(bank_i),
      .leave_i(done_o), .leave_bank_i(meta_o[`BN_META_BANK]), .used_o(banks_o)
  );

  assign busy_o = in_valid_q || holding || |banks_o;
endmodule

`default_nettype wire
