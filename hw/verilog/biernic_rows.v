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

  // A row's condition and whereabouts, from the lowest bit: value, care, buckets, port, joined.
  localparam integer CARE = DOWN_BITS, BUCKETS = 2 * DOWN_BITS, PORT = BUCKETS + 16;
  wire [15:0] bucket = 16'd1 << bucket_i;

  // After this stage every row knows whether it hits. Each row is RAM that is as deep as there are tables.
  reg valid_q;
  reg [ROWS-1:0] meets_q, holds_q;
  reg [(PW+1)*ROWS-1:0] planes_q;  // one for each bit of {joined, port}

  for (genvar r = 0; r < ROWS; r = r + 1) begin : g_row
    (* ram_style = "distributed" *) reg [BSL-1:0] masks[0:(1<<TW)-1];
    (* ram_style = "distributed" *) reg [PORT+PW:0] conditions[0:(1<<TW)-1];
    integer b;

    always @(posedge clk_i) begin
      if (valid_i) begin
        meets_q[r] <= |(masks[table_i] & bits_i);
        holds_q[r] <= |(conditions[table_i][BUCKETS+:16] & bucket)
            && ((conditions[table_i][0+:DOWN_BITS] ^ down_i) & conditions[table_i][CARE+:DOWN_BITS]) == 0;
        for (b = 0; b <= PW; b = b + 1) planes_q[b*ROWS+r] <= conditions[table_i][PORT+b];
      end
      if (write_i && write_row_i == $clog2(ROWS)'(r)) begin
        masks[write_table_i] <= write_mask;
        conditions[write_table_i] <= {joined_i, write_port, buckets_i, care_i, value_i};
      end
    end
  end

  wire [PW*ROWS-1:0] port_planes = planes_q[0+:PW*ROWS];
  wire [ROWS-1:0] joined_plane = planes_q[PW*ROWS+:ROWS];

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
  wire [ROWS-1:0] hit = meets_q & holds_q;
  integer p;

  always @(posedge clk_i) begin
    valid_q <= valid_i;
    if (valid_q) begin
      for (p = 0; p < N; p = p + 1) hits_o[p*ROWS+:ROWS] <= hit & of_port(port_planes, PW'(p));
      for (p = 0; p <= N; p = p + 1) ports_o[p] <= |(hit & of_port(port_planes, PW'(p)));
      ends_o <= hit & ~followed(hit, joined_plane);
      repair_o <= |(hit & of_port(port_planes, PW'(REPAIR)));
      grafts_o <= hit & of_port(port_planes, PW'(GRAFT));
    end
  end

  wire unused = &kind_i;
endmodule

`default_nettype wire
