// rme_top behind plain vectors, for tools that take no structs. It only rewires.
//
// A signal of the requester, system register or MEC ports holds port n in slice n. PE ports come
// first. The three switches have no type, so that a command line may set them to a plain 1.
// docs/integration.md describes every port and parameter.
module rme_top_flat
  import rme_pkg::*;
#(
    parameter int unsigned NumPePorts = 2,
    parameter int unsigned NumDevicePorts = 1,
    parameter int unsigned DataWidth = 128,
    parameter int unsigned IdWidth = 4,
    parameter int unsigned MecidWidth = 8,
    parameter int unsigned KeyBits = 256,
    parameter int unsigned RoundsPerStage = 1,
    parameter int unsigned GenerationBits = 32,
    parameter CompactSbox = 0,
    parameter int unsigned CacheSets = 64,
    parameter int unsigned CacheWays = 4,
    parameter int unsigned CacheMisses = DataWidth / 128 * 24,
    parameter SystemCache = 0,
    parameter int unsigned SystemCacheSets = 128,
    parameter int unsigned SystemCacheWays = 4,
    parameter Mte = 0,
    parameter int unsigned MismatchPolicy = 0,
    parameter int unsigned TlbEntries = 8,
    localparam int unsigned NumPorts = NumPePorts + NumDevicePorts
) (
    input logic clk_i,
    input logic rst_ni,
    input logic [3:0] l0gptsz_i,

    // AXI5 requesters
    input logic [NumPorts-1:0] s_axi_awvalid_i,
    output logic [NumPorts-1:0] s_axi_awready_o,
    input logic [NumPorts*IdWidth-1:0] s_axi_awid_i,
    input logic [NumPorts*52-1:0] s_axi_awaddr_i,
    input logic [NumPorts*8-1:0] s_axi_awlen_i,
    input logic [NumPorts*3-1:0] s_axi_awsize_i,
    input logic [NumPorts*2-1:0] s_axi_awburst_i,
    input logic [NumPorts*3-1:0] s_axi_awprot_i,
    input logic [NumPorts-1:0] s_axi_awnse_i,
    input logic [NumPorts*16-1:0] s_axi_awmecid_i,
    input logic [NumPorts*4-1:0] s_axi_awsnoop_i,
    input logic [NumPorts*2-1:0] s_axi_awtagop_i,
    input logic [NumPorts*3-1:0] s_axi_awcmo_i,
    input logic [NumPorts*2-1:0] s_axi_awuser_i,
    input logic [NumPorts-1:0] s_axi_wvalid_i,
    output logic [NumPorts-1:0] s_axi_wready_o,
    input logic [NumPorts*DataWidth-1:0] s_axi_wdata_i,
    input logic [NumPorts*DataWidth/8-1:0] s_axi_wstrb_i,
    input logic [NumPorts*DataWidth/32-1:0] s_axi_wtag_i,
    input logic [NumPorts*DataWidth/128-1:0] s_axi_wtagupdate_i,
    input logic [NumPorts-1:0] s_axi_wlast_i,
    output logic [NumPorts-1:0] s_axi_bvalid_o,
    input logic [NumPorts-1:0] s_axi_bready_i,
    output logic [NumPorts*IdWidth-1:0] s_axi_bid_o,
    output logic [NumPorts*2-1:0] s_axi_bresp_o,
    output logic [NumPorts*10-1:0] s_axi_buser_o,
    input logic [NumPorts-1:0] s_axi_arvalid_i,
    output logic [NumPorts-1:0] s_axi_arready_o,
    input logic [NumPorts*IdWidth-1:0] s_axi_arid_i,
    input logic [NumPorts*52-1:0] s_axi_araddr_i,
    input logic [NumPorts*8-1:0] s_axi_arlen_i,
    input logic [NumPorts*3-1:0] s_axi_arsize_i,
    input logic [NumPorts*2-1:0] s_axi_arburst_i,
    input logic [NumPorts*3-1:0] s_axi_arprot_i,
    input logic [NumPorts-1:0] s_axi_arnse_i,
    input logic [NumPorts*16-1:0] s_axi_armecid_i,
    input logic [NumPorts*4-1:0] s_axi_arsnoop_i,
    input logic [NumPorts*2-1:0] s_axi_artagop_i,
    output logic [NumPorts-1:0] s_axi_rvalid_o,
    input logic [NumPorts-1:0] s_axi_rready_i,
    output logic [NumPorts*IdWidth-1:0] s_axi_rid_o,
    output logic [NumPorts*DataWidth-1:0] s_axi_rdata_o,
    output logic [NumPorts*DataWidth/32-1:0] s_axi_rtag_o,
    output logic [NumPorts*2-1:0] s_axi_rresp_o,
    output logic [NumPorts*10-1:0] s_axi_ruser_o,
    output logic [NumPorts-1:0] s_axi_rlast_o,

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
    input logic apb_psel_i,
    input logic apb_penable_i,
    input logic apb_pwrite_i,
    input logic [11:0] apb_paddr_i,
    input logic [2:0] apb_pprot_i,
    input logic apb_pnse_i,
    input logic [31:0] apb_pwdata_i,
    output logic apb_pready_o,
    output logic [31:0] apb_prdata_o,
    output logic apb_pslverr_o,

    // TLB invalidation. A sync begins in the first cycle of its valid and ends with its ready.
    input logic tlbi_valid_i,
    output logic tlbi_ready_o,
    input logic [1:0] tlbi_op_i,
    input logic [63:0] tlbi_operand_i,
    input logic [3:0] tlbi_pe_i,
    input logic sync_valid_i,
    output logic sync_ready_o,

    // MRS and MSR, answered in the same cycle
    input logic [NumPePorts-1:0] sysreg_valid_i,
    input logic [NumPePorts-1:0] sysreg_write_i,
    input logic [NumPePorts*2-1:0] sysreg_el_i,
    input logic [NumPePorts*2-1:0] sysreg_state_i,
    input logic [NumPePorts*16-1:0] sysreg_encoding_i,
    input logic [NumPePorts*64-1:0] sysreg_wdata_i,
    output logic [NumPePorts*2-1:0] sysreg_status_o,
    output logic [NumPePorts*64-1:0] sysreg_rdata_o,

    // MECID selection, answered in the same cycle
    input logic [NumPePorts-1:0] mec_valid_i,
    input logic [NumPePorts*2-1:0] mec_regime_i,
    input logic [NumPePorts*2-1:0] mec_pas_i,
    input logic [NumPePorts-1:0] mec_walk_i,
    input logic [NumPePorts-1:0] mec_translated_i,
    input logic [NumPePorts-1:0] mec_upper_i,
    input logic [NumPePorts-1:0] mec_a1_i,
    input logic [NumPePorts-1:0] mec_amec_i,
    output logic [NumPePorts*16-1:0] mec_mecid_o,
    output logic [NumPePorts-1:0] mec_amec_fault_o,

    output logic irq_o
);

  axi_addr_t aw[NumPorts], ar[NumPorts];
  axi_resp_t b[NumPorts], r[NumPorts];

  for (genvar p = 0; p < NumPorts; p++) begin : gen_port
    assign aw[p] = '{
            id: axi_id_t'(s_axi_awid_i[p*IdWidth+:IdWidth]),
            addr: s_axi_awaddr_i[p*PaBits+:PaBits],
            len: s_axi_awlen_i[p*8+:8],
            size: s_axi_awsize_i[p*3+:3],
            burst: s_axi_awburst_i[p*2+:2],
            pas: pas_e'({s_axi_awnse_i[p], s_axi_awprot_i[p*3+1]}),
            mecid: s_axi_awmecid_i[p*16+:16],
            snoop: s_axi_awsnoop_i[p*4+:4],
            tagop: s_axi_awtagop_i[p*2+:2],
            cmo: s_axi_awcmo_i[p*3+:3],
            cmo_tags: s_axi_awuser_i[p*2+1],
            cmo_poe: s_axi_awuser_i[p*2]
        };
    assign ar[p] = '{
            id: axi_id_t'(s_axi_arid_i[p*IdWidth+:IdWidth]),
            addr: s_axi_araddr_i[p*PaBits+:PaBits],
            len: s_axi_arlen_i[p*8+:8],
            size: s_axi_arsize_i[p*3+:3],
            burst: s_axi_arburst_i[p*2+:2],
            pas: pas_e'({s_axi_arnse_i[p], s_axi_arprot_i[p*3+1]}),
            mecid: s_axi_armecid_i[p*16+:16],
            snoop: s_axi_arsnoop_i[p*4+:4],
            tagop: s_axi_artagop_i[p*2+:2],
            cmo: '0,
            cmo_tags: 1'b0,
            cmo_poe: 1'b0
        };

    assign s_axi_bid_o[p*IdWidth+:IdWidth] = b[p].id[IdWidth-1:0];
    assign s_axi_bresp_o[p*2+:2] = b[p].resp;
    assign s_axi_buser_o[p*10+:10] = b[p].user;
    assign s_axi_rid_o[p*IdWidth+:IdWidth] = r[p].id[IdWidth-1:0];
    assign s_axi_rresp_o[p*2+:2] = r[p].resp;
    assign s_axi_ruser_o[p*10+:10] = r[p].user;
  end

  sysreg_req_t sysreg_req[NumPePorts];
  sysreg_rsp_t sysreg_rsp[NumPePorts];
  mec_query_t  mec_query [NumPePorts];
  mec_choice_t mec_choice[NumPePorts];

  for (genvar p = 0; p < NumPePorts; p++) begin : gen_pe
    assign sysreg_req[p] = '{
            write: sysreg_write_i[p],
            el: sysreg_el_i[p*2+:2],
            state: pas_e'(sysreg_state_i[p*2+:2]),
            encoding: sysreg_encoding_i[p*16+:16],
            value: sysreg_wdata_i[p*64+:64]
        };
    assign sysreg_status_o[p*2+:2] = sysreg_rsp[p].status;
    assign sysreg_rdata_o[p*64+:64] = sysreg_rsp[p].value;

    assign mec_query[p] = '{
            regime: regime_e'(mec_regime_i[p*2+:2]),
            pas: pas_e'(mec_pas_i[p*2+:2]),
            walk: mec_walk_i[p],
            translated: mec_translated_i[p],
            upper: mec_upper_i[p],
            a1: mec_a1_i[p],
            amec: mec_amec_i[p]
        };
    assign mec_mecid_o[p*16+:16] = mec_choice[p].mecid;
    assign mec_amec_fault_o[p] = mec_choice[p].amec_fault;
  end

  apb_req_t apb_req;
  apb_rsp_t apb_rsp;
  tlbi_t tlbi;

  assign apb_req = '{
          sel: apb_psel_i,
          enable: apb_penable_i,
          write: apb_pwrite_i,
          pas: pas_e'({apb_pnse_i, apb_pprot_i[1]}),
          addr: apb_paddr_i,
          wdata: apb_pwdata_i
      };
  assign apb_pready_o = apb_rsp.ready;
  assign apb_prdata_o = apb_rsp.rdata;
  assign apb_pslverr_o = apb_rsp.slverr;
  assign tlbi = '{op: tlbi_op_e'(tlbi_op_i), operand: tlbi_operand_i, pe: tlbi_pe_i};

  // Privilege and instruction fetch play no part in a granule protection check.
  logic unused_prot;
  assign unused_prot = ^{s_axi_awprot_i, s_axi_arprot_i, apb_pprot_i};

  rme_top #(
      .NumPePorts(NumPePorts),
      .NumDevicePorts(NumDevicePorts),
      .DataWidth(DataWidth),
      .IdWidth(IdWidth),
      .MecidWidth(MecidWidth),
      .KeyBits(KeyBits),
      .RoundsPerStage(RoundsPerStage),
      .GenerationBits(GenerationBits),
      .CompactSbox(CompactSbox != 0),
      .CacheSets(CacheSets),
      .CacheWays(CacheWays),
      .CacheMisses(CacheMisses),
      .SystemCache(SystemCache != 0),
      .SystemCacheSets(SystemCacheSets),
      .SystemCacheWays(SystemCacheWays),
      .Mte(Mte != 0),
      .MismatchPolicy(MismatchPolicy),
      .TlbEntries(TlbEntries)
  ) u_top (
      .aw_valid_i(s_axi_awvalid_i),
      .aw_ready_o(s_axi_awready_o),
      .aw_i(aw),
      .w_valid_i(s_axi_wvalid_i),
      .w_ready_o(s_axi_wready_o),
      .w_data_i(s_axi_wdata_i),
      .w_strb_i(s_axi_wstrb_i),
      .w_tag_i(s_axi_wtag_i),
      .w_tag_update_i(s_axi_wtagupdate_i),
      .w_last_i(s_axi_wlast_i),
      .b_valid_o(s_axi_bvalid_o),
      .b_ready_i(s_axi_bready_i),
      .b_o(b),
      .ar_valid_i(s_axi_arvalid_i),
      .ar_ready_o(s_axi_arready_o),
      .ar_i(ar),
      .r_valid_o(s_axi_rvalid_o),
      .r_ready_i(s_axi_rready_i),
      .r_o(r),
      .r_data_o(s_axi_rdata_o),
      .r_tag_o(s_axi_rtag_o),
      .r_last_o(s_axi_rlast_o),
      .apb_req_i(apb_req),
      .apb_rsp_o(apb_rsp),
      .tlbi_i(tlbi),
      .sysreg_req_i(sysreg_req),
      .sysreg_rsp_o(sysreg_rsp),
      .mec_query_i(mec_query),
      .mec_choice_o(mec_choice),
      .*
  );

endmodule
