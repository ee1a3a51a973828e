// A fully associative TLB of Block, Contiguous and Granules descriptors, each kept at its full span.
//
// Latency:      a verdict follows its lookup by one cycle and holds until that port's next lookup.
//               It is known if the registers decide it or an entry hits.
// Overlaps:     entries may overlap while firmware re-encodes a range. An access passes if any admits it.
// Invalidation: takes the GPIs whose granule, or Block or Contiguous span, lies wholly in the range.
//               A lookup in the same cycle still sees them.
// The caller:   does not fill with a descriptor that a TLBI has overlapped since it was read.
`include "rme_assert.svh"

module rme_gpc_tlb
  import rme_pkg::*;
  import rme_gpc_pkg::*;
#(
    parameter int unsigned Entries = 8
) (
    input logic clk_i,
    input logic rst_ni,
    input gpc_limits_t limits_i,

    // A port for each channel, and above them the walker's
    input  logic     [Channels:0] lookup_valid_i,
    input  queries_t              channel_query_i,
    input  query_t                walker_query_i,
    output verdict_t [Channels:0] verdict_o,

    input logic  fill_valid_i,
    input leaf_t fill_i,

    input logic  tlbi_valid_i,
    input page_t tlbi_base_i,
    input page_t tlbi_size_i
);

  localparam int unsigned IndexBits = $clog2(Entries);
  typedef logic [IndexBits-1:0] index_t;
  typedef logic [GranulesPerDescriptor-1:0] gpi_set_t;

  gpi_set_t [Entries-1:0] live_q;
  page_t page_q[Entries];
  page_t span_q[Entries];
  granule_e granule_q[Entries];
  logic level_q[Entries];
  descriptor_t gpis_q[Entries];
  index_t next_victim_q;

  function automatic logic covers(index_t e, page_t page);
    return fits_in(page ^ page_q[e], span_q[e]);
  endfunction

  function automatic verdict_t look_up(page_t page, pas_e pas);
    verdict_t from_registers = precheck(limits_i, page, pas);
    logic [Entries-1:0] hit = '0, admitted = '0, level = '0;
    for (int e = 0; e < Entries; e++) begin
      if (covers(index_t'(e), page)) begin
        logic [3:0] index = gpi_index(page, granule_q[e]);
        hit[e] = live_q[e][index];
        admitted[e] = live_q[e][index] && admits(gpis_q[e][4*index+:4], pas);
        level[e] = live_q[e][index] && level_q[e];
      end
    end
    return from_registers.known ? from_registers : {|hit, |admitted ? Pass : protection_fault(|level)};
  endfunction

  // The GPIs of an entry that the TLBI takes.
  function automatic gpi_set_t invalidated(index_t e);
    page_t unit = granule_q[e] == GranuleNone ? span_q[e] : granule_size(granule_q[e]);
    logic [3:0] first = gpi_index(tlbi_base_i, granule_q[e]);
    logic [3:0] spread = gpi_index(tlbi_size_i, granule_q[e]);
    gpi_set_t taken = '0;
    if (overlaps(page_q[e], span_q[e], tlbi_base_i, tlbi_size_i) && fits_in(unit, tlbi_size_i)) begin
      for (int i = 0; i < GranulesPerDescriptor; i++) taken[i] = (4'(i) & ~spread) == first;
    end
    return taken;
  endfunction

  // What is left of the same descriptor gives way first, then an empty entry, then each in turn.
  index_t victim;
  always_comb begin
    victim = next_victim_q;
    if (fill_valid_i) begin
      for (int e = 0; e < Entries; e++) if (live_q[e] == '0) victim = index_t'(e);
      for (int e = 0; e < Entries; e++)
      if (live_q[e] != '0 && covers(index_t'(e), fill_i.page)) victim = index_t'(e);
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      live_q <= '0;
      next_victim_q <= '0;
    end else begin
      if (tlbi_valid_i) begin
        for (int e = 0; e < Entries; e++) live_q[e] <= live_q[e] & ~invalidated(index_t'(e));
      end
      if (fill_valid_i) begin
        live_q[victim] <= fill_i.granule == GranuleNone ? gpi_set_t'(1) : '1;
        if (victim == next_victim_q) next_victim_q <= next_victim_q + 1'b1;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (fill_valid_i) begin
      page_q[victim] <= fill_i.page;
      span_q[victim] <= fill_i.span;
      granule_q[victim] <= fill_i.granule;
      level_q[victim] <= fill_i.level;
      gpis_q[victim] <= fill_i.gpis;
    end
  end

  always_ff @(posedge clk_i) begin
    for (int c = 0; c < Channels; c++) begin
      if (lookup_valid_i[c]) verdict_o[c] <= look_up(channel_query_i[c].page, channel_query_i[c].pas);
    end
    if (lookup_valid_i[Channels]) verdict_o[Channels] <= look_up(walker_query_i.page, walker_query_i.pas);
  end

  `RME_ASSERT(FillIsNotUnderTlbi, !(fill_valid_i && tlbi_valid_i) || !overlaps(fill_i.page, '0, tlbi_base_i,
                                                                               tlbi_size_i))

endmodule
