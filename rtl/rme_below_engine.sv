// What lies below the engine: the system cache, if there is one, and the memory port at the PoPA.
//
// Above is the engine's line bus towards memory, which rme_xts_engine describes.
module rme_below_engine
  import rme_pkg::*;
  import rme_ctrl_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    // LineBits with a system cache, and otherwise DataWidth.
    parameter int unsigned RspWidth = DataWidth,
    parameter int unsigned MecidWidth = 8,
    parameter bit Mte = 1'b0,
    parameter bit SystemCache = 1'b0,
    parameter int unsigned Sets = 128,
    parameter int unsigned Ways = 4,
    parameter int unsigned Misses = 24
) (
    input logic clk_i,
    input logic rst_ni,

    input logic [31:0] tag_base_i,
    input logic [31:0] tag_cover_base_i,

    input logic req_valid_i,
    output logic req_ready_o,
    input line_req_t req_i,
    input line_data_t req_data_i,
    output logic rsp_valid_o,
    input logic rsp_ready_i,
    output line_rsp_t rsp_o,
    output logic [RspWidth-1:0] rsp_data_o,
    output logic [1:0] rsp_beat_o,
    output logic rsp_last_o,
    output logic ack_valid_o,
    output line_rsp_t ack_o,

    // A pulse for each line that the system cache loses.
    output logic writeback_error_o,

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
    input logic m_axi_rlast_i
);

  logic mem_req_valid, mem_req_ready, mem_rsp_valid, mem_rsp_ready;
  line_req_t mem_req;
  line_rsp_t mem_rsp;
  line_data_t mem_req_data;
  logic [RspWidth-1:0] mem_rsp_data;

  if (SystemCache) begin : gen_system_cache
    logic unused_hit, unused_miss, unused_writeback, unused_mismatch;
    line_strb_t unused_strb;
    mismatch_t  unused_log;

    rme_cache #(
        .Sets(Sets),
        .Ways(Ways),
        .Misses(Misses),
        .MecidWidth(MecidWidth),
        .Mte(Mte),
        .BelowEngine(1'b1)
    ) u_system_cache (
        .clk_i,
        .rst_ni,
        // It never compares MECIDs, so no policy applies.
        .policy_i(MismatchOnes),
        .req_valid_i,
        .req_ready_o,
        .req_i,
        .req_data_i,
        .req_strb_i('1),
        .rsp_valid_o,
        .rsp_ready_i,
        .rsp_o,
        .rsp_data_o,
        .mem_req_valid_o(mem_req_valid),
        .mem_req_ready_i(mem_req_ready),
        .mem_req_o(mem_req),
        .mem_req_data_o(mem_req_data),
        .mem_req_strb_o(unused_strb),
        .mem_rsp_valid_i(mem_rsp_valid),
        .mem_rsp_ready_o(mem_rsp_ready),
        .mem_rsp_i(mem_rsp),
        .mem_rsp_data_i(mem_rsp_data),
        .hit_o(unused_hit),
        .miss_o(unused_miss),
        .writeback_o(unused_writeback),
        .writeback_error_o,
        .mismatch_o(unused_mismatch),
        .mismatch_addr_o(unused_log.addr),
        .mismatch_req_mecid_o(unused_log.request_mecid),
        .mismatch_line_mecid_o(unused_log.line_mecid)
    );
  end else begin : gen_no_system_cache
    assign mem_req_valid = req_valid_i;
    assign mem_req = req_i;
    assign mem_rsp_ready = rsp_ready_i;
    assign mem_req_data = req_data_i;
    assign req_ready_o = mem_req_ready;
    assign rsp_valid_o = mem_rsp_valid;
    assign rsp_o = mem_rsp;
    assign rsp_data_o = mem_rsp_data;
    assign writeback_error_o = 1'b0;
  end

  logic [1:0] mem_rsp_beat;
  logic mem_rsp_last, mem_ack_valid;

  // A system cache answers with whole lines, and acknowledges writes on the same channel.
  assign rsp_beat_o  = SystemCache ? 2'd0 : mem_rsp_beat;
  assign rsp_last_o  = SystemCache || mem_rsp_last;
  assign ack_valid_o = !SystemCache && mem_ack_valid;

  rme_mem_port #(
      .DataWidth(DataWidth),
      .RspWidth (RspWidth)
  ) u_memory (
      .tag_base_i,
      .tag_cover_base_i,
      .req_valid_i(mem_req_valid),
      .req_ready_o(mem_req_ready),
      .req_i(mem_req),
      .req_data_i(mem_req_data),
      .rsp_valid_o(mem_rsp_valid),
      .rsp_ready_i(mem_rsp_ready),
      .rsp_o(mem_rsp),
      .rsp_data_o(mem_rsp_data),
      .rsp_beat_o(mem_rsp_beat),
      .rsp_last_o(mem_rsp_last),
      .ack_valid_o(mem_ack_valid),
      .ack_o,
      .*
  );

endmodule
