// The replication unit: compares a BitString and the down vector with all rows of one table at once.
// Results come two cycles after valid_i.
`default_nettype none
`include "biernic_defs.vh"

module biernic_rows #(
    parameter integer N         = 5,
    parameter integer BSL       = 256,
    parameter integer ROWS      = 64,
    parameter integer DOWN_BITS = 32,
    parameter integer TW        = 5    // bits of {bank, table}
) (
    input wire clk_i,

    input wire                    write_i,
    input wire [          TW-1:0] write_table_i,
    input wire [$clog2(ROWS)-1:0] write_row_i,
    input wire [            31:0] kind_i,
    input wire [         BSL-1:0] mask_i,
    input wire [   DOWN_BITS-1:0] value_i,
    input wire [   DOWN_BITS-1:0] care_i,
    input wire [            15:0] buckets_i,
    input wire [             4:0] port_i,
    input wire                    joined_i,

    input wire                 valid_i,
    input wire [       TW-1:0] table_i,
    input wire [      BSL-1:0] bits_i,
    input wire [          3:0] bucket_i,
    input wire [DOWN_BITS-1:0] down_i,

    output reg [N*ROWS-1:0] hits_o,   // for each port, its rows that hit
    output reg [  ROWS-1:0] ends_o,   // the last row that hits, of each copy
    output reg [       N:0] ports_o,  // ports with a hit; above them, the null next hop
    output reg              repair_o, // a row that asks for BIER-TE fast reroute hit
    output reg [  ROWS-1:0] grafts_o  // the graft rows that hit
);
  // The two kinds of row that send nothing have the port numbers above the null next hop's.
  localparam integer REPAIR = N + 1, GRAFT = N + 2, PW = $clog2(N + 3);

  wire [31:0] code = 32'(kind_i[`BN_ROW_KIND__CODE]);
  wire [PW-1:0] write_port = code == `BN_ROW_REPAIR ? PW'(REPAIR) : code == `BN_ROW_GRAFT ? PW'(GRAFT)
      : port_i < 5'(N) ? port_i[PW-1:0] : PW'(N);
  wire [BSL-1:0] write_mask = code == `BN_ROW_FORWARD ? mask_i : BSL'(1) << kind_i[`BN_ROW_KIND__POSITION];

  // A row, from the lowest bit: mask, value, care, buckets, port.
  localparam integer VALUE = BSL, CARE = VALUE + DOWN_BITS, BUCKETS = CARE + DOWN_BITS, PORT = BUCKETS + 16;
  // The wide comparisons end in the next stage, which has logic levels to spare.
  localparam integer MASK_PARTS = (BSL + 95) / 96, DOWN_PARTS = DOWN_BITS / 32;

  // After this stage the rows that serve the packet's bucket are compared. The rest, and so all unused rows, stand
  // still. Each row is RAM that is as deep as there are tables.
  reg valid_q;
  reg [ROWS-1:0] serves_q, joined_q;
  reg [MASK_PARTS*ROWS-1:0] meets_q;
  reg [DOWN_PARTS*ROWS-1:0] holds_q;
  reg [PW*ROWS-1:0] ports_q;  // a plane for each bit of the port

  for (genvar r = 0; r < ROWS; r = r + 1) begin : g_row
    (* ram_style = "distributed" *) reg [PORT+PW-1:0] row[0:(1<<TW)-1];
    integer i;

    always @(posedge clk_i) begin : compare
      reg [31:0] both;
      if (valid_i) begin
        if (|(row[table_i][BUCKETS+:16] & 16'd1 << bucket_i)) begin
          serves_q[r] <= 1'b1;
          // Three pairs of bits fill a LUT, which synthesis finds only if they are written together.
          for (i = 0; i < BSL / 32; i = i + 1) begin
            if (i % 3 == 0) both = 0;
            both = both | row[table_i][32*i+:32] & bits_i[32*i+:32];
            if (i % 3 == 2 || i == BSL / 32 - 1) meets_q[i/3*ROWS+r] <= |both;
          end
          for (i = 0; i < DOWN_PARTS; i = i + 1) begin
            holds_q[i*ROWS+r] <= ((row[table_i][VALUE+32*i+:32] ^ down_i[32*i+:32]) & row[table_i][CARE+32*i+:32]) == 0;
          end
          for (i = 0; i < PW; i = i + 1) ports_q[i*ROWS+r] <= row[table_i][PORT+i];
        end else begin
          serves_q[r] <= 1'b0;
        end
      end
      if (write_i) begin
        if (write_row_i == $clog2(ROWS)'(r)) row[write_table_i] <= {write_port, buckets_i, care_i, value_i, write_mask};
      end
    end
  end

  // A run of joined rows passes through those that stand still.
  (* ram_style = "distributed" *) reg [ROWS-1:0] joins[0:(1<<TW)-1];

  always @(posedge clk_i) begin
    if (valid_i) joined_q <= joins[table_i];
    if (write_i) joins[write_table_i][write_row_i] <= joined_i;
  end

  function automatic [ROWS-1:0] of_port(input [PW*ROWS-1:0] planes, input [PW-1:0] port);
    integer b;
    begin
      of_port = {ROWS{1'b1}};
      for (b = 0; b < PW; b = b + 1) of_port = of_port & (port[b] ? planes[b*ROWS+:ROWS] : ~planes[b*ROWS+:ROWS]);
    end
  endfunction

  // The rows that have a hit further on in their run of joined rows, by a parallel prefix.
  function automatic [ROWS-1:0] followed(input [ROWS-1:0] hit, input [ROWS-1:0] joined);
    reg [ROWS-1:0] reaches;
    integer step;
    begin
      reaches  = joined >> 1;
      followed = reaches & hit >> 1;
      for (step = 1; step < ROWS; step = step * 2) begin
        followed = followed | (reaches & followed >> step);
        reaches  = reaches & reaches >> step;
      end
    end
  endfunction

  // After this stage the hits are sorted by port and cut into copies.
  always @(posedge clk_i) begin : sort
    reg [ROWS-1:0] hit;
    integer p;
    valid_q <= valid_i;
    if (valid_q) begin
      hit = 0;
      for (p = 0; p < MASK_PARTS; p = p + 1) hit = hit | meets_q[p*ROWS+:ROWS];
      for (p = 0; p < DOWN_PARTS; p = p + 1) hit = hit & holds_q[p*ROWS+:ROWS];
      hit = hit & serves_q;
      for (p = 0; p < N; p = p + 1) hits_o[p*ROWS+:ROWS] <= hit & of_port(ports_q, PW'(p));
      for (p = 0; p <= N; p = p + 1) ports_o[p] <= |(hit & of_port(ports_q, PW'(p)));
      ends_o <= hit & ~followed(hit, joined_q);
      repair_o <= |(hit & of_port(ports_q, PW'(REPAIR)));
      grafts_o <= hit & of_port(ports_q, PW'(GRAFT));
    end
  end

  wire unused = &kind_i;
endmodule

`default_nettype wire
