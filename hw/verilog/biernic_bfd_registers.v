// The BFD engine's part of the register window.
`default_nettype none
`include "biernic_defs.vh"

module biernic_bfd_registers #(
    parameter integer SW = 8  // bits of a session's number
) (
    input wire clk_i,
    input wire rst_i,

    input  wire [19:0] address_i,
    input  wire [31:0] data_i,
    input  wire        write_i,
    input  wire        read_i,
    output wire [31:0] data_o,  // three cycles into a read

    output reg [SW:0] used_o,
    output reg        used_write_o,
    output reg [15:0] strangers_o,

    output reg                     command_o,  // until it is done
    output reg  [          SW-1:0] session_o,
    output reg                     store_o,
    output reg                     create_o,
    output reg                     send_o,
    output wire [`BN_STORED_W-1:0] stored_o,
    input  wire                    done_i,
    input  wire                    stale_i,
    input  wire [`BN_RECORD_W-1:0] record_i,

    input wire          mark_i,
    input wire [SW-1:0] marked_i,
    input wire          news_i,

    output wire          path_write_o,
    output wire [SW+5:0] path_address_o,

    output wire          key_write_o,
    output reg  [SW+2:0] key_index_o,
    output wire [  63:0] key_entry_o
);
  localparam integer EW = SW > 5 ? SW - 5 : 1;

  // After this stage the address is decoded.
  wire [14:0] key = address_i[`BN_BFD_KEY_INDEX];
  reg at_engine_q, at_key_q, write_q, read_q;
  reg [7:0] word_q;

  always @(posedge clk_i) begin
    {write_q, read_q} <= rst_i ? 0 : {write_i, read_i};
    at_engine_q <= `BN_IN_BFD(address_i);
    at_key_q <= `BN_IN_BFD_KEY(address_i) && key >> SW + 3 == 0;
    word_q <= address_i[`BN_BFD_WORD];
    key_index_o <= key[SW+2:0];
  end

  wire [31:0] key_data;

  biernic_store #(.WORDS(2), .AW(SW + 3)) keys (
      .clk_i, .write_i(write_q && at_key_q), .read_i(read_q && at_key_q), .index_i(key_index_o),
      .word_i(6'(address_i[`BN_BFD_KEY_WORD])), .data_i, .data_o(key_data), .announce_o(key_write_o), .entry_o(key_entry_o)
  );

  wire write = write_q && at_engine_q;
  wire [11:0] commanded = data_i[`BN_BFD_COMMAND__SESSION];
  reg [`BN_RECORD_W-1:0] record_q;
  reg [12:0] path_q;
  reg attention_q;
  integer i;

  assign stored_o = record_q[`BN_STORED_W-1:0];
  assign path_write_o = write && word_q >> 5 == `BN_BFD_PATH >> 5 && path_q >> SW + 1 == 0;
  assign path_address_o = {path_q[SW:0], word_q[4:0]};

  always @(posedge clk_i) begin
    used_write_o <= write && word_q == `BN_BFD_USED;
    if (write) begin
      case (word_q)
        `BN_BFD_USED: used_o <= data_i >> SW != 0 ? 1 << SW : data_i[SW:0];
        `BN_BFD_ATTEND: attention_q <= 1'b0;
        `BN_BFD_STRANGERS: strangers_o <= data_i[`BN_BFD_STRANGERS__LIMIT];
        `BN_BFD_PATH_SELECT: path_q <= {data_i[`BN_BFD_PATH_SELECT__SESSION], data_i[`BN_BFD_PATH_SELECT__SLOT]};
        default: ;
      endcase
    end
    if (write && !command_o) begin
      if (word_q == `BN_BFD_COMMAND && commanded >> SW == 0) begin
        {command_o, session_o, store_o} <= {1'b1, commanded[SW-1:0], data_i[`BN_BFD_COMMAND__STORE]};
        {create_o, send_o} <= {data_i[`BN_BFD_COMMAND__CREATE], data_i[`BN_BFD_COMMAND__SEND]};
      end
      for (i = 0; i < `BN_STORED_W / 32; i = i + 1) if (word_q == 8'(`BN_BFD_CONTROL + i)) record_q[32*i+:32] <= data_i;
    end
    if (done_i) command_o <= 1'b0;
    if (done_i && !store_o) record_q <= record_i;
    if (mark_i && news_i) attention_q <= 1'b1;
    if (rst_i) begin
      {used_o, command_o, attention_q, path_q} <= 0;
      strangers_o <= 16'd64;
    end
  end

  (* ram_style = "distributed" *) reg [31:0] events[0:(1<<EW)-1];
  wire [EW-1:0] marked_word = EW'(marked_i >> 5);
  wire [31:0] marked_bit = 32'd1 << marked_i[4:0];

  always @(posedge clk_i) begin
    if (mark_i) events[marked_word] <= news_i ? events[marked_word] | marked_bit : events[marked_word] & ~marked_bit;
  end

  reg [31:0] data_q;
  assign data_o = data_q | key_data;

  always @(posedge clk_i) begin
    if (read_q) begin
      data_q <= 0;
      if (at_engine_q) begin
        if (word_q == `BN_BFD_STATUS) begin
          data_q[`BN_BFD_STATUS__USED] <= 13'(used_o);
          data_q[`BN_BFD_STATUS__ATTENTION] <= attention_q;
          data_q[`BN_BFD_STATUS__BUSY] <= command_o;
          data_q[`BN_BFD_STATUS__STALE] <= stale_i;
        end
        if (word_q == `BN_BFD_STRANGERS) data_q[`BN_BFD_STRANGERS__LIMIT] <= strangers_o;
        for (i = 0; i < `BN_RECORD_W / 32; i = i + 1) if (word_q == 8'(`BN_BFD_CONTROL + i)) data_q <= record_q[32*i+:32];
        if (word_q >> SW - 5 == `BN_BFD_EVENTS >> SW - 5) data_q <= events[word_q[EW-1:0]];
      end
    end
  end

  wire unused = &address_i[1:0];
endmodule

`default_nettype wire
