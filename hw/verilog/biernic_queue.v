// The frames of one ingress that wait for one egress. Every such pair has its own queue, so a slow port holds up
// no other. A frame is stored once however many copies leave, and shows only when it is whole and good.
`default_nettype none
`include "biernic_defs.vh"

module biernic_queue #(
    parameter integer ROWS = 64,
    parameter integer AW   = 9    // 32 KiB: three of the longest frames
) (
    input wire clk_i,
    input wire rst_i,

    input  wire                  write_i,
    input  wire [         511:0] data_i,
    input  wire                  last_i,
    input  wire                  good_i,
    input  wire [          13:0] last_byte_i,
    input  wire [`BN_META_W-1:0] meta_i,
    input  wire [      ROWS-1:0] hits_i,
    input  wire [      ROWS-1:0] ends_i,
    output reg                   overflow_o,  // a good frame found no room

    // Descriptions, {last byte, meta, ends, hits}, are taken some cycles ahead of the frames.
    output reg                             valid_o,
    output wire [14+`BN_META_W+2*ROWS-1:0] description_o,
    input  wire                            pop_i,

    input  wire         read_first_i,   // the first beat of the oldest frame
    input  wire         read_next_i,
    output wire [511:0] data_o,
    input  wire         retire_i,       // the oldest frame's last copy has begun, or was dropped
    input  wire [  7:0] retire_beat_i,  // the number of its last beat
    input  wire         retire_bank_i,
    input  wire         reading_i,      // a copy that has begun has beats left to read

    output wire [1:0] banks_o
);
  // In order round the ring: free_q, oldest_q, stored_q, write_q. Their top bit tells full from empty.
  reg [AW:0] free_q, oldest_q, stored_q, write_q;
  reg [AW-1:0] read_q;
  reg [AW:0] described_q, fetched_q;  // every frame has a beat, so descriptions never run out of room
  reg lost_q;  // a beat of the frame being written found no room

  // Most queues are idle in most cycles, and a simulator skips what stands under an if.
  reg fits, store;

  always @* begin
    {fits, store} = 0;
    if (write_i) begin
      fits  = !lost_q && write_q != {~free_q[AW], free_q[AW-1:0]};
      store = last_i && good_i && fits;
    end
  end

  wire [AW-1:0] read_address = reading_i ? read_q : oldest_q[AW-1:0];
  wire fetch = described_q != fetched_q && !valid_o;

  biernic_ram #(.WIDTH(512), .AW(AW)) beats (
      .clk_i,
      .write_i(fits), .write_address_i(write_q[AW-1:0]), .data_i,
      .read_i(read_first_i || read_next_i), .read_address_i(read_address), .data_o
  );
  biernic_ram #(.WIDTH(14 + `BN_META_W + 2 * ROWS), .AW(AW)) descriptions (
      .clk_i,
      .write_i(store), .write_address_i(described_q[AW-1:0]), .data_i({last_byte_i, meta_i, ends_i, hits_i}),
      .read_i(fetch), .read_address_i(fetched_q[AW-1:0]), .data_o(description_o)
  );
  biernic_bank_use #(.WIDTH(AW + 1)) bank_use (
      .clk_i, .rst_i,
      .enter_i(store), .enter_bank_i(meta_i[`BN_META_BANK]),
      .leave_i(retire_i), .leave_bank_i(retire_bank_i), .used_o(banks_o)
  );

  always @(posedge clk_i) begin : step
    reg [AW:0] frame_end;
    overflow_o <= 1'b0;
    if (write_i) begin
      frame_end = stored_q + (AW + 1)'(last_byte_i[13:6]) + 1'b1;
      overflow_o <= last_i && good_i && !fits;
      lost_q <= !last_i && !fits;
      if (last_i) write_q <= store ? frame_end : stored_q;
      else if (fits) write_q <= write_q + 1'b1;
      if (store) begin
        stored_q <= frame_end;
        described_q <= described_q + 1'b1;
      end
    end

    if (fetch) fetched_q <= fetched_q + 1'b1;
    valid_o <= fetch || (valid_o && !pop_i);

    if (read_first_i || read_next_i) read_q <= read_address + 1'b1;
    if (retire_i) oldest_q <= oldest_q + (AW + 1)'(retire_beat_i) + 1'b1;
    if (!reading_i) free_q <= oldest_q;

    if (rst_i) begin
      free_q <= 0;
      oldest_q <= 0;
      stored_q <= 0;
      write_q <= 0;
      described_q <= 0;
      fetched_q <= 0;
      lost_q <= 1'b0;
      valid_o <= 1'b0;
      overflow_o <= 1'b0;
    end
  end
endmodule

`default_nettype wire
