// The rules of the granule protection check, as pure functions (Arm ARM, chapter D9).
//
// Addresses are 4KB page numbers. A size is the mask of the page bits inside it, so that 4KB is 0.
package rme_gpc_pkg;
  import rme_pkg::*;

  localparam int unsigned PageShift = 12;
  localparam int unsigned GranulesPerDescriptor = 16;

  typedef logic [PaBits-PageShift-1:0] page_t;
  typedef logic [3:0] gpi_t;
  typedef logic [63:0] descriptor_t;
  // A descriptor's address, in units of its eight bytes.
  typedef logic [PaBits-4:0] descriptor_addr_t;

  // GPCCR_EL3.PGS. A TLB entry with one GPI for its whole span carries the reserved value.
  typedef enum logic [1:0] {
    Granule4K   = 2'd0,
    Granule64K  = 2'd1,
    Granule16K  = 2'd2,
    GranuleNone = 2'd3
  } granule_e;

  // What the checks that need no descriptor take from GPCCR_EL3 and GPTBR_EL3.
  typedef struct packed {
    logic       enable;
    logic       invalid;
    logic       base_too_high;
    logic [2:0] pps;
  } gpc_limits_t;

  // What a walk takes from them, and whether it can read Root memory.
  typedef struct packed {
    logic [2:0] pps;
    granule_e   pgs;
    logic [3:0] l0gptsz;
    page_t      l0_base;
    logic       root_key;
  } gpt_layout_t;

  typedef struct packed {
    gpc_limits_t limits;
    gpt_layout_t layout;
  } gpc_config_t;

  typedef struct packed {
    pas_e  pas;
    page_t page;
  } query_t;

  // A port checks reads and writes side by side.
  localparam int unsigned Channels = 2;
  typedef query_t queries_t[Channels];

  // The syndrome counts only if it is known; if not, the check needs a walk.
  typedef struct packed {
    logic      known;
    syndrome_t syndrome;
  } verdict_t;

  // A Block, Contiguous or Granules descriptor, as the TLB takes it.
  typedef struct packed {
    page_t       page;     // Any page of the span.
    page_t       span;
    granule_e    granule;
    logic        level;
    descriptor_t gpis;     // With GranuleNone, only the lowest counts.
  } leaf_t;

  // A decoded TLBI. Invalidating everything is a range as large as the address space.
  typedef struct packed {
    logic  tables;  // Cached level 0 Table descriptors go too.
    page_t base;
    page_t size;
  } tlbi_range_t;

  localparam syndrome_t Pass = '{cause: CauseNone, gpcsc: 6'h00};
  localparam syndrome_t AddressSizeFault = '{cause: CauseAddressSize, gpcsc: 6'h00};

  function automatic syndrome_t walk_fault(logic level);
    return {CauseWalk, 5'b00010, level};
  endfunction

  function automatic syndrome_t protection_fault(logic level);
    return {CauseGpf, 5'b00110, level};
  endfunction

  function automatic syndrome_t external_abort(logic level);
    return {CauseExternalAbort, 5'b01010, level};
  endfunction

  // Sizes ------------------------------------------------------------------------------------------

  function automatic page_t size_of(int unsigned address_bits);
    return ~('1 << (address_bits - PageShift));
  endfunction

  function automatic page_t protected_size(logic [2:0] pps);
    case (pps)
      3'd0: return size_of(32);
      3'd1: return size_of(36);
      3'd2: return size_of(40);
      3'd3: return size_of(42);
      3'd4: return size_of(44);
      3'd5: return size_of(48);
      default: return size_of(52);
    endcase
  endfunction

  function automatic page_t granule_size(granule_e granule);
    return page_t'({{2{granule == Granule64K}}, {2{granule != Granule4K}}});
  endfunction

  function automatic page_t granules_span(granule_e granule);
    return granule_size(granule) << 4 | page_t'(4'hF);
  endfunction

  function automatic page_t l0_span(logic [3:0] l0gptsz);
    return ~(~size_of(30) << l0gptsz);
  endfunction

  function automatic page_t contiguous_span(logic [1:0] contig);
    return contig == 2'd1 ? size_of(21) : contig == 2'd2 ? size_of(25) : size_of(29);
  endfunction

  function automatic logic overlaps(page_t page, page_t span, page_t base, page_t size);
    return ((page ^ base) & ~(span | size)) == '0;
  endfunction

  function automatic logic fits_in(page_t inner, page_t outer);
    return (inner & ~outer) == '0;
  endfunction

  // Lookup -----------------------------------------------------------------------------------------

  function automatic page_t to_granules(page_t page, granule_e granule);
    return granule == Granule4K ? page : granule == Granule16K ? page >> 2 : page >> 4;
  endfunction

  function automatic logic [3:0] gpi_index(page_t page, granule_e granule);
    return granule == GranuleNone ? 4'd0 : 4'(to_granules(page, granule));
  endfunction

  // A misaligned base is no fault: its low bits count as zero.
  function automatic descriptor_addr_t l0_address(logic [2:0] pps, logic [3:0] l0gptsz, page_t l0_base,
                                                  page_t page);
    descriptor_addr_t last_index = descriptor_addr_t'(protected_size(pps)) >> 18 >> l0gptsz;
    return {l0_base, 9'b0} & ~last_index | descriptor_addr_t'(page) >> 18 >> l0gptsz;
  endfunction

  function automatic descriptor_addr_t l1_address(granule_e pgs, logic [3:0] l0gptsz, page_t l1_base,
                                                  page_t page);
    page_t index = to_granules(page & l0_span(l0gptsz), pgs) >> 4;
    return {l1_base, 9'b0} | descriptor_addr_t'(index);
  endfunction

  function automatic logic gpi_valid(gpi_t gpi);
    return gpi == 4'b0000 || gpi == 4'b1111 || gpi[3:2] == 2'b10;
  endfunction

  function automatic logic admits(gpi_t gpi, pas_e pas);
    return gpi == 4'b1111 || gpi == {2'b10, pas};
  endfunction

  // The checks that need no descriptor, in their order of priority.
  function automatic verdict_t precheck(gpc_limits_t limits, page_t page, pas_e pas);
    verdict_t verdict = '{known: 1'b1, syndrome: Pass};
    if (limits.enable) begin
      if (limits.invalid) verdict.syndrome = walk_fault(1'b0);
      else if (!fits_in(page, protected_size(limits.pps)))
        verdict.syndrome = pas == PasNonSecure ? Pass : protection_fault(1'b0);
      else if (limits.base_too_high) verdict.syndrome = AddressSizeFault;
      else verdict.known = 1'b0;
    end
    return verdict;
  endfunction

  // Descriptors ------------------------------------------------------------------------------------

  // Block at level 0, Contiguous at level 1.
  function automatic logic is_uniform(logic [3:0] kind);
    return kind == 4'b0001;
  endfunction

  function automatic logic block_valid(descriptor_t descriptor);
    return is_uniform(descriptor[3:0]) && descriptor[63:8] == '0 && gpi_valid(descriptor[7:4]);
  endfunction

  function automatic logic table_valid(granule_e pgs, logic [3:0] l0gptsz, descriptor_t descriptor);
    page_t table_size = to_granules(l0_span(l0gptsz), pgs) >> 13;
    return descriptor[11:0] == 12'h003 && descriptor[63:52] == '0 && (descriptor[51:12] & table_size) == '0;
  endfunction

  function automatic logic contiguous_valid(logic [63:4] descriptor);
    return descriptor[63:10] == '0 && descriptor[9:8] != 2'd0 && gpi_valid(descriptor[7:4]);
  endfunction

  // One reserved GPI spoils all sixteen.
  function automatic logic granules_valid(descriptor_t descriptor);
    logic [GranulesPerDescriptor-1:0] valid;
    for (int i = 0; i < GranulesPerDescriptor; i++) valid[i] = gpi_valid(descriptor[4*i+:4]);
    return &valid;
  endfunction

endpackage
