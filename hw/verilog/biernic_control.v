// The registers that are not banked: identity, the choice of bank, and the down vector.
`default_nettype none
`include "biernic_defs.vh"

module biernic_control #(
    parameter integer PORTS       = 4,
    parameter integer BSL         = 256,
    parameter integer TABLES      = 16,
    parameter integer ROWS        = 64,
    parameter integer DOWN_BITS   = 32,
    parameter integer ADJACENCIES = 256,
    parameter integer LABELS      = 512,
    parameter integer SESSIONS    = 256,
    parameter integer REPAIR_BITS = 256
) (
    input wire clk_i,
    input wire rst_i,

    input  wire [19:0] address_i,
    input  wire [31:0] data_i,
    input  wire        write_i,
    input  wire        read_i,
    output reg  [31:0] data_o,

    output reg        banked_write_o,  // write_i a cycle later, if the selected bank may be written
    output reg        select_bank_o,
    output reg  [5:0] select_table_o,
    output reg        bank_o,
    output reg        loaded_o,
    input  wire [1:0] banks_used_i,

    input  wire [            PORTS-1:0] link_i,     // from any clock domain
    output reg  [            PORTS-1:0] link_o,
    input  wire [PORTS*2*DOWN_BITS-1:0] watches_i,  // for each port, both banks
    input  wire [        DOWN_BITS-1:0] failed_i,   // from the BFD engine
    output reg  [        DOWN_BITS-1:0] down_o,

    output reg  [15:0] stall_limit_o,
    output reg  [31:0] protos_o,
    output wire        busy_o
);
  wire [9:0] word = address_i[`BN_CONTROL_WORD];
  wire write = write_i && `BN_IN_CONTROL(address_i);
  wire banked = `BN_IN_BANK(address_i) || `BN_IN_TABLE(address_i) || `BN_IN_PORT(address_i)
      || `BN_IN_ADJACENCY(address_i) || `BN_IN_LABEL(address_i) || `BN_IN_ROW(address_i)
      || `BN_IN_NEXT(address_i) || `BN_IN_GRAFT(address_i);

  // An access lasts longer than a frame needs to show in draining_q, so the access after a commit sees the truth.
  // Before the first commit no frame looks at either bank.
  reg draining_q, refused_q;
  wire locked = loaded_o && (select_bank_o == bank_o || draining_q);

  always @(posedge clk_i) begin
    draining_q <= loaded_o && banks_used_i[!bank_o];
    banked_write_o <= write_i && banked && !locked;
    if (write_i && banked && locked) refused_q <= 1'b1;
    if (write) begin
      case (word)
        `BN_COMMIT: if (!refused_q) {loaded_o, bank_o} <= {1'b1, data_i[`BN_COMMIT__BANK]};
        `BN_ACKNOWLEDGE: refused_q <= 1'b0;
        `BN_SELECT: {select_bank_o, select_table_o} <= {data_i[`BN_SELECT__BANK], data_i[`BN_SELECT__TABLE]};
        `BN_STALL: stall_limit_o <= data_i[`BN_STALL__LIMIT];
        `BN_PROTOS: protos_o <= data_i;
        default: ;
      endcase
    end
    if (rst_i) begin
      {banked_write_o, refused_q, loaded_o, bank_o, select_bank_o, select_table_o} <= 0;
      stall_limit_o <= 16'd1000;
      protos_o <= 32'h7e;
    end
  end

  // A down bit stays set until software clears it, so a flapping link cannot flap traffic.
  (* ASYNC_REG = "true" *) reg [PORTS-1:0] link_meta_q;
  reg [DOWN_BITS-1:0] held;
  integer i;

  always @* begin
    held = failed_i;
    for (integer p = 0; p < PORTS; p = p + 1) begin
      if (loaded_o && !link_o[p]) begin
        held = held | (bank_o ? watches_i[DOWN_BITS*(2*p+1)+:DOWN_BITS] : watches_i[DOWN_BITS*2*p+:DOWN_BITS]);
      end
    end
  end

  always @(posedge clk_i) begin
    link_meta_q <= link_i;
    link_o <= link_meta_q;
    for (i = 0; i < DOWN_BITS / 32; i = i + 1) begin
      down_o[32*i+:32] <= held[32*i+:32] | (write && word == 10'(`BN_DOWN_SET + i) ? data_i : 0)
          | down_o[32*i+:32] & ~(write && word == 10'(`BN_DOWN_CLEAR + i) ? data_i : 0);
    end
    if (rst_i) down_o <= 0;
  end

  assign busy_o = link_meta_q != link_o;

  always @(posedge clk_i) begin
    if (read_i) begin
      data_o <= 0;
      if (`BN_IN_CONTROL(address_i)) begin
        case (word)
          `BN_MAGIC: data_o <= `BN_MAGIC_VALUE;
          `BN_VERSION: begin
            data_o[`BN_VERSION__MAJOR] <= 16'(`BN_VERSION_MAJOR);
            data_o[`BN_VERSION__MINOR] <= 16'(`BN_VERSION_MINOR);
          end
          `BN_PORTS: data_o <= PORTS;
          `BN_BSL: data_o <= BSL;
          `BN_TABLES: data_o <= TABLES;
          `BN_ROWS: data_o <= ROWS;
          `BN_DOWN_BITS: data_o <= DOWN_BITS;
          `BN_ADJACENCIES: data_o <= ADJACENCIES;
          `BN_LABELS: data_o <= LABELS;
          `BN_BFD_SESSIONS: data_o <= SESSIONS;
          `BN_REPAIR_BITS: data_o <= REPAIR_BITS;
          `BN_STATUS: begin
            data_o[`BN_STATUS__BANK] <= bank_o;
            data_o[`BN_STATUS__LOADED] <= loaded_o;
            data_o[`BN_STATUS__DRAINING] <= draining_q;
            data_o[`BN_STATUS__REFUSED] <= refused_q;
          end
          `BN_SELECT: {data_o[`BN_SELECT__BANK], data_o[`BN_SELECT__TABLE]} <= {select_bank_o, select_table_o};
          `BN_LINK: data_o <= 32'(link_o);
          `BN_STALL: data_o[`BN_STALL__LIMIT] <= stall_limit_o;
          `BN_PROTOS: data_o <= protos_o;
          default: ;
        endcase
        for (i = 0; i < DOWN_BITS / 32; i = i + 1) if (word == 10'(`BN_DOWN + i)) data_o <= down_o[32*i+:32];
      end
    end
  end

  wire unused = &address_i[1:0];
endmodule

`default_nettype wire
