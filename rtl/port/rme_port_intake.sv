// Takes the AR or AW channel and decodes its bursts.
//
// A burst is offered in the cycle of its handshake. If it is not taken, it waits in a skid register,
// so that ready_o comes from a flip-flop.
`include "rme_assert.svh"

module rme_port_intake
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
#(
    parameter bit IsWrite = 1'b0,
    parameter bit IsDevice = 1'b0,
    parameter int unsigned DataWidth = 128,
    parameter int unsigned MecidWidth = 8,
    parameter bit Mte = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,
    input port_config_t config_i,
    input logic open_i,
    input logic epoch_i,

    input  logic      valid_i,
    output logic      ready_o,
    input  axi_addr_t addr_i,

    output logic   valid_o,
    input  logic   take_i,
    output burst_t burst_o,

    // The GPC's check, made as the burst is taken
    output logic   check_valid_o,
    output query_t check_o
);

  localparam logic [2:0] FullSize = 3'($clog2(DataWidth / 8));

  logic held_q, held_epoch_q;
  axi_addr_t held_addr_q;

  function automatic burst_t decode(axi_addr_t a);
    logic is_cmo = IsWrite && a.snoop == SnoopCmo;

    // From the first beat's address to the last one's.
    logic [14:0] extent = 15'(a.len) << a.size;
    logic aligned = (a.addr[6:0] & ~(7'h7F << a.size)) == '0;
    logic good_incr = a.burst == BurstIncr && (is_cmo || extent <= {3'b0, ~a.addr[PageShift-1:0]});
    logic good_wrap = a.burst == BurstWrap && a.len inside {8'd1, 8'd3, 8'd7, 8'd15} && aligned;
    logic good_fixed = a.burst == BurstFixed && a.len < 8'd16;

    logic [31:0] megabyte = a.addr[PaBits-1:20];
    logic covered = megabyte >= config_i.tag_cover_base && {1'b0, megabyte} < config_i.tag_cover_end;
    logic good_tags = Mte && a.tagop == (IsWrite ? TagUpdate : TagFetch) && a.size == FullSize && covered;
    logic good_access = a.snoop == '0 && (!IsWrite || a.cmo == '0) && (a.tagop == '0 || good_tags);
    logic good_clean = a.cmo == CmoCleanInvalidPopa && a.tagop == '0;

    logic supported = a.size <= FullSize && (good_incr || good_wrap || good_fixed) &&
        (is_cmo ? good_clean : good_access) && !(IsDevice && (is_cmo || a.pas == PasRoot));

    burst_t burst;
    {burst.page, burst.offset} = a.addr;
    burst.moving = a.burst == BurstIncr ? '1 : a.burst == BurstWrap ? page_offset_t'(extent) : '0;
    burst.id = a.id;
    burst.mecid = a.pas == PasRealm ? mecid_t'(a.mecid[MecidWidth-1:0]) : '0;
    burst.len = is_cmo ? '0 : a.len;
    burst.more_lines = stays_in_line(burst.moving) ? '0 :
        6'(extent + 15'(a.addr[LineOffsetBits-1:0]) >> LineOffsetBits);
    burst.size = a.size;
    burst.pas = a.pas;
    burst.op = is_cmo ? (a.cmo_poe ? LineCleanPoe : LineCleanPopa) : IsWrite ? LineWrite : LineRead;
    burst.tags = Mte && (is_cmo ? a.cmo_tags : a.tagop != '0);
    burst.refusal = !supported ? CauseUnsupported : !open_i ? CausePortClosed : CauseNone;
    burst.checked = supported && open_i && !is_cmo;
    burst.no_key = !burst.tags && config_i.key_missing[a.pas];
    burst.early = !IsWrite && config_i.early_reads && burst.checked && !burst.tags && !burst.no_key;
    burst.epoch = held_q ? held_epoch_q : epoch_i;
    return burst;
  endfunction

  assign valid_o = held_q || valid_i;

  always_comb begin
    burst_o = '0;
    if (valid_o) burst_o = decode(held_q ? held_addr_q : addr_i);
  end

  assign check_valid_o = take_i && burst_o.checked;
  // ready_o is a flip-flop of its own, so that the TLB's lookup does not wait for held_q's many loads.
  assign check_o = ready_o ?
      {addr_i.pas, addr_i.addr[PaBits-1:PageShift]} : {held_addr_q.pas, held_addr_q.addr[PaBits-1:PageShift]};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      held_q  <= 1'b0;
      ready_o <= 1'b1;
    end else begin
      held_q  <= valid_o && !take_i;
      ready_o <= !valid_o || take_i;
    end
  end

  always_ff @(posedge clk_i) begin
    if (valid_i && ready_o) begin
      held_addr_q  <= addr_i;
      held_epoch_q <= epoch_i;
    end
  end

  `RME_ASSERT(TakenOnlyIfOffered, !take_i || valid_o)

endmodule
