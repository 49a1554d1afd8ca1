// The frames that wait for one of the host's streams. A frame shows only when it is whole, so its length is known
// from its first beat. A full queue pushes back, unless its reader has stalled: then it drops whole frames.
`default_nettype none

module biernic_host_queue #(
    parameter integer STALL_US = 32  // up to 255; 0 never drops
) (
    input wire clk_i,
    input wire rst_i,
    input wire tick_i,

    input  wire         s_tvalid_i,
    output wire         s_tready_o,
    input  wire [511:0] s_tdata_i,
    input  wire         s_tlast_i,
    input  wire [ 15:0] s_size_i,  // on the last beat
    output wire         dropped_o,

    output reg          m_tvalid_o,
    input  wire         m_tready_i,
    output wire [511:0] m_tdata_o,
    output wire [ 63:0] m_tkeep_o,
    output wire         m_tlast_o,
    output wire [ 15:0] m_size_o   // on every beat
);
  localparam integer AW = 9;  // 32 KiB: three of the longest frames

  // In order round the ring: read_q, stored_q, write_q.
  reg [AW-1:0] read_q, stored_q, write_q;
  reg beat_room_q, stalled_q;
  reg lost_q;  // a beat of the frame being written found no room
  reg [7:0] stalled_for_q;

  wire size_room, unused_valid;
  wire fits = beat_room_q && size_room && !lost_q;
  wire write = s_tvalid_i && fits;
  wire advance = !m_tvalid_o || m_tready_i;
  wire read = advance && read_q != stored_q;

  assign s_tready_o = fits || lost_q || stalled_q;
  assign dropped_o  = s_tvalid_i && s_tready_o && s_tlast_i && !fits;
  assign m_tkeep_o  = m_tlast_o && m_size_o[5:0] != 0 ? ~({64{1'b1}} << m_size_o[5:0]) : {64{1'b1}};

  biernic_ram #(.WIDTH(513), .AW(AW)) beats (
      .clk_i,
      .write_i(write), .write_address_i(write_q), .data_i({s_tlast_i, s_tdata_i}),
      .read_i(read), .read_address_i(read_q), .data_o({m_tlast_o, m_tdata_o})
  );
  biernic_fifo #(.WIDTH(16), .DEPTH(256)) sizes (
      .clk_i, .rst_i,
      .push_i(write && s_tlast_i), .data_i(s_size_i), .room_o(size_room),
      .pop_i(m_tvalid_o && m_tready_i && m_tlast_o), .valid_o(unused_valid), .data_o(m_size_o)
  );

  always @(posedge clk_i) begin
    // This is a cycle late, and one word stays free so that a full ring does not look empty.
    beat_room_q <= AW'(write_q - read_q) < AW'((1 << AW) - 2);

    if (write) write_q <= write_q + 1'b1;
    if (write && s_tlast_i) stored_q <= write_q + 1'b1;
    if (s_tvalid_i && s_tready_o && !fits) begin
      lost_q  <= !s_tlast_i;
      write_q <= stored_q;
    end

    if (read) read_q <= read_q + 1'b1;
    if (advance) m_tvalid_o <= read;

    if (rst_i || advance) begin
      {stalled_q, stalled_for_q} <= 0;
    end else if (tick_i && STALL_US != 0) begin
      stalled_for_q <= stalled_for_q + 1'b1;
      if (stalled_for_q == 8'(STALL_US)) stalled_q <= 1'b1;
    end

    if (rst_i) {read_q, stored_q, write_q, beat_room_q, lost_q, m_tvalid_o} <= 0;
  end
endmodule

`default_nettype wire
