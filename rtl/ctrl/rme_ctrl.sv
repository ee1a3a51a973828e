// The APB5 registers, which only the Root PAS may reach.
//
// A transfer has no wait state, unless it changes something in the engine: a key load, a refresh and
// turning on Non-secure encryption end when the change is in use. A refused transfer reads zero and
// changes nothing. Key data has no path to PRDATA.
`include "rme_assert.svh"

module rme_ctrl
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
  import rme_ctrl_pkg::*;
#(
    parameter int unsigned NumPePorts = 2,
    parameter int unsigned NumDevicePorts = 1,
    parameter int unsigned MecidWidth = 8,
    parameter int unsigned KeyBits = 256,
    parameter bit SystemCache = 1'b0,
    parameter bit Mte = 1'b0,
    parameter int unsigned MismatchPolicy = 0,
    localparam int unsigned NumPorts = NumPePorts + NumDevicePorts
) (
    input logic clk_i,
    input logic rst_ni,
    input logic [3:0] l0gptsz_i,

    input  apb_req_t apb_req_i,
    output apb_rsp_t apb_rsp_o,
    output logic     irq_o,

    output gpc_config_t                     gpc_config_o,
    output port_config_t                    port_config_o,
    output logic             [NumPorts-1:0] open_o,
    output mismatch_policy_e                policy_o,
    output logic             [        31:0] tag_base_o,

    // The engine's changes, as rme_xts_engine describes them
    output logic         key_valid_o,
    input  logic         key_ready_i,
    output pas_e         key_pas_o,
    output logic [511:0] key_data_o,
    input  logic [  3:0] key_loaded_i,
    output logic         refresh_valid_o,
    input  logic         refresh_ready_i,
    output logic [ 31:0] refresh_mecid_o,
    input  logic         refresh_error_i,
    input  logic [ 31:0] generation_i,
    output logic         ns_encrypt_valid_o,
    input  logic         ns_encrypt_ready_i,
    input  logic         ns_encrypt_i,

    input counts_t   counts_i,
    input logic      mismatch_valid_i,
    input mismatch_t mismatch_i,
    input logic      writeback_error_i
);

  localparam logic [31:0] Features = {
    16'b0, 4'(NumDevicePorts), 4'(NumPePorts), 1'b0, Mte, SystemCache, KeyBits == 256, 4'(MecidWidth - 1)
  };
  localparam logic [NumPorts-1:0] PePorts = NumPorts'(2 ** NumPePorts - 1);
  localparam int unsigned NsEncryptBit = 1, KeyLoadBit = 4, KeyLockBit = 5;

  // The writable fields of GPCCR_EL3, but for PPS.
  typedef struct packed {
    logic       gpcp;
    logic       gpc;
    granule_e   pgs;
    logic [1:0] sh;
    logic [1:0] orgn;
    logic [1:0] irgn;
  } gpccr_t;

  logic early_reads_q;
  gpccr_t gpccr_q;
  logic [2:0] pps_q;
  page_t gptbr_q;
  logic [7:0] gptbr_high_q;
  logic [31:0] cover_base_q, cover_size_q;
  logic [32:0] cover_end_q;
  logic [3:0] key_locked_q;

  logic [2:0] events;
  mismatch_t mismatch;
  logic [31:0] counters[NumCounters];

  // Decoding ---------------------------------------------------------------------------------------

  reg_offset_t offset;
  logic [31:0] wdata, rdata;
  logic access, is_key_data, mapped, writable, allowed, writing, commit;

  assign offset = apb_req_i.addr;
  assign wdata = apb_req_i.wdata;
  assign access = apb_req_i.sel && apb_req_i.enable;
  assign is_key_data = (offset & ~12'h03C) == RegKeyData;

  always_comb begin
    mapped = 1'b1;
    writable = 1'b0;
    rdata = '0;
    if (access) begin
      case (offset)
        RegId: rdata = IdValue;
        RegFeatures: rdata = Features;
        RegControl: {writable, rdata} = {1'b1, 28'b0, policy_o, ns_encrypt_i, early_reads_q};
        RegDeviceOpen: {writable, rdata} = {1'b1, 32'(open_o) >> NumPePorts};
        RegGpccr: {writable, rdata} = {1'b1, 8'b0, l0gptsz_i, 2'b0, gpccr_q, 5'b0, pps_q};
        RegGptbrLow: {writable, rdata} = {1'b1, gptbr_q[31:0]};
        RegGptbrHigh: {writable, rdata} = {1'b1, 24'b0, gptbr_high_q};
        RegTagBase: {mapped, writable, rdata} = {Mte, 1'b1, tag_base_o};
        RegTagCoverBase: {mapped, writable, rdata} = {Mte, 1'b1, cover_base_q};
        RegTagCoverSize: {mapped, writable, rdata} = {Mte, 1'b1, cover_size_q};
        RegKeyCommand: writable = !key_locked_q[key_pas_o];
        RegKeyStatus: rdata = {24'b0, key_locked_q, key_loaded_i};
        RegRefresh: writable = 1'b1;
        RegGeneration: rdata = generation_i;
        RegEvents: {writable, rdata} = {1'b1, 29'b0, events};
        RegMismatchAddressLow: rdata = {mismatch.addr[25:0], 6'b0};
        RegMismatchAddressHigh: rdata = {12'b0, mismatch.addr[45:26]};
        RegMismatchMecids: rdata = {mismatch.line_mecid, mismatch.request_mecid};
        default: begin
          if ((offset & ~12'h01C) == RegCounters && offset[4:2] < 3'(NumCounters))
            rdata = counters[offset[4:2]];
          else {mapped, writable} = {2{is_key_data}};
        end
      endcase
    end
  end

  assign allowed = access && apb_req_i.pas == PasRoot && mapped && (writable || !apb_req_i.write);
  assign writing = allowed && apb_req_i.write;

  assign key_valid_o = writing && offset == RegKeyCommand && wdata[KeyLoadBit];
  assign key_pas_o = pas_e'(wdata[1:0]);
  assign refresh_valid_o = writing && offset == RegRefresh;
  assign refresh_mecid_o = wdata;
  assign ns_encrypt_valid_o = writing && offset == RegControl && wdata[NsEncryptBit] && !ns_encrypt_i;

  assign apb_rsp_o.ready = !(key_valid_o && !key_ready_i || refresh_valid_o && !refresh_ready_i ||
                             ns_encrypt_valid_o && !ns_encrypt_ready_i);
  assign apb_rsp_o.slverr = access && !allowed || refresh_valid_o && refresh_ready_i && refresh_error_i;
  assign apb_rsp_o.rdata = allowed && !apb_req_i.write ? rdata : '0;
  assign commit = writing && apb_rsp_o.ready;

  // The registers ----------------------------------------------------------------------------------

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      early_reads_q <= 1'b1;
      policy_o <= mismatch_policy_e'(MismatchPolicy);
      open_o <= PePorts;
      {gpccr_q, pps_q, gptbr_q, gptbr_high_q} <= '0;
      {tag_base_o, cover_base_q, cover_size_q, cover_end_q} <= '0;
      key_locked_q <= '0;
      key_data_o <= '0;
    end else if (commit) begin
      case (offset)
        RegControl: begin
          early_reads_q <= wdata[0];
          if (wdata[3:2] != 2'd3) policy_o <= mismatch_policy_e'(wdata[3:2]);
        end
        RegDeviceOpen: open_o <= NumPorts'(wdata << NumPePorts) | PePorts;
        RegGpccr: {gpccr_q, pps_q} <= {wdata[17:8], wdata[2:0]};
        RegGptbrLow: gptbr_q <= {gptbr_high_q, wdata};
        RegGptbrHigh: gptbr_high_q <= wdata[7:0];
        RegTagBase: tag_base_o <= wdata;
        RegTagCoverBase: {cover_base_q, cover_end_q} <= {wdata, 33'(wdata) + 33'(cover_size_q)};
        RegTagCoverSize: {cover_size_q, cover_end_q} <= {wdata, 33'(wdata) + 33'(cover_base_q)};
        RegKeyCommand: begin
          key_locked_q[key_pas_o] <= wdata[KeyLockBit];
          if (wdata[KeyLoadBit]) key_data_o <= '0;
        end
        default: if (is_key_data) key_data_o[32*offset[5:2]+:32] <= wdata;
      endcase
    end
  end

  rme_events u_events (
      .clear_i(commit && offset == RegEvents ? wdata[2:0] : 3'b0),
      .events_o(events),
      .mismatch_o(mismatch),
      .counters_o(counters),
      .*
  );

  assign irq_o = events != '0;

  assign gpc_config_o.limits = '{
          enable: gpccr_q.gpc,
          invalid:
          pps_q
          == 3'd7 ||
          gpccr_q.pgs
          ==
          GranuleNone
          ||
          gpccr_q.sh
          == 2'd1 || {
          gpccr_q.orgn
          ,
          gpccr_q.irgn
          } == '0 &&
          gpccr_q.sh
          != 2'd2,
          base_too_high: !fits_in(gptbr_q, protected_size(pps_q)),
          pps: pps_q
      };

  assign gpc_config_o.layout = '{
          pps: pps_q,
          pgs: gpccr_q.pgs,
          l0gptsz: l0gptsz_i,
          l0_base: gptbr_q,
          root_key: key_loaded_i[PasRoot]
      };

  assign port_config_o = '{
          early_reads: early_reads_q,
          key_missing: ~key_loaded_i & {2'b11, ns_encrypt_i, 1'b1},
          tag_cover_base: cover_base_q,
          tag_cover_end: cover_end_q
      };

  `RME_ASSERT(StrapIsLegal, l0gptsz_i inside {4'd0, 4'd4, 4'd6, 4'd9})
  `RME_ASSERT(KeyDataReadsZero, !is_key_data || apb_rsp_o.rdata == '0)
  `RME_ASSERT(LockedKeyStays, !key_valid_o || !key_locked_q[key_pas_o])

endmodule
