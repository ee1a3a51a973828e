// One port and the TLBI unit, between a requester and a cache that may do anything their protocols allow.
//
// The proof watches Realm accesses to page 0, with gpc_contract.sv for the GPC. They never pass their
// check; or with Revoke they may, until a TLBI, and the claim holds from the end of the next sync.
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
    input logic rsp_bit_i,
    input logic [5:0] gpc_choices_i,
    input logic tlbi_valid_i,
    input logic sync_valid_i
);

  localparam int unsigned Slots = 2, Ids = 8;
  // Two lines of each of two pages.
  localparam pa_t FreeAddress = 52'h1000 | pa_t'(LineBytes);

  logic rst_ni;
  proof_reset u_reset (
      .clk_i,
      .rst_no(rst_ni)
  );

  // The design -------------------------------------------------------------------------------------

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
      .tlbi_i('{op: TlbiPaallos, default: '0}),
      .sync_ready_o(sync_ready),
      .range_valid_o(range_valid),
      .range_o(range),
      .epoch_o(epoch),
      .draining_i(draining),
      .*
  );

  logic [Sources-1:0] req_valid;
  source_reqs_t req;
  logic r_valid;
  logic [127:0] r_data;
  line_data_t rsp_data;

  rme_port #(
      .IdWidth(1),
      .ReadSlots(Slots),
      .WriteSlots(Slots),
      .ParkDepth(3)
  ) u_port (
      .gpc_config_i('0),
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
      .req_soon_o(),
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
  logic is_good_read;

  // Bit 0 of a beat marks data that no good LineRead brought. Bit 1 is arbitrary.
  assign is_good_read = rsp_valid_i && rsp_id_i < 3'(Slots) && !rsp_error_i;
  assign rsp_data = {(LineBits / 128) {126'b0, rsp_bit_i, !is_good_read}};

  always_ff @(posedge clk_i) begin
    if (rsp_valid_i) open_q[rsp_id_i] <= 1'b0;
    for (int s = 0; s < Sources; s++) if (req_valid[s] && req_ready_i[s]) open_q[req[s].id[2:0]] <= 1'b1;
    if (!rst_ni) open_q <= '0;
  end

  `RME_ASSUME(CacheAnswersOnlyRequests, !rsp_valid_i || open_q[rsp_id_i])

  // The firmware -----------------------------------------------------------------------------------

  logic revoked_q, syncing_q, sync_counts_q, synced_q;

  always_ff @(posedge clk_i) begin
    revoked_q <= revoked_q || range_valid;
    syncing_q <= sync_valid_i && !sync_ready;
    if (!syncing_q) sync_counts_q <= revoked_q || range_valid;
    synced_q <= synced_q || sync_ready && sync_counts_q;
    if (!rst_ni) {revoked_q, syncing_q, synced_q} <= {!Revoke, 2'b00};
  end

  `RME_ASSUME(SyncIsHeld, !syncing_q || sync_valid_i)

  // The claims -------------------------------------------------------------------------------------

  function automatic logic asks(int unsigned source, line_op_e op, page_t page);
    return req_valid[source] && req[source].op == op && req[source].pas == PasRealm &&
        page_t'(req[source].addr >> PageShift - LineOffsetBits) == page;
  endfunction

  logic watched_goes;
  assign watched_goes = asks(SourceRead, LineRead, 0) || asks(SourceWrite, LineWrite, 0);

  if (Revoke) begin : gen_revoke
    logic went_q;
    always_ff @(posedge clk_i) went_q <= rst_ni && (went_q || watched_goes && syncing_q && sync_counts_q);

    `RME_ASSERT(NothingStaleAfterSync, !(synced_q && watched_goes))
    `RME_COVER(SyncWaitedForAnAccess, went_q && synced_q)
  end else begin : gen_deny
    `RME_ASSERT(DeniedStaysOffBus, !watched_goes)
    `RME_ASSERT(OnlyGoodReadsReachR, !(r_valid && r_data[0]))
    `RME_COVER(DeniedReadIsEarly, asks(SourceRead, LinePrefetch, 0))
    `RME_COVER(NeighbourIsWritten, asks(SourceWrite, LineWrite, 1))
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
