// Cached level 0 Table descriptors, which save a walk its first read.
//
// One page is both looked up, in the same cycle, and filled. RPALOS leaves these entries alone; the
// other TLBIs take those that lie wholly in their range.
module rme_gpc_table_cache
  import rme_gpc_pkg::*;
#(
    parameter int unsigned Entries = 4
) (
    input logic clk_i,
    input logic rst_ni,
    input logic [3:0] l0gptsz_i,
    input page_t page_i,

    input  logic  lookup_valid_i,
    output logic  hit_o,
    output page_t l1_base_o,

    input logic  fill_valid_i,
    input page_t fill_l1_base_i,

    input logic        tlbi_valid_i,
    input tlbi_range_t tlbi_i
);

  logic [Entries-1:0] live_q;
  logic [$clog2(Entries)-1:0] victim_q;
  page_t page_q[Entries];
  page_t l1_base_q[Entries];

  page_t span;
  assign span = l0_span(l0gptsz_i);

  // Only a miss is filled, so one entry hits at the most.
  always_comb begin
    hit_o = 1'b0;
    l1_base_o = '0;
    if (lookup_valid_i) begin
      for (int e = 0; e < Entries; e++) begin
        if (live_q[e] && fits_in(page_i ^ page_q[e], span)) begin
          hit_o = 1'b1;
          l1_base_o |= l1_base_q[e];
        end
      end
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      live_q   <= '0;
      victim_q <= '0;
    end else begin
      if (tlbi_valid_i && tlbi_i.tables && fits_in(span, tlbi_i.size)) begin
        for (int e = 0; e < Entries; e++)
        if (overlaps(page_q[e], span, tlbi_i.base, tlbi_i.size)) live_q[e] <= 1'b0;
      end
      if (fill_valid_i) begin
        live_q[victim_q] <= 1'b1;
        victim_q <= victim_q + 1'b1;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (fill_valid_i) begin
      page_q[victim_q] <= page_i;
      l1_base_q[victim_q] <= fill_l1_base_i;
    end
  end

endmodule
