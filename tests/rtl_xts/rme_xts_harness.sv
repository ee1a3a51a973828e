// The engine on its memory port, and both S-boxes, for the benches of this folder.
module rme_xts_harness
  import rme_pkg::*;
  import rme_aes_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    parameter int unsigned RspWidth = DataWidth,
    parameter int unsigned MecidWidth = 8,
    parameter int unsigned KeyBits = 256,
    parameter int unsigned RoundsPerStage = 1,
    parameter int unsigned GenerationBits = 32,
    parameter bit CompactSbox = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic              up_req_valid_i,
    output logic              up_req_ready_o,
    input  logic       [ 2:0] op_i,
    input  logic              tags_i,
    input  logic       [ 1:0] pas_i,
    input  line_addr_t        addr_i,
    input  mecid_t            mecid_i,
    input  line_id_t          id_i,
    input  line_data_t        up_req_data_i,
    output logic              up_rsp_valid_o,
    input  logic              up_rsp_ready_i,
    output line_rsp_t         up_rsp_o,
    output line_data_t        up_rsp_data_o,
    input  logic              key_valid_i,
    output logic              key_ready_o,
    input  pas_e              key_pas_i,
    input  line_data_t        key_data_i,
    output logic       [ 3:0] key_loaded_o,
    input  logic              refresh_valid_i,
    output logic              refresh_ready_o,
    input  logic       [31:0] refresh_mecid_i,
    output logic              refresh_error_o,
    output logic       [31:0] generation_o,
    input  logic              ns_encrypt_valid_i,
    output logic              ns_encrypt_ready_o,
    output logic              ns_encrypt_o,
    input  logic       [31:0] tag_base_i,
    input  logic       [31:0] tag_cover_base_i,

    output logic m_axi_awvalid_o, m_axi_wvalid_o, m_axi_wlast_o, m_axi_bready_o,
    output logic m_axi_arvalid_o, m_axi_rready_o,
    input logic m_axi_awready_i, m_axi_wready_i, m_axi_bvalid_i,
    input logic m_axi_arready_i, m_axi_rvalid_i, m_axi_rlast_i,
    output line_id_t m_axi_awid_o, m_axi_arid_o,
    input line_id_t m_axi_bid_i, m_axi_rid_i,
    output pa_t m_axi_awaddr_o, m_axi_araddr_o,
    output logic [7:0] m_axi_awlen_o, m_axi_arlen_o,
    output logic [2:0] m_axi_awsize_o, m_axi_arsize_o,
    output logic [1:0] m_axi_awburst_o, m_axi_arburst_o,
    input logic [1:0] m_axi_bresp_i, m_axi_rresp_i,
    output logic [18:0] m_axi_awuser_o, m_axi_aruser_o,
    output logic [DataWidth-1:0] m_axi_wdata_o,
    output logic [DataWidth/8-1:0] m_axi_wstrb_o,
    input logic [DataWidth-1:0] m_axi_rdata_i,

    input logic [7:0] sbox_i,
    // {inverse, forward}
    output logic [15:0] table_sbox_o, compact_sbox_o
);

  logic down_req_valid, down_req_ready, down_rsp_valid, down_rsp_ready, last, ack_valid;
  line_req_t down_req;
  line_data_t down_req_data;
  line_rsp_t down_rsp, ack;
  logic [RspWidth-1:0] down_rsp_data;
  logic [1:0] beat;

  rme_xts_engine #(
      .DataWidth(DataWidth),
      .RspWidth(RspWidth),
      .MecidWidth(MecidWidth),
      .KeyBits(KeyBits),
      .RoundsPerStage(RoundsPerStage),
      .GenerationBits(GenerationBits),
      .CompactSbox(CompactSbox)
  ) u_engine (
      .up_req_i({op_i, tags_i, pas_i, addr_i, mecid_i, id_i}),
      .down_req_valid_o(down_req_valid),
      .down_req_ready_i(down_req_ready),
      .down_req_o(down_req),
      .down_req_data_o(down_req_data),
      .down_rsp_valid_i(down_rsp_valid),
      .down_rsp_ready_o(down_rsp_ready),
      .down_rsp_i(down_rsp),
      .down_rsp_data_i(down_rsp_data),
      .down_rsp_beat_i(beat),
      .down_rsp_last_i(last),
      .down_ack_valid_i(ack_valid),
      .down_ack_i(ack),
      .*
  );

  rme_mem_port #(
      .DataWidth(DataWidth),
      .RspWidth (RspWidth)
  ) u_port (
      .req_valid_i(down_req_valid),
      .req_ready_o(down_req_ready),
      .req_i(down_req),
      .req_data_i(down_req_data),
      .rsp_valid_o(down_rsp_valid),
      .rsp_ready_i(down_rsp_ready),
      .rsp_o(down_rsp),
      .rsp_data_o(down_rsp_data),
      .rsp_beat_o(beat),
      .rsp_last_o(last),
      .ack_valid_o(ack_valid),
      .ack_o(ack),
      .*
  );

  rme_handshake_check #(
      .Width($bits(line_req_t))
  ) u_down_check (
      .valid_i(down_req_valid),
      .ready_i(down_req_ready),
      .data_i (down_req),
      .*
  );

  rme_handshake_check #(
      .Width($bits(line_rsp_t))
  ) u_up_check (
      .valid_i(up_rsp_valid_o),
      .ready_i(up_rsp_ready_i),
      .data_i (up_rsp_o),
      .*
  );

  assign table_sbox_o   = {table_inverse_sbox(sbox_i), table_sbox(sbox_i)};
  assign compact_sbox_o = {compact_inverse_sbox(sbox_i), compact_sbox(sbox_i)};

endmodule
