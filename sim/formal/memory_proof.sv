// The memory port keeps the AXI rules on the channels that it drives, whatever the line bus and memory do.
`include "rme_assert.svh"

module memory_proof
  import rme_pkg::*;
(
    input logic clk_i,
    input logic req_valid_i,
    input logic [2:0] op_i,
    input logic tags_i,
    input logic [1:0] line_i,
    // One bit of each beat is arbitrary.
    input logic [3:0] beats_i,
    input logic rsp_ready_i,
    input logic m_axi_awready_i,
    input logic m_axi_wready_i,
    input logic m_axi_bvalid_i,
    input logic m_axi_arready_i,
    input logic m_axi_rvalid_i,
    input logic [4:0] rid_i,
    input logic m_axi_rlast_i
);

  logic rst_ni;
  proof_reset u_reset (
      .clk_i,
      .rst_no(rst_ni)
  );

  logic m_axi_awvalid_o, m_axi_arvalid_o, m_axi_wvalid_o, m_axi_wlast_o;
  logic [93:0] aw, ar;
  logic [127:0] m_axi_wdata_o;
  logic [ 15:0] m_axi_wstrb_o;

  rme_mem_port u_port (
      .tag_base_i('0),
      .tag_cover_base_i('0),
      .req_ready_o(),
      .req_i({op_i, tags_i, PasRealm, line_addr_t'(line_i), mecid_t'(line_i), line_id_t'(line_i)}),
      .req_data_i({128'(beats_i[3]), 128'(beats_i[2]), 128'(beats_i[1]), 128'(beats_i[0])}),
      .rsp_valid_o(),
      .rsp_o(),
      .rsp_data_o(),
      .rsp_beat_o(),
      .rsp_last_o(),
      .ack_valid_o(),
      .ack_o(),
      .m_axi_awid_o(aw[93:84]),
      .m_axi_awaddr_o(aw[83:32]),
      .m_axi_awlen_o(aw[31:24]),
      .m_axi_awsize_o(aw[23:21]),
      .m_axi_awburst_o(aw[20:19]),
      .m_axi_awuser_o(aw[18:0]),
      .m_axi_bready_o(),
      .m_axi_bid_i('0),
      .m_axi_bresp_i('0),
      .m_axi_arid_o(ar[93:84]),
      .m_axi_araddr_o(ar[83:32]),
      .m_axi_arlen_o(ar[31:24]),
      .m_axi_arsize_o(ar[23:21]),
      .m_axi_arburst_o(ar[20:19]),
      .m_axi_aruser_o(ar[18:0]),
      .m_axi_rready_o(),
      .m_axi_rid_i(10'(rid_i)),
      .m_axi_rdata_i('0),
      .m_axi_rresp_i('0),
      .*
  );

  rme_handshake_check #(
      .Width($bits(aw))
  ) u_aw_check (
      .valid_i(m_axi_awvalid_o),
      .ready_i(m_axi_awready_i),
      .data_i (aw),
      .*
  );

  rme_handshake_check #(
      .Width($bits(ar))
  ) u_ar_check (
      .valid_i(m_axi_arvalid_o),
      .ready_i(m_axi_arready_i),
      .data_i (ar),
      .*
  );

  rme_handshake_check #(
      .Width(128 + 16 + 1)
  ) u_w_check (
      .valid_i(m_axi_wvalid_o),
      .ready_i(m_axi_wready_i),
      .data_i ({m_axi_wdata_o, m_axi_wstrb_o, m_axi_wlast_o}),
      .*
  );

  logic [1:0] beat_q;
  always_ff @(posedge clk_i) begin
    if (m_axi_wvalid_o && m_axi_wready_i) beat_q <= m_axi_wlast_o ? '0 : beat_q + 1'b1;
    if (!rst_ni) beat_q <= '0;
  end

  // A line is four whole beats, and its tags are one narrow beat.
  `RME_ASSERT(
      WlastEndsTheBurst,
      !m_axi_wvalid_o || (&m_axi_wstrb_o ? m_axi_wlast_o == (beat_q == 3) : m_axi_wlast_o && beat_q == 0))
  `RME_COVER(AllThreeStall, m_axi_awvalid_o && m_axi_arvalid_o && m_axi_wvalid_o && beat_q == 3 &&
                                !(m_axi_awready_i || m_axi_arready_i || m_axi_wready_i))

endmodule
