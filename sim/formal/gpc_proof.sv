// One GPC and the TLBI unit, watching Realm accesses to one granule.
//
// The GPT is any content at all, even one that changes from read to read. Its descriptors may grant the
// watched access at first. Firmware then takes the grant away and issues a TLBI that covers the widest
// descriptor it had used. No check that begins after that TLBI passes; if there never was a grant, none
// passes at all. gpc_contract.sv stands for this result in the proofs of the port.
`include "rme_assert.svh"

module gpc_proof
  import rme_pkg::*;
  import rme_gpc_pkg::*;
(
    input logic clk_i,
    input logic [1:0] check_valid_i,
    input logic [5:0] check_i[2],
    input logic [1:0] ask_i,
    input logic [5:0] resolve_i[2],
    input logic read_ready_i,
    input logic answer_i,
    input logic read_error_i,
    input descriptor_t descriptors_i[2],
    input logic [2:0] widest_i,
    input logic change_gpt_i,
    input logic tlbi_valid_i,
    input tlbi_t tlbi_i
);

  localparam page_t L0Page = 40'h1, L1Page = 40'h20, Watched = 40'h212;
  localparam page_t FreePageBits = 40'h4_021F;
  // Enough for every kind of descriptor, four GPIs and four level 1 tables.
  localparam descriptor_t FreeDescriptorBits = 64'h6_FFFF;

  // Granules 2, 3, 11 and 12, of two descriptors in each of two 2MB ranges of two gigabytes, in two PASes.
  function automatic query_t query_of(logic [5:0] choice);
    logic [3:0] granule = choice[1] ? 4'd11 + 4'(choice[0]) : 4'd2 + 4'(choice[0]);
    return {
      choice[5] ? PasRealm : PasNonSecure, page_t'({choice[4], 8'b0, choice[3], 4'b0, choice[2], granule})
    };
  endfunction

  function automatic logic is_watched(logic [5:0] choice);
    return query_of(choice) == {PasRealm, Watched};
  endfunction

  logic rst_ni;
  proof_reset u_reset (
      .clk_i,
      .rst_no(rst_ni)
  );

  // The design -------------------------------------------------------------------------------------

  tlbi_t tlbi;
  tlbi_range_t range;
  logic range_valid;

  assign tlbi = {tlbi_i.op, 16'b0, tlbi_i.operand[47:44], 4'b0, tlbi_i.operand[39:0] & FreePageBits, 4'b0};

  rme_tlbi_unit #(
      .NumPePorts(1),
      .NumPorts  (1)
  ) u_tlbi (
      .pgs_i(Granule4K),
      .tlbi_i(tlbi),
      .sync_valid_i(1'b0),
      .sync_ready_o(),
      .range_valid_o(range_valid),
      .range_o(range),
      .epoch_o(),
      .draining_i(1'b0),
      .*
  );

  logic [1:0] asking_q, done;
  logic [5:0] asked_q[2];
  verdict_t [1:0] verdict;
  syndrome_t resolved;
  logic read_valid, reading_q;
  line_addr_t read_line, read_line_q;
  line_data_t line;

  assign line = {(LineBytes / 16) {descriptors_i[1] & FreeDescriptorBits,
                                   descriptors_i[0] & FreeDescriptorBits}};

  rme_gpc #(
      .TlbEntries(2)
  ) u_gpc (
      .config_i(
      '{
          limits: '{enable: 1'b1, default: '0},
          layout: '{pgs: Granule4K, l0_base: L0Page, root_key: 1'b1, default: '0}
      }
      ),
      .check_i('{query_of(check_i[0]), query_of(check_i[1])}),
      .verdict_o(verdict),
      .resolve_valid_i(asking_q),
      .resolve_i('{query_of(asked_q[0]), query_of(asked_q[1])}),
      .resolve_done_o(done),
      .resolve_syndrome_o(resolved),
      .tlbi_valid_i(range_valid),
      .tlbi_i(range),
      .epoch_i(1'b0),
      .draining_o(),
      .walked_o(),
      .read_valid_o(read_valid),
      .read_addr_o(read_line),
      .read_done_i(reading_q && answer_i),
      .read_data_i(line),
      .*
  );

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
    logic  uniform = descriptor[3:0] == 4'b0001 && admits_realm(descriptor[7:4]);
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
    return size <= 9 && t.operand[39:0] == (Watched & ~span) &&
        (widest == OtherTable ? size >= 6 && t.op == TlbiRpaos : widest <= Granule || size > 4'(widest));
  endfunction

  grant_e widest_q;
  logic changed_q, read_is_old_q, revoking_q, revoked_q;

  always_ff @(posedge clk_i) begin
    reading_q <= reading_q ? !answer_i : read_valid && read_ready_i;
    if (!reading_q) {read_line_q, read_is_old_q} <= {read_line, !changed_q};
    changed_q  <= changed_q || change_gpt_i;
    revoking_q <= changed_q && tlbi_valid_i && revokes(tlbi, widest_q);
    revoked_q  <= revoked_q || revoking_q;
    if (!rst_ni) begin
      widest_q <= widest_i > OtherTable ? OtherTable : grant_e'(widest_i);
      {reading_q, changed_q, revoking_q} <= '0;
      revoked_q <= widest_i == Denies;
    end
  end

  for (genvar n = 0; n < LineBytes / 8; n++) begin : gen_descriptor
    `RME_ASSUME(GptIsAsStated, !reading_q || grant({read_line_q, LineOffsetBits'(8 * n)}, line[64*n+:64]
                ) <= (read_is_old_q ? widest_q : Denies))
  end

  // The claim --------------------------------------------------------------------------------------

  for (genvar c = 0; c < 2; c++) begin : gen_channel
    logic check_watched_q, check_late_q, resolve_late_q, passed_q, check_passes, resolve_passes;

    assign check_passes   = check_watched_q && verdict[c].known && verdict[c].syndrome.cause == CauseNone;
    assign resolve_passes = done[c] && is_watched(asked_q[c]) && resolved.cause == CauseNone;

    always_ff @(posedge clk_i) begin
      if (check_valid_i[c]) {check_watched_q, check_late_q} <= {is_watched(check_i[c]), revoked_q};
      if (!asking_q[c] || done[c]) begin
        asking_q[c] <= ask_i[c];
        asked_q[c] <= resolve_i[c];
        resolve_late_q <= revoked_q || revoking_q;
      end
      passed_q <= passed_q || check_passes;
      if (!rst_ni) {check_watched_q, asking_q[c], passed_q} <= '0;
    end

    `RME_ASSERT(RevokedNeverPasses, !(check_late_q && check_passes) && !(resolve_late_q && resolve_passes))
    `RME_COVER(HitsThenMisses, passed_q && check_watched_q && check_late_q && !verdict[c].known)
  end

endmodule
