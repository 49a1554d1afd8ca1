// Picks the BFD Control packets out of the frames that a lookup sees, applies the discard rules, and finds each
// one's session. It keeps the lookup's pace, so a flood of bad packets goes no further than this.
// Results come four cycles after valid_i; the stages have the lookup's numbers.
`default_nettype none
`include "biernic_defs.vh"

module biernic_bfd_filter #(
    parameter integer SESSIONS = 256
) (
    input wire clk_i,

    input wire                          key_write_i,
    input wire [$clog2(8*SESSIONS)-1:0] key_index_i,  // {place, way}
    input wire [                  63:0] key_entry_i,

    input wire             valid_i,
    input wire             ipv4_i,      // by the Ethertype
    input wire             ipv6_i,
    input wire             labelled_i,  // the first word is a last label that has IP under it
    input wire [19*32-1:0] words_i,
    input wire [      5:0] present_i,   // how many of them the frame has
    input wire [      1:0] skipped_i,   // words between them and the first Ethertype
    input wire [     11:0] vlan_i,
    input wire [      4:0] port_i,

    output reg                    claimed_o,  // the frame is BFD
    output wire [            4:0] outcome_o,
    output reg  [           16:0] last_byte_o,  // that the frame must have, by its IP header
    output reg  [`BN_HEARD_W-1:0] heard_o
);
  localparam integer KW = $clog2(4 * SESSIONS);
  localparam [15:0] SINGLE_HOP = 3784, MULTIHOP = 4784;
  localparam [7:0] UDP = 17;

  // Stage 2: the IP header's fields and the UDP datagram are in fixed places. IPv4 addresses are padded with zeros.
  reg valid2_q, shaped2_q, v6_2_q;
  reg [5:0] present2_q;
  reg [1:0] skipped2_q;
  reg [23:0] where2_q;
  reg [95:0] head2_q;
  reg [127:0] src2_q, dst2_q;
  reg [255:0] udp2_q;

  always @(posedge clk_i) begin : stage2
    reg [18*32-1:0] ip;
    reg v6;
    valid2_q <= valid_i;
    if (valid_i) begin
      ip = labelled_i ? words_i[32+:18*32] : words_i[0+:18*32];
      v6 = ip[5];
      // What has options, fragments or extension headers is left to the host.
      shaped2_q <= v6 ? !ipv4_i && ip[7:4] == 6 && ip[8*6+:8] == UDP
          : !ipv6_i && ip[7:0] == 8'h45 && ip[8*9+:8] == UDP && {ip[8*6+:6], ip[8*7+:8]} == 0;
      v6_2_q <= v6;
      present2_q <= labelled_i ? present_i - 1'b1 : present_i;
      skipped2_q <= labelled_i ? skipped_i + 1'b1 : skipped_i;
      where2_q <= {3'd0, port_i, 4'd0, vlan_i};
      head2_q <= ip[95:0];
      src2_q <= v6 ? ip[8*8+:128] : 128'(ip[8*12+:32]);
      dst2_q <= v6 ? ip[8*24+:128] : 128'(ip[8*16+:32]);
      udp2_q <= v6 ? ip[8*40+:256] : ip[8*20+:256];
    end
  end

  // Stage 3: the key is known, the fields are checked, and the checksums have begun. A one's complement sum does not
  // depend on the byte order (RFC 1071), so they keep the stream's.
  wire [15:0] dst_port = {udp2_q[8*2+:8], udp2_q[8*3+:8]};
  wire multihop = dst_port[12];
  wire by_address = udp2_q[8*16+:32] == 0;
  wire [31:0] raw_header = udp2_q[8*8+:32], raw_my = udp2_q[8*12+:32], raw_your = udp2_q[8*16+:32];
  wire [31:0] raw_desired = udp2_q[8*20+:32], raw_required = udp2_q[8*24+:32];
  wire [31:0] header = `BN_SWAP32(raw_header), your = `BN_SWAP32(raw_your);
  reg valid3_q, v6_3_q, multihop3_q, by_address3_q, short3_q, unchecked3_q, bad_discriminator3_q;
  reg [31:0] key3_q;
  reg [127:0] packet3_q;
  reg [16:0] ip_payload3_q, last_byte3_q;
  reg [15:0] udp_length3_q;
  reg [7:0] ttl3_q;
  (* mem2reg *) reg [17:0] addresses3_q[0:3], datagram3_q[0:3], head3_q[0:1];
  reg [17:0] pseudo3_q;

  function automatic [17:0] sum4(input [63:0] halves);
    sum4 = 18'(halves[15:0]) + 18'(halves[31:16]) + 18'(halves[47:32]) + 18'(halves[63:48]);
  endfunction

  // The inputs on which one bit of the reflected CRC-32 depends.
  function automatic [263:0] crc_taps(input integer n);
    reg [31:0] effect;
    integer i;
    begin
      effect = 1;
      for (i = 263; i >= 0; i = i - 1) begin
        effect = effect >> 1 ^ (effect[0] ? 32'hedb88320 : 0);
        crc_taps[i] = |(effect & 32'd1 << n);
      end
    end
  endfunction

  for (genvar n = 0; n < 32; n = n + 1) begin : g_key
    localparam [263:0] TAPS = crc_taps(n);
    always @(posedge clk_i) begin
      if (valid2_q) begin
        if (!by_address) key3_q[n] <= your[n];
        else key3_q[n] <= ^(src2_q & TAPS[127:0]) ^ ^((multihop ? dst2_q : 128'(where2_q)) & TAPS[255:128]) ^ (v6_2_q && TAPS[256]);
      end
    end
  end

  always @(posedge clk_i) begin : stage3
    reg [15:0] ip_length;
    integer i;
    valid3_q <= valid2_q && shaped2_q && present2_q > (v6_2_q ? 10 : 5) && (dst_port == SINGLE_HOP || dst_port == MULTIHOP);
    if (valid2_q) begin
      ip_length = v6_2_q ? {head2_q[8*4+:8], head2_q[8*5+:8]} : {head2_q[8*2+:8], head2_q[8*3+:8]};
      ip_payload3_q <= 17'(ip_length) - (v6_2_q ? 17'd0 : 17'd20);
      last_byte3_q <= 17'(ip_length) + (v6_2_q ? 17'd53 : 17'd13) + 17'({skipped2_q, 2'd0});
      udp_length3_q <= {udp2_q[8*4+:8], udp2_q[8*5+:8]};
      short3_q <= present2_q < (v6_2_q ? 18 : 13) || header[`BN_PACKET_LENGTH] < (header[`BN_PACKET_AUTHENTICATED] ? 26 : 24);
      ttl3_q <= v6_2_q ? head2_q[8*7+:8] : head2_q[8*8+:8];
      {v6_3_q, multihop3_q, by_address3_q} <= {v6_2_q, multihop, by_address};
      unchecked3_q <= udp2_q[8*6+:16] == 0;
      bad_discriminator3_q <= raw_my == 0 || (by_address && header[`BN_BFD_HEADER__STATE] >= `BN_STATE_INIT);
      packet3_q <= {`BN_SWAP32(raw_required), `BN_SWAP32(raw_desired), `BN_SWAP32(raw_my), header};
      for (i = 0; i < 2; i = i + 1) {addresses3_q[i], addresses3_q[2+i]} <= {sum4(src2_q[64*i+:64]), sum4(dst2_q[64*i+:64])};
      for (i = 0; i < 4; i = i + 1) datagram3_q[i] <= sum4(udp2_q[64*i+:64]);
      {head3_q[0], head3_q[1]} <= {sum4(head2_q[63:0]), sum4(64'(head2_q[95:64]))};
      pseudo3_q <= sum4(64'({udp2_q[8*4+:16], UDP, 8'd0}));
    end
  end

  // Stage 4: the key's two places are read, and the lengths are compared.
  reg [127:0] entries4_q;
  reg valid4_q, v6_4_q, multihop4_q, by_address4_q, bad_length4_q, unchecked4_q, bad_discriminator4_q;
  reg [31:0] key4_q;
  reg [127:0] packet4_q;
  reg [16:0] last_byte4_q;
  reg [7:0] ttl4_q;
  reg [19:0] addresses4_q, datagram4_q, head4_q;
  reg [17:0] pseudo4_q;

  for (genvar w = 0; w < 2; w = w + 1) begin : g_way
    // Unlike biernic_ram, this may be read in the cycle in which it is written.
    (* ram_style = "block" *) reg [63:0] keys[0:(1<<KW)-1];

    always @(posedge clk_i) begin
      if (valid3_q) entries4_q[64*w+:64] <= keys[key3_q[KW*w+:KW]];
      if (key_write_i && key_index_i[0] == 1'(w)) keys[key_index_i[KW:1]] <= key_entry_i;
    end
  end

  always @(posedge clk_i) begin
    valid4_q <= valid3_q;
    if (valid3_q) begin
      {v6_4_q, multihop4_q, by_address4_q, unchecked4_q} <= {v6_3_q, multihop3_q, by_address3_q, unchecked3_q};
      {bad_discriminator4_q, key4_q, last_byte4_q, ttl4_q} <= {bad_discriminator3_q, key3_q, last_byte3_q, ttl3_q};
      packet4_q <= packet3_q;
      bad_length4_q <= short3_q || ip_payload3_q[16] || udp_length3_q > ip_payload3_q[15:0]
          || udp_length3_q < 16'(packet3_q[`BN_PACKET_LENGTH]) + 16'd8;
      addresses4_q <= 20'(addresses3_q[0]) + 20'(addresses3_q[1]) + 20'(addresses3_q[2]) + 20'(addresses3_q[3]);
      datagram4_q <= 20'(datagram3_q[0]) + 20'(datagram3_q[1]) + 20'(datagram3_q[2]) + 20'(datagram3_q[3]);
      head4_q <= 20'(head3_q[0]) + 20'(head3_q[1]);
      pseudo4_q <= pseudo3_q;
    end
  end

  // Stage 5: the session is known, and the sums are whole.
  reg v6_5_q, bad_length5_q, unchecked5_q, bad_discriminator5_q, found5_q;
  reg [7:0] ttl5_q, min_ttl5_q;
  reg [20:0] udp_sum5_q, ip_sum5_q;

  always @(posedge clk_i) begin : stage5
    reg [1:0] match;
    /* verilator lint_off UNUSEDSIGNAL */
    reg [31:0] found;
    /* verilator lint_on UNUSEDSIGNAL */
    integer w;
    claimed_o <= valid4_q;
    if (valid4_q) begin
      for (w = 0; w < 2; w = w + 1) begin
        found = entries4_q[64*w+32*`BN_BFD_KEY_MATCH+:32];
        match[w] = found[`BN_BFD_KEY_MATCH__VALID] && found[`BN_BFD_KEY_MATCH__MULTIHOP] == multihop4_q
            && found[`BN_BFD_KEY_MATCH__BY_ADDRESS] == by_address4_q && entries4_q[64*w+32*`BN_BFD_KEY_VALUE+:32] == key4_q;
      end
      found = match[0] ? entries4_q[32*`BN_BFD_KEY_MATCH+:32] : entries4_q[64+32*`BN_BFD_KEY_MATCH+:32];
      found5_q <= |match;
      min_ttl5_q <= found[`BN_BFD_KEY_MATCH__MIN_TTL];
      heard_o <= {found[`BN_BFD_KEY_MATCH__SESSION], packet4_q};
      last_byte_o <= last_byte4_q;
      {v6_5_q, bad_length5_q, unchecked5_q, bad_discriminator5_q} <= {v6_4_q, bad_length4_q, unchecked4_q, bad_discriminator4_q};
      ttl5_q <= ttl4_q;
      udp_sum5_q <= 21'(addresses4_q) + 21'(datagram4_q) + 21'(pseudo4_q);
      ip_sum5_q <= 21'(addresses4_q) + 21'(head4_q);
    end
  end

  // A sum folds to all ones if its low half is the complement of its carries. The UDP checksum of a packet with an
  // authentication section covers more than is at hand; no session takes such a packet anyway.
  wire authenticated = heard_o[`BN_PACKET_AUTHENTICATED];
  wire bad_udp = unchecked5_q ? v6_5_q : !authenticated && udp_sum5_q[15:0] != ~{11'd0, udp_sum5_q[20:16]};
  wire bad_ip = !v6_5_q && ip_sum5_q[15:0] != ~{11'd0, ip_sum5_q[20:16]};

  assign outcome_o = bad_length5_q ? `BN_OUTCOME(`BN_COUNT_BFD_BAD_LENGTH)
      : heard_o[`BN_PACKET_VERSION] != 1 ? `BN_OUTCOME(`BN_COUNT_BFD_BAD_VERSION)
      : bad_udp || bad_ip ? `BN_OUTCOME(`BN_COUNT_BFD_BAD_CHECKSUM)
      : heard_o[`BN_BFD_HEADER__MULTIPLIER] == 0 || heard_o[`BN_PACKET_MULTIPOINT] ? `BN_OUTCOME(`BN_COUNT_BFD_BAD_FIELD)
      : bad_discriminator5_q ? `BN_OUTCOME(`BN_COUNT_BFD_BAD_DISCRIMINATOR)
      : !found5_q ? `BN_OUTCOME(`BN_COUNT_BFD_NO_SESSION)
      : authenticated ? `BN_OUTCOME(`BN_COUNT_BFD_AUTHENTICATED)
      : ttl5_q < min_ttl5_q ? `BN_OUTCOME(`BN_COUNT_BFD_BAD_TTL) : `BN_OUTCOME(`BN_COUNT_BFD_ACCEPTED);
endmodule

`default_nettype wire
