// The memory side of Arm RME and MEC.
//
//   AXI5 ports, each with a GPC -> arbiter -> cache -|PoE|-> AES-XTS -> [system cache] -|PoPA|-> AXI4
//
// Beside that path are a MEC block for each PE, the TLBI and sync port, and the Root-only registers.
// PE ports come first, then device ports. There is one clock, and rst_ni is asynchronous.
// docs/integration.md describes every port and parameter, the ordering, and what the caller owes.
`include "rme_assert.svh"

module rme_top
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
  import rme_ctrl_pkg::*;
#(
    parameter int unsigned NumPePorts = 2,
    parameter int unsigned NumDevicePorts = 1,
    parameter int unsigned DataWidth = 128,
    parameter int unsigned IdWidth = 4,
    parameter int unsigned MecidWidth = 8,
    parameter int unsigned KeyBits = 256,
    parameter int unsigned RoundsPerStage = 1,
    parameter int unsigned GenerationBits = 32,
    parameter bit CompactSbox = 1'b0,
    parameter int unsigned CacheSets = 64,
    parameter int unsigned CacheWays = 4,
    parameter int unsigned CacheMisses = DataWidth / 128 * 24,
    parameter bit SystemCache = 1'b0,
    parameter int unsigned SystemCacheSets = 128,
    parameter int unsigned SystemCacheWays = 4,
    parameter bit Mte = 1'b0,
    parameter int unsigned MismatchPolicy = 0,
    parameter int unsigned TlbEntries = 8,
    localparam int unsigned NumPorts = NumPePorts + NumDevicePorts
) (
    input logic clk_i,
    input logic rst_ni,
    input logic [3:0] l0gptsz_i,

    // AXI5 requesters
    input logic [NumPorts-1:0] aw_valid_i,
    output logic [NumPorts-1:0] aw_ready_o,
    input axi_addr_t aw_i[NumPorts],
    input logic [NumPorts-1:0] w_valid_i,
    output logic [NumPorts-1:0] w_ready_o,
    input logic [NumPorts-1:0][DataWidth-1:0] w_data_i,
    input logic [NumPorts-1:0][DataWidth/8-1:0] w_strb_i,
    input logic [NumPorts-1:0][DataWidth/32-1:0] w_tag_i,
    input logic [NumPorts-1:0][DataWidth/128-1:0] w_tag_update_i,
    input logic [NumPorts-1:0] w_last_i,
    output logic [NumPorts-1:0] b_valid_o,
    input logic [NumPorts-1:0] b_ready_i,
    output axi_resp_t b_o[NumPorts],
    input logic [NumPorts-1:0] ar_valid_i,
    output logic [NumPorts-1:0] ar_ready_o,
    input axi_addr_t ar_i[NumPorts],
    output logic [NumPorts-1:0] r_valid_o,
    input logic [NumPorts-1:0] r_ready_i,
    output axi_resp_t r_o[NumPorts],
    output logic [NumPorts-1:0][DataWidth-1:0] r_data_o,
    output logic [NumPorts-1:0][DataWidth/32-1:0] r_tag_o,
    output logic [NumPorts-1:0] r_last_o,

    // AXI4 memory
    output logic m_axi_awvalid_o,
    input logic m_axi_awready_i,
    output logic [9:0] m_axi_awid_o,
    output logic [51:0] m_axi_awaddr_o,
    output logic [7:0] m_axi_awlen_o,
    output logic [2:0] m_axi_awsize_o,
    output logic [1:0] m_axi_awburst_o,
    output logic [18:0] m_axi_awuser_o,
    output logic m_axi_wvalid_o,
    input logic m_axi_wready_i,
    output logic [DataWidth-1:0] m_axi_wdata_o,
    output logic [DataWidth/8-1:0] m_axi_wstrb_o,
    output logic m_axi_wlast_o,
    input logic m_axi_bvalid_i,
    output logic m_axi_bready_o,
    input logic [9:0] m_axi_bid_i,
    input logic [1:0] m_axi_bresp_i,
    output logic m_axi_arvalid_o,
    input logic m_axi_arready_i,
    output logic [9:0] m_axi_arid_o,
    output logic [51:0] m_axi_araddr_o,
    output logic [7:0] m_axi_arlen_o,
    output logic [2:0] m_axi_arsize_o,
    output logic [1:0] m_axi_arburst_o,
    output logic [18:0] m_axi_aruser_o,
    input logic m_axi_rvalid_i,
    output logic m_axi_rready_o,
    input logic [9:0] m_axi_rid_i,
    input logic [DataWidth-1:0] m_axi_rdata_i,
    input logic [1:0] m_axi_rresp_i,
    input logic m_axi_rlast_i,

    // APB5 registers
    input  apb_req_t apb_req_i,
    output apb_rsp_t apb_rsp_o,

    // TLB invalidation. A sync begins in the first cycle of its valid and ends with its ready.
    input  logic  tlbi_valid_i,
    output logic  tlbi_ready_o,
    input  tlbi_t tlbi_i,
    input  logic  sync_valid_i,
    output logic  sync_ready_o,

    // MRS and MSR, and MECID selection, each answered in the same cycle
    input logic [NumPePorts-1:0] sysreg_valid_i,
    input sysreg_req_t sysreg_req_i[NumPePorts],
    output sysreg_rsp_t sysreg_rsp_o[NumPePorts],
    input logic [NumPePorts-1:0] mec_valid_i,
    input mec_query_t mec_query_i[NumPePorts],
    output mec_choice_t mec_choice_o[NumPePorts],

    output logic irq_o
);

  // A port keeps as many lines in flight as the cache can, within what the line ids allow. A write
  // slot is free again once its line is in the cache, so fewer of those are needed.
  localparam int unsigned ReadSlots = CacheMisses < 8 ? 8 : CacheMisses > 88 ? 88 : CacheMisses;
  localparam int unsigned WriteSlots = ReadSlots > 32 ? 32 : ReadSlots;
  localparam int unsigned MostPorts = 1 << LineIdBits - local_id_bits(ReadSlots, WriteSlots);
  localparam int unsigned BelowWidth = SystemCache ? LineBits : DataWidth;

  `RME_REQUIRE(gen_bad_pe_ports, NumPePorts >= 1 && NumPePorts <= 15, "NumPePorts must be from 1 to 15.")
  `RME_REQUIRE(gen_bad_device_ports, NumDevicePorts <= 15, "NumDevicePorts must be from 0 to 15.")
  `RME_REQUIRE(gen_bad_ports, NumPorts <= 16 && NumPorts <= MostPorts,
               "There can be 16 ports in all, or 8 if CacheMisses is over 28.")
  `RME_REQUIRE(gen_bad_data_width, DataWidth == 128 || DataWidth == 256 || DataWidth == 512,
               "DataWidth must be 128, 256 or 512.")
  `RME_REQUIRE(gen_bad_id_width, IdWidth >= 1 && IdWidth <= MaxIdBits, "IdWidth must be from 1 to 16.")
  `RME_REQUIRE(gen_bad_mecid_width, MecidWidth >= 1 && MecidWidth <= 16, "MecidWidth must be from 1 to 16.")
  `RME_REQUIRE(gen_bad_policy, MismatchPolicy <= 2,
               "MismatchPolicy must be 0 (ones), 1 (share) or 2 (retag).")
  `RME_REQUIRE(gen_bad_tlb, TlbEntries >= 2 && TlbEntries <= 64 && (TlbEntries & TlbEntries - 1) == 0,
               "TlbEntries must be a power of two from 2 to 64.")

  // Registers and maintenance ----------------------------------------------------------------------

  gpc_config_t gpc_config;
  port_config_t port_config;
  logic [NumPorts-1:0] open;
  mismatch_policy_e policy;
  logic [31:0] tag_base, refresh_mecid, generation;
  logic key_valid, key_ready, refresh_valid, refresh_ready, refresh_error;
  logic ns_encrypt_valid, ns_encrypt_ready, ns_encrypt;
  pas_e key_pas;
  logic [511:0] key_data;
  logic [3:0] key_loaded;

  logic [2*NumPorts-1:0] checked, faulted;
  logic [NumPorts-1:0] walked;
  logic cache_hit, cache_miss, writeback, writeback_error, system_writeback_error, mismatch_valid;
  mismatch_t mismatch;
  counts_t   counts;

  assign counts = '{
          checks: 6'($countones(checked)),
          gpt_walks: 6'($countones(walked)),
          gpc_faults: 6'($countones(faulted)),
          cache_hits: 6'(cache_hit),
          cache_misses: 6'(cache_miss),
          writebacks: 6'(writeback),
          mismatches: 6'(mismatch_valid)
      };

  rme_ctrl #(
      .NumPePorts(NumPePorts),
      .NumDevicePorts(NumDevicePorts),
      .MecidWidth(MecidWidth),
      .KeyBits(KeyBits),
      .SystemCache(SystemCache),
      .Mte(Mte),
      .MismatchPolicy(MismatchPolicy)
  ) u_ctrl (
      .gpc_config_o(gpc_config),
      .port_config_o(port_config),
      .open_o(open),
      .policy_o(policy),
      .tag_base_o(tag_base),
      .key_valid_o(key_valid),
      .key_ready_i(key_ready),
      .key_pas_o(key_pas),
      .key_data_o(key_data),
      .key_loaded_i(key_loaded),
      .refresh_valid_o(refresh_valid),
      .refresh_ready_i(refresh_ready),
      .refresh_mecid_o(refresh_mecid),
      .refresh_error_i(refresh_error),
      .generation_i(generation),
      .ns_encrypt_valid_o(ns_encrypt_valid),
      .ns_encrypt_ready_i(ns_encrypt_ready),
      .ns_encrypt_i(ns_encrypt),
      .counts_i(counts),
      .mismatch_valid_i(mismatch_valid),
      .mismatch_i(mismatch),
      .writeback_error_i(writeback_error || system_writeback_error),
      .*
  );

  logic [NumPorts-1:0] range_valid, draining;
  tlbi_range_t range;
  logic epoch;

  assign tlbi_ready_o = 1'b1;

  rme_tlbi_unit #(
      .NumPePorts(NumPePorts),
      .NumPorts  (NumPorts)
  ) u_tlbi (
      .pgs_i(gpc_config.layout.pgs),
      .range_valid_o(range_valid),
      .range_o(range),
      .epoch_o(epoch),
      .draining_i(draining),
      .*
  );

  for (genvar p = 0; p < NumPePorts; p++) begin : gen_mec
    rme_mec #(
        .MecidWidth(MecidWidth)
    ) u_mec (
        .clk_i,
        .rst_ni,
        .sysreg_valid_i(sysreg_valid_i[p]),
        .sysreg_i(sysreg_req_i[p]),
        .sysreg_o(sysreg_rsp_o[p]),
        .query_valid_i(mec_valid_i[p]),
        .query_i(mec_query_i[p]),
        .choice_o(mec_choice_o[p])
    );
  end

  // Ports, and the cache above the PoE -------------------------------------------------------------

  logic [NumPorts*Sources-1:0] port_valid, port_soon, port_ready;
  source_reqs_t port_req[NumPorts];
  line_data_t [NumPorts-1:0] port_data;
  line_strb_t [NumPorts-1:0] port_strb;

  logic req_valid, req_ready, rsp_valid;
  line_req_t req;
  line_rsp_t rsp;
  line_data_t req_data, rsp_data;
  line_strb_t req_strb;

  for (genvar p = 0; p < NumPorts; p++) begin : gen_port
    rme_port #(
        .IsDevice(p >= NumPePorts),
        .DataWidth(DataWidth),
        .IdWidth(IdWidth),
        .MecidWidth(MecidWidth),
        .Mte(Mte),
        .TlbEntries(TlbEntries),
        .ReadSlots(ReadSlots),
        .WriteSlots(WriteSlots),
        .PortIndex(p)
    ) u_port (
        .clk_i,
        .rst_ni,
        .gpc_config_i(gpc_config),
        .config_i(port_config),
        .open_i(open[p]),
        .aw_valid_i(aw_valid_i[p]),
        .aw_ready_o(aw_ready_o[p]),
        .aw_i(aw_i[p]),
        .w_valid_i(w_valid_i[p]),
        .w_ready_o(w_ready_o[p]),
        .w_data_i(w_data_i[p]),
        .w_strb_i(w_strb_i[p]),
        .w_tag_i(w_tag_i[p]),
        .w_tag_update_i(w_tag_update_i[p]),
        .w_last_i(w_last_i[p]),
        .b_valid_o(b_valid_o[p]),
        .b_ready_i(b_ready_i[p]),
        .b_o(b_o[p]),
        .ar_valid_i(ar_valid_i[p]),
        .ar_ready_o(ar_ready_o[p]),
        .ar_i(ar_i[p]),
        .r_valid_o(r_valid_o[p]),
        .r_ready_i(r_ready_i[p]),
        .r_o(r_o[p]),
        .r_data_o(r_data_o[p]),
        .r_tag_o(r_tag_o[p]),
        .r_last_o(r_last_o[p]),
        .tlbi_valid_i(range_valid[p]),
        .tlbi_i(range),
        .epoch_i(epoch),
        .draining_o(draining[p]),
        .req_valid_o(port_valid[p*Sources+:Sources]),
        .req_soon_o(port_soon[p*Sources+:Sources]),
        .req_ready_i(port_ready[p*Sources+:Sources]),
        .req_o(port_req[p]),
        .req_data_o(port_data[p]),
        .req_strb_o(port_strb[p]),
        .rsp_valid_i(rsp_valid),
        .rsp_i(rsp),
        .rsp_data_i(rsp_data),
        .checked_o(checked[2*p+:2]),
        .faulted_o(faulted[2*p+:2]),
        .walked_o(walked[p])
    );
  end

  rme_line_arbiter #(
      .NumPorts(NumPorts)
  ) u_arbiter (
      .clk_i,
      .rst_ni,
      .in_valid_i(port_valid),
      .in_soon_i(port_soon),
      .in_ready_o(port_ready),
      .in_req_i(port_req),
      .in_data_i(port_data),
      .in_strb_i(port_strb),
      .out_valid_o(req_valid),
      .out_ready_i(req_ready),
      .out_req_o(req),
      .out_data_o(req_data),
      .out_strb_o(req_strb)
  );

  logic plain_req_valid, plain_req_ready, plain_rsp_valid, plain_rsp_ready;
  line_req_t plain_req;
  line_rsp_t plain_rsp;
  line_data_t plain_req_data, plain_rsp_data;
  line_strb_t unused_plain_strb;

  rme_cache #(
      .Sets(CacheSets),
      .Ways(CacheWays),
      .Misses(CacheMisses),
      .MecidWidth(MecidWidth),
      .Mte(Mte),
      .ForwardCleans(SystemCache)
  ) u_cache (
      .clk_i,
      .rst_ni,
      .policy_i(policy),
      .req_valid_i(req_valid),
      .req_ready_o(req_ready),
      .req_i(req),
      .req_data_i(req_data),
      .req_strb_i(req_strb),
      .rsp_valid_o(rsp_valid),
      .rsp_ready_i(1'b1),
      .rsp_o(rsp),
      .rsp_data_o(rsp_data),
      .mem_req_valid_o(plain_req_valid),
      .mem_req_ready_i(plain_req_ready),
      .mem_req_o(plain_req),
      .mem_req_data_o(plain_req_data),
      .mem_req_strb_o(unused_plain_strb),
      .mem_rsp_valid_i(plain_rsp_valid),
      .mem_rsp_ready_o(plain_rsp_ready),
      .mem_rsp_i(plain_rsp),
      .mem_rsp_data_i(plain_rsp_data),
      .hit_o(cache_hit),
      .miss_o(cache_miss),
      .writeback_o(writeback),
      .writeback_error_o(writeback_error),
      .mismatch_o(mismatch_valid),
      .mismatch_addr_o(mismatch.addr),
      .mismatch_req_mecid_o(mismatch.request_mecid),
      .mismatch_line_mecid_o(mismatch.line_mecid)
  );

  // The engine, and what lies below it -------------------------------------------------------------

  logic
      cipher_req_valid,
      cipher_req_ready,
      cipher_rsp_valid,
      cipher_rsp_ready,
      cipher_rsp_last,
      cipher_ack_valid;
  line_req_t cipher_req;
  line_rsp_t cipher_rsp, cipher_ack;
  line_data_t cipher_req_data;
  logic [BelowWidth-1:0] cipher_rsp_data;
  logic [1:0] cipher_rsp_beat;

  rme_xts_engine #(
      .DataWidth(DataWidth),
      .RspWidth(BelowWidth),
      .MecidWidth(MecidWidth),
      .KeyBits(KeyBits),
      .RoundsPerStage(RoundsPerStage),
      .GenerationBits(GenerationBits),
      .CompactSbox(CompactSbox)
  ) u_engine (
      .clk_i,
      .rst_ni,
      .up_req_valid_i(plain_req_valid),
      .up_req_ready_o(plain_req_ready),
      .up_req_i(plain_req),
      .up_req_data_i(plain_req_data),
      .up_rsp_valid_o(plain_rsp_valid),
      .up_rsp_ready_i(plain_rsp_ready),
      .up_rsp_o(plain_rsp),
      .up_rsp_data_o(plain_rsp_data),
      .down_req_valid_o(cipher_req_valid),
      .down_req_ready_i(cipher_req_ready),
      .down_req_o(cipher_req),
      .down_req_data_o(cipher_req_data),
      .down_rsp_valid_i(cipher_rsp_valid),
      .down_rsp_ready_o(cipher_rsp_ready),
      .down_rsp_i(cipher_rsp),
      .down_rsp_data_i(cipher_rsp_data),
      .down_rsp_beat_i(cipher_rsp_beat),
      .down_rsp_last_i(cipher_rsp_last),
      .down_ack_valid_i(cipher_ack_valid),
      .down_ack_i(cipher_ack),
      .key_valid_i(key_valid),
      .key_ready_o(key_ready),
      .key_pas_i(key_pas),
      .key_data_i(key_data),
      .key_loaded_o(key_loaded),
      .refresh_valid_i(refresh_valid),
      .refresh_ready_o(refresh_ready),
      .refresh_mecid_i(refresh_mecid),
      .refresh_error_o(refresh_error),
      .generation_o(generation),
      .ns_encrypt_valid_i(ns_encrypt_valid),
      .ns_encrypt_ready_o(ns_encrypt_ready),
      .ns_encrypt_o(ns_encrypt)
  );

  rme_below_engine #(
      .DataWidth(DataWidth),
      .RspWidth(BelowWidth),
      .MecidWidth(MecidWidth),
      .Mte(Mte),
      .SystemCache(SystemCache),
      .Sets(SystemCacheSets),
      .Ways(SystemCacheWays),
      .Misses(CacheMisses)
  ) u_below (
      .tag_base_i(tag_base),
      .tag_cover_base_i(port_config.tag_cover_base),
      .req_valid_i(cipher_req_valid),
      .req_ready_o(cipher_req_ready),
      .req_i(cipher_req),
      .req_data_i(cipher_req_data),
      .rsp_valid_o(cipher_rsp_valid),
      .rsp_ready_i(cipher_rsp_ready),
      .rsp_o(cipher_rsp),
      .rsp_data_o(cipher_rsp_data),
      .rsp_beat_o(cipher_rsp_beat),
      .rsp_last_o(cipher_rsp_last),
      .ack_valid_o(cipher_ack_valid),
      .ack_o(cipher_ack),
      .writeback_error_o(system_writeback_error),
      .*
  );

endmodule
