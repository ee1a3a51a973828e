// The AXI4 manager at the Point of Physical Aliasing.
//
// A line is one aligned INCR burst. Its tags are one two-byte transfer in the carve-out. A clean has
// nothing left to do here, and is answered at once.
//
// Latency:    one cycle from a request to AR, or to AW and W; one from R or B to the response, and
//             two more when beats are gathered into a line.
// Throughput: a beat a cycle on R and on W, with up to DataWidth / 4 reads in flight.
// Ordering:   none. Every read in flight has an ID of its own, and read data may interleave.
// Timing:     no path from an AXI input to an AXI output.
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
    // Unless RspWidth is LineBits, writes and cleans are answered here, so as to take no cycle from
    // read data. The receiver is always ready.
    output logic                      ack_valid_o,
    output line_rsp_t                 ack_o,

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

  `RME_REQUIRE(gen_bad_data_width, DataWidth == 128 || DataWidth == 256 || DataWidth == 512,
               "DataWidth must be 128, 256 or 512.")
  `RME_REQUIRE(gen_bad_rsp_width, RspWidth == DataWidth || RspWidth == LineBits,
               "RspWidth must be DataWidth or 512.")

  localparam logic [1:0] BurstIncr = 2'b01;
  localparam logic [7:0] LineLen = 8'(LineBits / DataWidth - 1);
  localparam logic [2:0] BeatSize = 3'($clog2(DataWidth / 8));
  localparam logic [2:0] TagsSize = 3'd1;
  // The tags of 1MB take 2^15 bytes.
  localparam int unsigned TagUnitBits = 15;
  localparam int unsigned PairBits = $clog2(DataWidth / 16);

  typedef struct packed {
    line_id_t id;
    pa_t      addr;
    logic     tags;
    pas_e     pas;
    mecid_t   mecid;
  } command_t;

  // Where the tags of address zero would be, which leaves one addition for each request.
  logic [PaBits-1:TagUnitBits] tag_origin_q, tag_unit;
  logic is_read, is_write;
  logic reader_room, writer_room, ar_room, aw_room, answer_room, read_starts, write_starts;
  pa_t address;
  line_id_t read_id;
  command_t ar, aw;

  always_ff @(posedge clk_i) tag_origin_q <= {tag_base_i, 5'b0} - {5'b0, tag_cover_base_i};

  assign tag_unit = tag_origin_q + {5'b0, req_i.addr[45:TagUnitBits-1]};
  assign address = req_i.tags ? {tag_unit, req_i.addr[TagUnitBits-2:0], 1'b0} :
      {req_i.addr, LineOffsetBits'(0)};

  assign is_read = req_i.op == LineRead;
  assign is_write = req_i.op == LineWrite;
  assign read_starts = req_valid_i && is_read && reader_room && ar_room;
  assign write_starts = req_valid_i && is_write && writer_room && aw_room;
  assign req_ready_o = is_read ? reader_room && ar_room :
      is_write ? writer_room && aw_room : answer_room && !m_axi_bvalid_i;

  // Reads

  logic read_valid, read_ready;
  line_rsp_t read_rsp;
  logic [1:0] read_beat;
  logic read_last;

  rme_slice #(
      .Width($bits(command_t))
  ) u_ar (
      .clk_i,
      .rst_ni,
      .in_valid_i (read_starts),
      .in_ready_o (ar_room),
      .in_data_i  ({read_id, address, req_i.tags, req_i.pas, req_i.mecid}),
      .out_valid_o(m_axi_arvalid_o),
      .out_ready_i(m_axi_arready_i),
      .out_data_o (ar)
  );

  assign m_axi_arid_o = ar.id;
  assign m_axi_araddr_o = ar.addr;
  assign m_axi_arlen_o = ar.tags ? '0 : LineLen;
  assign m_axi_arsize_o = ar.tags ? TagsSize : BeatSize;
  assign m_axi_arburst_o = BurstIncr;
  assign m_axi_aruser_o = {ar.tags, ar.pas, ar.mecid};

  rme_mem_reader #(
      .DataWidth(DataWidth),
      .RspWidth (RspWidth)
  ) u_reader (
      .clk_i,
      .rst_ni,
      .room_o(reader_room),
      .axi_id_o(read_id),
      .start_i(read_starts),
      .start_id_i(req_i.id),
      .start_tags_i(req_i.tags),
      .start_pair_i(req_i.addr[PairBits-1:0]),
      .rvalid_i(m_axi_rvalid_i),
      .rready_o(m_axi_rready_o),
      .rid_i(m_axi_rid_i),
      .rdata_i(m_axi_rdata_i),
      .rerror_i(m_axi_rresp_i != '0),
      .rlast_i(m_axi_rlast_i),
      .rsp_valid_o(read_valid),
      .rsp_ready_i(read_ready),
      .rsp_o(read_rsp),
      .rsp_data_o,
      .rsp_beat_o(read_beat),
      .rsp_last_o(read_last)
  );

  // Writes, which need no state: their AXI ID is their ID on the line bus

  rme_slice #(
      .Width($bits(command_t))
  ) u_aw (
      .clk_i,
      .rst_ni,
      .in_valid_i (write_starts),
      .in_ready_o (aw_room),
      .in_data_i  ({req_i.id, address, req_i.tags, req_i.pas, req_i.mecid}),
      .out_valid_o(m_axi_awvalid_o),
      .out_ready_i(m_axi_awready_i),
      .out_data_o (aw)
  );

  assign m_axi_awid_o = aw.id;
  assign m_axi_awaddr_o = aw.addr;
  assign m_axi_awlen_o = aw.tags ? '0 : LineLen;
  assign m_axi_awsize_o = aw.tags ? TagsSize : BeatSize;
  assign m_axi_awburst_o = BurstIncr;
  assign m_axi_awuser_o = {aw.tags, aw.pas, aw.mecid};

  rme_mem_writer #(
      .DataWidth(DataWidth)
  ) u_writer (
      .clk_i,
      .rst_ni,
      .room_o(writer_room),
      .start_i(write_starts),
      .start_tags_i(req_i.tags),
      .start_pair_i(req_i.addr[PairBits-1:0]),
      .start_data_i(req_data_i),
      .wvalid_o(m_axi_wvalid_o),
      .wready_i(m_axi_wready_i),
      .wdata_o(m_axi_wdata_o),
      .wstrb_o(m_axi_wstrb_o),
      .wlast_o(m_axi_wlast_o)
  );

  // Answers to writes and cleans

  logic answer_valid, answer_ready;

  assign m_axi_bready_o = answer_room;

  rme_slice #(
      .Width($bits(line_rsp_t))
  ) u_answers (
      .clk_i,
      .rst_ni,
      .in_valid_i (m_axi_bvalid_i || (req_valid_i && !is_read && !is_write)),
      .in_ready_o (answer_room),
      .in_data_i  (m_axi_bvalid_i ? {m_axi_bresp_i != '0, m_axi_bid_i} : {1'b0, req_i.id}),
      .out_valid_o(answer_valid),
      .out_ready_i(answer_ready),
      .out_data_o (ack_o)
  );

  assign rsp_beat_o = RspWidth == LineBits ? '0 : read_beat;
  assign rsp_last_o = RspWidth == LineBits || read_last;

  if (RspWidth == LineBits) begin : gen_one_channel
    logic from_answer;

    rme_arbiter #(
        .Inputs(2)
    ) u_arbiter (
        .clk_i,
        .rst_ni,
        .in_valid_i ({answer_valid, read_valid}),
        .in_ready_o ({answer_ready, read_ready}),
        .out_valid_o(rsp_valid_o),
        .out_ready_i(rsp_ready_i),
        .index_o    (from_answer)
    );

    assign rsp_o = from_answer ? ack_o : read_rsp;
    assign ack_valid_o = 1'b0;
  end else begin : gen_two_channels
    assign rsp_valid_o = read_valid;
    assign read_ready = rsp_ready_i;
    assign rsp_o = read_rsp;
    assign ack_valid_o = answer_valid;
    assign answer_ready = 1'b1;
  end

  `RME_ASSERT(NoPrefetch, !req_valid_i || req_i.op != LinePrefetch)

endmodule
