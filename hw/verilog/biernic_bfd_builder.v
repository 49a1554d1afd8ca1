// Makes the frames of BFD packets, a word in each cycle: the session's headers, the UDP checksum, and the packet.
// Every frame has two beats.
`default_nettype none
`include "biernic_defs.vh"

module biernic_bfd_builder #(
    parameter integer PORTS = 4,
    parameter integer SW    = 8   // bits of a session's number
) (
    input wire clk_i,
    input wire rst_i,

    input wire          path_write_i,
    input wire [SW+5:0] path_address_i,  // {session, slot, word}
    input wire [  31:0] path_data_i,

    input  wire         send_i,
    input  wire [ SW:0] path_i,
    input  wire [159:0] packet_i,
    output wire         room_o,
    output wire         calm_o,  // the queue is less than half full

    output reg [PORTS-1:0] write_o,
    output reg [    511:0] data_o,
    output reg             last_o,
    output reg [      5:0] top_o,  // the last byte of the beat that is part of the frame
    output wire            busy_o
);
  localparam [4:0] END_WORD = 5'(`BN_BFD_PATH_END - `BN_BFD_PATH);

  // The packet stays at the head of the queue until its frame is made.
  wire waiting, done;
  wire [SW:0] path;
  wire [159:0] packet;
  reg [5:0] queued_q;

  biernic_fifo #(.WIDTH(SW + 161), .DEPTH(32), .SLACK(2)) queue (
      .clk_i, .rst_i,
      .push_i(send_i), .data_i({path_i, packet_i}), .room_o,
      .pop_i(done), .valid_o(waiting), .data_o({path, packet})
  );
  assign calm_o = queued_q[5:4] == 0;

  // After this stage a word of the path is read: first the one that ends it, and then on round from 0.
  reg valid_q;
  reg [4:0] next_q, got_q;
  wire [31:0] word;

  biernic_ram #(.WIDTH(32), .AW(SW + 6)) paths (
      .clk_i,
      .write_i(path_write_i), .write_address_i(path_address_i), .data_i(path_data_i),
      .read_i(waiting), .read_address_i({path, next_q}), .data_o(word)
  );

  // After this stage the word is in its beat. The checksum is made while the first ten words go by.
  reg [4:0] port_q, left_q;  // words of the headers
  reg [6:0] tail_q;  // one-hot, once the headers are through
  reg [31:0] halves_q;
  reg [19:0] sum_q;
  reg [15:0] checksum_q;
  assign done = valid_q && tail_q[6];

  always @(posedge clk_i) begin : build
    reg [7*32-1:0] tail;
    reg [31:0] next;
    integer i;

    if (send_i != done) queued_q <= send_i ? queued_q + 1'b1 : queued_q - 1'b1;
    valid_q <= waiting && !done;
    if (waiting) {got_q, next_q} <= {next_q, done ? END_WORD : next_q + 1'b1};
    write_o <= 0;

    if (valid_q && got_q == END_WORD) begin
      port_q <= word[`BN_BFD_PATH_END__PORT];
      left_q <= word[`BN_BFD_PATH_END__WORDS] < 10 ? 10 : word[`BN_BFD_PATH_END__WORDS] > 24 ? 24 : word[`BN_BFD_PATH_END__WORDS];
      halves_q <= 32'(word[`BN_BFD_PATH_END__SUM]);
      sum_q <= 0;
    end else if (valid_q) begin
      halves_q <= 0;
      for (i = 0; i < 5; i = i + 1) if (got_q == 5'(i)) halves_q <= packet[32*i+:32];
      if (got_q < 6) sum_q <= sum_q + 20'(halves_q[15:0]) + 20'(halves_q[31:16]);
      else sum_q <= 20'(sum_q[15:0]) + 20'(sum_q[19:16]);
      checksum_q <= &sum_q[15:0] ? 16'hffff : ~sum_q[15:0];  // 0 would mean none (RFC 768)

      tail = {checksum_q, packet[31:0], packet[63:32], packet[95:64], packet[127:96], packet[159:128], 48'd0};
      next = tail_q == 0 ? `BN_SWAP32(word) : 0;
      for (i = 0; i < 7; i = i + 1) next = next | (tail_q[i] ? tail[32*(6-i)+:32] : 0);
      for (i = 0; i < 16; i = i + 1) if (got_q[3:0] == 4'(i)) data_o[32*i+:32] <= `BN_SWAP32(next);
      left_q <= left_q - 1'b1;
      tail_q <= {tail_q[5:0], left_q == 1};

      if (got_q == 15 || done) write_o <= PORTS'(1) << port_q;
      last_o <= done;
      top_o <= done ? {got_q[3:0], 2'd1} : 6'd63;
    end
    if (rst_i) {queued_q, valid_q, tail_q, write_o, next_q} <= {14'd0, PORTS'(0), END_WORD};
  end

  assign busy_o = waiting || write_o != 0;
endmodule

`default_nettype wire
