// Decodes TLBIs for every port's GPC, and runs syncs.
//
// A TLBI is accepted in any cycle and has left the TLBs at the end of the next. One with a reserved
// size or a misaligned base removes nothing, as the architecture allows.
//
// Every access carries the epoch in which it was accepted. A sync changes the epoch in its first
// cycle and ends, one cycle later at the soonest, when nothing of the old epoch is left.
`include "rme_assert.svh"

module rme_tlbi_unit
  import rme_pkg::*;
  import rme_gpc_pkg::*;
#(
    parameter int unsigned NumPePorts = 2,
    parameter int unsigned NumPorts   = 3
) (
    input logic clk_i,
    input logic rst_ni,
    input granule_e pgs_i,

    input  logic  tlbi_valid_i,
    input  tlbi_t tlbi_i,
    input  logic  sync_valid_i,
    output logic  sync_ready_o,

    output logic        [NumPorts-1:0] range_valid_o,
    output tlbi_range_t                range_o,
    output logic                       epoch_o,
    input  logic        [NumPorts-1:0] draining_i
);

  localparam logic [3:0] LargestSize = 4'd9;
  localparam logic [NumPorts-1:0] PePorts = NumPorts'(2 ** NumPePorts - 1);

  function automatic page_t range_size(logic [3:0] size);
    case (size)
      4'd0: return size_of(12);
      4'd1: return size_of(14);
      4'd2: return size_of(16);
      4'd3: return size_of(21);
      4'd4: return size_of(25);
      4'd5: return size_of(29);
      4'd6: return size_of(30);
      4'd7: return size_of(34);
      4'd8: return size_of(36);
      default: return size_of(39);
    endcase
  endfunction

  logic [NumPorts-1:0] reached;
  tlbi_range_t range;

  always_comb begin
    reached = '0;
    range   = '{tables: tlbi_i.op != TlbiRpalos, base: '0, size: '1};
    if (tlbi_valid_i) begin
      if (tlbi_i.op == TlbiPaall) begin
        reached = NumPorts'(1) << tlbi_i.pe & PePorts;
      end else if (tlbi_i.op == TlbiPaallos) begin
        reached = '1;
      end else begin
        range.base = tlbi_i.operand[39:0] & ~granule_size(pgs_i);
        range.size = range_size(tlbi_i.operand[47:44]) | granule_size(pgs_i);
        if (tlbi_i.operand[47:44] <= LargestSize && pgs_i != GranuleNone &&
            (range.base & range.size) == '0) begin
          reached = '1;
        end
      end
    end
  end

  logic unused_operand;
  assign unused_operand = ^{tlbi_i.operand[63:48], tlbi_i.operand[43:40]};

  logic syncing_q;
  assign sync_ready_o = syncing_q && draining_i == '0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      range_valid_o <= '0;
      syncing_q <= 1'b0;
      epoch_o <= 1'b0;
    end else begin
      range_valid_o <= reached;
      syncing_q <= sync_valid_i && !sync_ready_o;
      if (sync_valid_i && !syncing_q) epoch_o <= !epoch_o;
    end
  end

  always_ff @(posedge clk_i) begin
    if (tlbi_valid_i) range_o <= range;
  end

  `RME_ASSERT(SyncIsHeldUntilItEnds, !syncing_q || sync_valid_i)
  `RME_ASSERT(OnlyASyncDrains, syncing_q || draining_i == '0)

endmodule
