// One port and the TLBI unit, between a requester and a cache that may do anything their protocols allow.
//
// The proof watches Realm accesses to one granule. The GPT is any content at all, even one that changes
// from read to read, except that no descriptor grants the watched access.
//
// With Revoke, descriptors may grant it at first. Firmware then changes the GPT, issues a TLBI that
// covers the widest descriptor it had used, and a sync; the claims hold from the end of that sync.
`include "rme_assert.svh"

module port_proof
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
#(
    parameter bit Revoke = 1'b0
) (
    input logic clk_i,
    input logic early_reads_i,
    input logic [1:0] addr_valid_i,
    input axi_addr_t addr_i[2],
    input logic w_valid_i,
    input logic r_ready_i,
    input logic b_ready_i,
    input logic [Sources-1:0] req_ready_i,
    input logic rsp_valid_i,
    input logic [2:0] rsp_id_i,
    input logic rsp_error_i,
    input descriptor_t rsp_words_i[2],
    input logic [2:0] widest_i,
    input logic change_gpt_i,
    input logic tlbi_valid_i,
    input tlbi_t tlbi_i,
    input logic sync_valid_i
);

  localparam int unsigned Slots = 2, Ids = 8;
  localparam page_t L0Page = 40'h1, L1Page = 40'h20, Watched = 40'h212;
  // The address bits that the requester varies: sixteen granules of two lines each, in two
  // descriptors, two 2MB ranges and two gigabytes.
  localparam pa_t FreeAddress = 52'h4021_F070;
  // Enough for every kind of descriptor, four GPIs and four level 1 tables.
  localparam descriptor_t FreeDescriptor = 64'h6_FFFF;

  logic rst_ni;
  proof_reset u_reset (
      .clk_i,
      .rst_no(rst_ni)
  );

  // The design -------------------------------------------------------------------------------------

  tlbi_t tlbi;
  assign tlbi = {tlbi_i.op, 16'b0, tlbi_i.operand[47:44], 4'b0, tlbi_i.operand[39:0] & FreeAddress[51:12], 4'b0};

  axi_addr_t addr[2];
  for (genvar c = 0; c < 2; c++) begin : gen_channel
    assign addr[c] = '{
            id: addr_i[c].id & 16'h1,
            addr: addr_i[c].addr & FreeAddress,
            len: addr_i[c].len & 8'h1,
            size: 3'd4,
            burst: addr_i[c].burst,
            pas: addr_i[c].pas[1] ? PasRealm : PasNonSecure,
            snoop: addr_i[c].snoop[0] ? SnoopCmo : '0,
            cmo: addr_i[c].snoop[0] ? CmoCleanInvalidPopa : '0,
            default: '0
        };
  end

  logic range_valid, epoch, draining, sync_ready;
  tlbi_range_t range;

  rme_tlbi_unit #(
      .NumPePorts(1),
      .NumPorts  (1)
  ) u_tlbi (
      .pgs_i(Granule4K),
      .tlbi_i(tlbi),
      .sync_ready_o(sync_ready),
      .range_valid_o(range_valid),
      .range_o(range),
      .epoch_o(epoch),
      .draining_i(draining),
      .*
  );

  logic [Sources-1:0] req_valid;
  line_req_t req[Sources];
  logic r_valid;
  logic [127:0] r_data;
  line_data_t rsp_data;

  rme_port #(
      .IdWidth(1),
      .TlbEntries(2),
      .ReadSlots(Slots),
      .WriteSlots(Slots),
      .ParkDepth(3)
  ) u_port (
      .gpc_config_i('{limits: '{enable: 1'b1, default: '0}, layout: '{pgs: Granule4K, l0_base: L0Page, root_key: 1'b1, default: '0}}),
      .config_i('{early_reads: early_reads_i, default: '0}),
      .open_i(1'b1),
      .ar_valid_i(addr_valid_i[0]),
      .ar_i(addr[0]),
      .aw_valid_i(addr_valid_i[1]),
      .aw_i(addr[1]),
      .w_ready_o(),
      .w_last_i(u_port.u_writer.last_beat),
      .w_data_i('0),
      .w_strb_i('1),
      .w_tag_i('0),
      .w_tag_update_i('0),
      .r_valid_o(r_valid),
      .r_data_o(r_data),
      .tlbi_valid_i(range_valid),
      .tlbi_i(range),
      .epoch_i(epoch),
      .draining_o(draining),
      .req_valid_o(req_valid),
      .req_o(req),
      .rsp_i('{error: rsp_error_i, id: line_id_t'(rsp_id_i)}),
      .rsp_data_i(rsp_data),
      .ar_ready_o(),
      .aw_ready_o(),
      .b_valid_o(),
      .b_o(),
      .r_o(),
      .r_tag_o(),
      .r_last_o(),
      .req_data_o(),
      .req_strb_o(),
      .checked_o(),
      .faulted_o(),
      .walked_o(),
      .*
  );

  // The cache --------------------------------------------------------------------------------------

  logic [Ids-1:0] open_q;
  logic is_walk, is_good_read;
  line_addr_t walk_line_q;

  assign is_walk = line_id_t'(rsp_id_i) == req[SourceWalk].id;
  assign is_good_read = rsp_valid_i && rsp_id_i < 3'(Slots) && !rsp_error_i;

  // Bit 0 of a beat marks data that no good LineRead brought. Bit 1 is arbitrary.
  always_comb begin
    rsp_data = '0;
    for (int n = 0; n < 4; n++) rsp_data[128*n+:2] = {rsp_words_i[0][n], !is_good_read};
    if (is_walk) rsp_data = {4{rsp_words_i[1] & FreeDescriptor, rsp_words_i[0] & FreeDescriptor}};
  end

  always_ff @(posedge clk_i) begin
    if (rsp_valid_i) open_q[rsp_id_i] <= 1'b0;
    for (int s = 0; s < Sources; s++) if (req_valid[s] && req_ready_i[s]) open_q[req[s].id[2:0]] <= 1'b1;
    if (!rst_ni) open_q <= '0;
  end

  `RME_ASSUME(CacheAnswersOnlyRequests, !rsp_valid_i || open_q[rsp_id_i])

  // The GPT and its firmware -----------------------------------------------------------------------

  // How wide a descriptor grants the watched access. The first five are as wide as TLBI sizes 0, 3, 4,
  // 5 and 6. A Table that leads to another level 1 table may lead to anything.
  typedef enum logic [2:0] {
    Denies,
    Granule,
    Contiguous2M,
    Contiguous32M,
    Contiguous512M,
    Block,
    OtherTable
  } grant_e;

  function automatic logic admits_realm(logic [3:0] gpi);
    return gpi == 4'b1011 || gpi == 4'b1111;
  endfunction

  function automatic grant_e grant(pa_t address, descriptor_t descriptor);
    // The first page that a level 1 descriptor at this address describes.
    page_t page = page_t'(address[16:3]) << 4;
    logic uniform = descriptor[3:0] == 4'b0001 && admits_realm(descriptor[7:4]);
    if (address == {L0Page, 12'b0}) begin
      if (uniform) return Block;
      if (descriptor[3:0] == 4'b0011 && descriptor[51:12] != L1Page) return OtherTable;
    end else if (address[51:17] == L1Page[39:5]) begin
      if (uniform && descriptor[9:8] == 2'd3) return Contiguous512M;
      if (uniform && descriptor[9:8] == 2'd2 && page >> 13 == Watched >> 13) return Contiguous32M;
      if (uniform && descriptor[9:8] == 2'd1 && page >> 9 == Watched >> 9) return Contiguous2M;
      if (page >> 4 == Watched >> 4 && admits_realm(descriptor[4*Watched[3:0]+:4])) return Granule;
    end
    return Denies;
  endfunction

  function automatic logic revokes(tlbi_t t, grant_e widest);
    logic [3:0] size = t.operand[47:44];
    page_t span = size < 3 ? ~('1 << 2 * size) : size < 6 ? ~('1 << 4 * size - 3) : ~('1 << 18);
    if (t.op inside {TlbiPaall, TlbiPaallos}) return 1'b1;
    return size <= 9 && t.operand[39:0] == (Watched & ~span)
        && (widest == OtherTable ? size >= 6 && t.op == TlbiRpaos : widest <= Granule || size > 4'(widest));
  endfunction

  grant_e widest_q;
  logic changed_q, read_is_old_q, invalidated_q, syncing_q, sync_counts_q, revoked_q;

  always_ff @(posedge clk_i) begin
    changed_q <= changed_q || change_gpt_i;
    syncing_q <= sync_valid_i && !sync_ready;
    if (req_valid[SourceWalk]) {walk_line_q, read_is_old_q} <= {req[SourceWalk].addr, !changed_q};
    if (changed_q && tlbi_valid_i && revokes(tlbi, widest_q)) invalidated_q <= 1'b1;
    if (!syncing_q) sync_counts_q <= invalidated_q;
    if (sync_ready && sync_counts_q) revoked_q <= 1'b1;
    if (!rst_ni) begin
      widest_q <= grant_e'(widest_i);
      {changed_q, revoked_q} <= {2{!Revoke}};
      {invalidated_q, syncing_q, sync_counts_q, read_is_old_q, walk_line_q} <= '0;
    end
  end

  logic gpt_is_as_stated;
  always_comb begin
    gpt_is_as_stated = 1'b1;
    for (int n = 0; n < 8; n++) begin
      if (grant({walk_line_q, 3'(n), 3'b0}, rsp_data[64*n+:64]) > (read_is_old_q ? widest_q : Denies)) gpt_is_as_stated = 1'b0;
    end
  end

  `RME_ASSUME(WidestIsAGrant, widest_q <= OtherTable)
  `RME_ASSUME(GptIsAsStated, !(rsp_valid_i && is_walk) || gpt_is_as_stated)
  `RME_ASSUME(SyncIsHeld, !syncing_q || sync_valid_i)

  // The claims -------------------------------------------------------------------------------------

  function automatic logic asks(int unsigned source, line_op_e op, page_t page);
    return req_valid[source] && req[source].op == op && req[source].pas == PasRealm && req[source].addr[45:6] == page;
  endfunction

  logic watched_goes;
  assign watched_goes = asks(SourceRead, LineRead, Watched) || asks(SourceWrite, LineWrite, Watched);

  if (Revoke) begin : gen_revoke
    logic went_q;
    always_ff @(posedge clk_i) went_q <= rst_ni && (went_q || watched_goes);

    `RME_ASSERT(NothingStaleAfterSync, !(revoked_q && watched_goes))
    `RME_COVER(GrantedThenRevoked, went_q && revoked_q)
  end else begin : gen_deny
    `RME_ASSERT(DeniedStaysOffBus, !watched_goes)
    `RME_ASSERT(OnlyGoodReadsReachR, !(r_valid && r_data[0]))
    `RME_COVER(DeniedReadIsEarly, asks(SourceRead, LinePrefetch, Watched))
    `RME_COVER(NeighbourIsWritten, asks(SourceWrite, LineWrite, Watched + 1))
    `RME_COVER(ReadDataIsStalled, r_valid && r_data[1] && !r_ready_i)
  end

  rme_handshake_check #(
      .Width(2)
  ) u_r_data_check (
      .valid_i(r_valid),
      .ready_i(r_ready_i),
      .data_i (r_data[1:0]),
      .*
  );

  for (genvar s = 0; s < Sources; s++) begin : gen_source
    rme_handshake_check #(
        .Width($bits(line_req_t))
    ) u_check (
        .valid_i(req_valid[s]),
        .ready_i(req_ready_i[s]),
        .data_i (req[s]),
        .*
    );
  end

endmodule
