// The banked registers that the lookup needs all at once, and that therefore live in flip-flops.
`default_nettype none
`include "biernic_defs.vh"

module biernic_settings #(
    parameter integer PORTS     = 4,
    parameter integer TABLES    = 16,
    parameter integer DOWN_BITS = 32
) (
    input wire clk_i,

    input  wire [19:0] address_i,
    input  wire [31:0] data_i,
    input  wire        write_i,
    input  wire        read_i,
    input  wire        bank_i,
    input  wire [ 5:0] table_i,
    output reg  [31:0] data_o,

    // Keys are {valid, label}, bank 0's first. Ports have their two banks side by side.
    output reg [             2*21-1:0] node_keys_o,
    output reg [      2*TABLES*21-1:0] mpls_keys_o,
    output reg [      2*TABLES*21-1:0] non_mpls_keys_o,
    output reg [       2*TABLES*3-1:0] lengths_o,
    output reg [       PORTS*2*48-1:0] macs_o,
    output reg [PORTS*2*DOWN_BITS-1:0] watches_o
);
  localparam integer TW = $clog2(TABLES);
  localparam integer DOWN_WORDS = DOWN_BITS / 32;

  wire [TW:0] table_index = {bank_i, table_i[TW-1:0]};
  wire [4:0] port_index = {address_i[`BN_PORT_INDEX], bank_i};
  wire [5:0] table_word = address_i[`BN_TABLE_WORD];
  wire [3:0] port_word = address_i[`BN_PORT_WORD];
  wire at_node = `BN_IN_BANK(address_i) && address_i[`BN_BANK_WORD] == `BN_BANK_NODE;
  wire at_table = `BN_IN_TABLE(address_i) && table_i >> TW == 0;
  wire at_port = `BN_IN_PORT(address_i) && {1'b0, address_i[`BN_PORT_INDEX]} < 5'(PORTS);
  wire [20:0] key = {data_i[`BN_TABLE_MPLS__VALID], data_i[`BN_TABLE_MPLS__LABEL]};
  integer i, w;

  always @(posedge clk_i) begin
    if (write_i) begin
      for (i = 0; i < 2; i = i + 1) if (at_node && bank_i == 1'(i)) node_keys_o[21*i+:21] <= key;
      for (i = 0; i < 2 * TABLES; i = i + 1) begin
        if (at_table && table_index == (TW + 1)'(i)) begin
          if (table_word == `BN_TABLE_MPLS) mpls_keys_o[21*i+:21] <= key;
          if (table_word == `BN_TABLE_NON_MPLS) non_mpls_keys_o[21*i+:21] <= key;
          if (table_word == `BN_TABLE_LENGTH) lengths_o[3*i+:3] <= data_i[`BN_TABLE_LENGTH__BSL];
        end
      end
      for (i = 0; i < 2 * PORTS; i = i + 1) begin
        if (at_port && port_index == 5'(i)) begin
          if (port_word == `BN_PORT_MAC_LOW) macs_o[48*i+:32] <= data_i;
          if (port_word == `BN_PORT_MAC_HIGH) macs_o[48*i+32+:16] <= data_i[`BN_PORT_MAC_HIGH__BYTES];
          for (w = 0; w < DOWN_WORDS; w = w + 1) begin
            if (port_word == 4'(`BN_PORT_WATCH + w)) watches_o[DOWN_BITS*i+32*w+:32] <= data_i;
          end
        end
      end
    end
  end

  // Reads come from a small RAM that takes the same writes, which costs less than multiplexing the flip-flops.
  localparam integer AW = 10;
  wire is_key = table_word == `BN_TABLE_MPLS || table_word == `BN_TABLE_NON_MPLS;
  wire is_watch = port_word >= `BN_PORT_WATCH && {1'b0, port_word} < 5'(`BN_PORT_WATCH + DOWN_WORDS);
  wire [31:0] kept = at_node || (at_table && is_key) ? 32'h1fffff
      : at_table && table_word == `BN_TABLE_LENGTH ? 32'h7
      : at_port && port_word == `BN_PORT_MAC_HIGH ? 32'hffff
      : at_port && (port_word == `BN_PORT_MAC_LOW || is_watch) ? 32'hffffffff : 0;
  // The node label takes the fourth word of table 0.
  wire [AW-1:0] place = `BN_IN_PORT(address_i) ? {bank_i, 1'b1, address_i[9:2]}
      : `BN_IN_BANK(address_i) ? {bank_i, 9'd3} : {bank_i, 1'b0, table_i, table_word[1:0]};
  reg [31:0] kept_q;
  wire [31:0] stored;

  biernic_ram #(.WIDTH(32), .AW(AW)) copy (
      .clk_i,
      .write_i(write_i && kept[0]), .write_address_i(place), .data_i,
      .read_i, .read_address_i(place), .data_o(stored)
  );

  always @(posedge clk_i) begin
    if (read_i) begin
      kept_q <= kept;
      data_o <= stored & kept_q;
    end
  end

  wire unused = &address_i[1:0];
endmodule

`default_nettype wire
