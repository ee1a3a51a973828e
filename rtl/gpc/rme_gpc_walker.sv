// Settles one check at a time: by a second look in the TLB, or by walking the GPT.
//
//   Idle -> Probe -> Lookup -> Request -> Await -> Decode -> Idle
//                                 ^-- Table descriptor --'
//
// A walk uses the registers as they were at its probe. Descriptors are read as Root reads on the
// line bus. A walk that a TLBI overlaps may have read the old descriptor: it still answers its own
// access, which the sync waits for, but caches nothing.
`include "rme_assert.svh"

module rme_gpc_walker
  import rme_pkg::*;
  import rme_gpc_pkg::*;
#(
    parameter int unsigned TableEntries = 4
) (
    input logic clk_i,
    input logic rst_ni,
    input gpt_layout_t layout_i,

    output logic      idle_o,
    input  logic      start_i,
    input  query_t    query_i,
    output logic      done_o,
    output syndrome_t syndrome_o,
    // Once for each walk that the TLB did not answer.
    output logic      walked_o,

    output logic     probe_valid_o,
    output query_t   probe_o,
    input  verdict_t tlb_verdict_i,

    output logic  fill_valid_o,
    output leaf_t fill_o,

    input logic        tlbi_valid_i,
    input tlbi_range_t tlbi_i,

    output logic       read_valid_o,
    input  logic       read_ready_i,
    output line_addr_t read_addr_o,
    input  logic       read_done_i,
    input  logic       read_error_i,
    input  line_data_t read_data_i
);

  localparam int unsigned PlaceBits = $clog2(LineBits / $bits(descriptor_t));

  typedef enum logic [2:0] {
    Idle,
    Probe,
    Lookup,
    Request,
    Await,
    Decode
  } state_e;

  state_e state_q, state_d;
  gpt_layout_t layout_q;
  page_t page_q, l1_base_q;
  pas_e pas_q;
  logic level_q, stale_q, aborted_q;
  descriptor_t descriptor_q;

  // Anything wider than a Granules descriptor goes only with a TLBI that also covers the page.
  logic stale;
  assign stale = stale_q || tlbi_valid_i && overlaps(
      page_q, granules_span(Granule64K), tlbi_i.base, tlbi_i.size
  );

  descriptor_addr_t address;
  always_comb begin
    address = '0;
    if (state_q inside {Request, Await}) begin
      if (level_q) address = l1_address(layout_q.pgs, layout_q.l0gptsz, l1_base_q, page_q);
      else address = l0_address(layout_q.pps, layout_q.l0gptsz, layout_q.l0_base, page_q);
    end
  end

  logic uniform, is_leaf, is_table;
  syndrome_t syndrome;
  assign uniform = is_uniform(descriptor_q[3:0]);

  always_comb begin
    is_leaf  = 1'b0;
    is_table = 1'b0;
    syndrome = walk_fault(level_q);
    fill_o   = '0;
    if (state_q == Decode) begin
      fill_o.page = page_q;
      fill_o.level = level_q;
      fill_o.granule = uniform ? GranuleNone : layout_q.pgs;
      fill_o.gpis = {descriptor_q[63:4], uniform ? descriptor_q[7:4] : descriptor_q[3:0]};
      if (aborted_q) begin
        syndrome = external_abort(level_q);
      end else if (!level_q) begin
        is_leaf = block_valid(descriptor_q);
        fill_o.span = l0_span(layout_q.l0gptsz);
        if (table_valid(layout_q.pgs, layout_q.l0gptsz, descriptor_q)) begin
          is_table = fits_in(descriptor_q[51:12], protected_size(layout_q.pps));
          syndrome = AddressSizeFault;
        end
      end else if (uniform) begin
        is_leaf = contiguous_valid(descriptor_q[63:4]);
        fill_o.span = contiguous_span(descriptor_q[9:8]);
      end else begin
        is_leaf = granules_valid(descriptor_q);
        fill_o.span = granules_span(layout_q.pgs);
      end
      if (is_leaf) begin
        syndrome = admits(fill_o.gpis[4*gpi_index(page_q, fill_o.granule)+:4], pas_q) ? Pass :
            protection_fault(level_q);
      end
    end
  end

  logic  table_hit;
  page_t table_l1_base;

  rme_gpc_table_cache #(
      .Entries(TableEntries)
  ) u_tables (
      .clk_i,
      .rst_ni,
      .l0gptsz_i(layout_i.l0gptsz),
      .page_i(page_q),
      .lookup_valid_i(state_q == Lookup),
      .hit_o(table_hit),
      .l1_base_o(table_l1_base),
      .fill_valid_i(is_table && !stale),
      .fill_l1_base_i(descriptor_q[51:12]),
      .tlbi_valid_i,
      .tlbi_i
  );

  // Without the Root key no descriptor can be read, which Decode takes as an abort.
  always_comb begin
    case (state_q)
      Idle: state_d = start_i ? Probe : Idle;
      Probe: state_d = Lookup;
      Lookup: state_d = tlb_verdict_i.known ? Idle : layout_q.root_key ? Request : Decode;
      Request: state_d = read_ready_i ? Await : Request;
      Await: state_d = read_done_i ? Decode : Await;
      default: state_d = is_table ? Request : Idle;
    endcase
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) state_q <= Idle;
    else state_q <= state_d;
  end

  always_ff @(posedge clk_i) begin
    stale_q <= stale && state_q != Probe;
    if (start_i) {pas_q, page_q} <= query_i;
    if (state_q == Probe) layout_q <= layout_i;
    if (state_q == Lookup) begin
      level_q   <= table_hit;
      l1_base_q <= table_l1_base;
      aborted_q <= !layout_q.root_key;
    end
    if (read_done_i) begin
      descriptor_q <= read_data_i[64*address[PlaceBits-1:0]+:64];
      aborted_q <= read_error_i;
    end
    if (is_table) begin
      level_q   <= 1'b1;
      l1_base_q <= descriptor_q[51:12];
    end
  end

  assign idle_o = state_q == Idle;
  assign probe_valid_o = state_q == Probe;
  assign probe_o = '{pas: pas_q, page: page_q};
  assign done_o = state_q == Lookup && tlb_verdict_i.known || state_q == Decode && !is_table;
  assign syndrome_o = state_q == Lookup ? tlb_verdict_i.syndrome : syndrome;
  assign walked_o = state_q == Lookup && !tlb_verdict_i.known;
  assign fill_valid_o = is_leaf && !stale;
  assign read_valid_o = state_q == Request;
  assign read_addr_o = address[$bits(address)-1:PlaceBits];

  `RME_ASSERT(StartsWhenIdle, !start_i || idle_o)
  `RME_ASSERT(DescriptorWasAskedFor, !read_done_i || state_q == Await)

endmodule
