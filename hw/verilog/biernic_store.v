// Entries that software writes and reads a word at a time. After each write the whole entry is announced, so the
// datapath's own copies need neither word enables nor a port for reading back.
`default_nettype none

module biernic_store #(
    parameter integer WORDS = 4,
    parameter integer AW    = 9
) (
    input wire clk_i,

    // The index and word stand for as long as the access lasts. A word beyond WORDS is no part of the entry.
    input  wire          write_i,
    input  wire          read_i,
    input  wire [AW-1:0] index_i,
    input  wire [   5:0] word_i,
    input  wire [  31:0] data_i,
    output reg  [  31:0] data_o,  // two cycles into a read

    output reg                 announce_o,
    output wire [32*WORDS-1:0] entry_o
);
  localparam integer WW = $clog2(WORDS);

  reg written_q;
  reg [WW-1:0] word_q;
  reg exists_q;
  wire [31:0] words[0:(1<<WW)-1];

  for (genvar w = 0; w < 1 << WW; w = w + 1) begin : g_word
    if (w < WORDS) begin : g_ram
      biernic_ram #(.WIDTH(32), .AW(AW)) ram (
          .clk_i,
          .write_i(write_i && word_i == 6'(w)), .write_address_i(index_i), .data_i,
          .read_i(read_i || written_q), .read_address_i(index_i), .data_o(words[w])
      );
      assign entry_o[32*w+:32] = words[w];
    end else begin : g_none
      assign words[w] = 0;
    end
  end

  initial {written_q, announce_o} = 0;

  always @(posedge clk_i) begin
    written_q <= write_i;
    announce_o <= written_q;
    word_q <= word_i[WW-1:0];
    exists_q <= read_i && word_i < 6'(WORDS);
    data_o <= exists_q ? words[word_q] : 0;
  end
endmodule

`default_nettype wire
