// The AXI4 manager at the Point of Physical Aliasing.
//
// A line is one aligned INCR burst. Its tags are one two-byte transfer in the carve-out. A clean has
// nothing left to do here, and is answered at once.
//
// Latency:    one cycle from a request to AR, or to AW and W; one from R or B to the response, and
//             two more when beats are gathered into a line.
// Throughput: a beat a cycle on R and on W, with up to DataWidth / 4 reads in flight.
// Ordering:   none. Every read in flight has an ID of its own, and read data may interleave.
// Timing:     no path from an AXI input to any output.
// The caller: writes whole lines or all four tags, sends no prefetch, and asks only for tags that
//             the carve-out covers.
`include "rme_assert.svh"

module rme_mem_port
  import rme_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    // Of read data on the line bus: DataWidth, to pass beats on as they arrive, or LineBits.
    parameter int unsigned RspWidth  = DataWidth
) (
    input logic clk_i,
    input logic rst_ni,

    // Both count 1MB units.
    input logic [31:0] tag_base_i,
    input logic [31:0] tag_cover_base_i,

    // The line bus. A response that comes in one piece is beat 0 and the last, and the last beat's
    // error stands for the whole line.
    input  logic                      req_valid_i,
    output logic                      req_ready_o,
    input  line_req_t                 req_i,
    input  line_data_t                req_data_i,
    output logic                      rsp_valid_o,
    input  logic                      rsp_ready_i,
    output line_rsp_t                 rsp_o,
    output logic       [RspWidth-1:0] rsp_data_o,
    output logic       [         1:0] rsp_beat_o,
    output logic                      rsp_last_o,

    // AXI4. AxUSER is {tags, pas, mecid}, for observers only.
    output logic m_axi_awvalid_o,
    input  logic m_axi_awready_i,
    output logic [9:0] m_axi_awid_o,
    output logic [51:0] m_axi_awaddr_o,
    output logic [7:0] m_axi_awlen_o,
    output logic [2:0] m_axi_awsize_o,
    output logic [1:0] m_axi_awburst_o,
    output logic [18:0] m_axi_awuser_o,
    output logic m_axi_wvalid_o,
    input  logic m_axi_wready_i,
    output logic [DataWidth-1:0] m_axi_wdata_o,
    output logic [DataWidth/8-1:0] m_axi_wstrb_o,
    output logic m_axi_wlast_o,
    input  logic m_axi_bvalid_i,
    output logic m_axi_bready_o,
    input  logic [9:0] m_axi_bid_i,
    input  logic [1:0] m_axi_bresp_i,
    output logic m_axi_arvalid_o,
    input  logic m_axi_arready_i,
    output logic [9:0] m_axi_arid_o,
    output logic [51:0] m_axi_araddr_o,
    output logic [7:0] m_axi_arlen_o,
    output logic [2:0] m_axi_arsize_o,
    output logic [1:0] m_axi_arburst_o,
    output logic [18:0] m_axi_aruser_o,
    input  logic m_axi_rvalid_i,
    output logic m_axi_rready_o,
    input  logic [9:0] m_axi_rid_i,
    input  logic [DataWidth-1:0] m_axi_rdata_i,
    input  logic [1:0] m_axi_rresp_i,
    input  logic m_axi_rlast_i
);

endmodule
