// The memory port's R channel. Each read has a slot, whose number is its AXI ID, and which counts
// its beats and remembers an error until the last.
`include "rme_assert.svh"

module rme_mem_reader
  import rme_pkg::*;
#(
    parameter  int unsigned DataWidth = 128,
    parameter  int unsigned RspWidth  = DataWidth,
    localparam int unsigned PairBits  = $clog2(DataWidth / 16)
) (
    input logic clk_i,
    input logic rst_ni,

    output logic                    room_o,
    output line_id_t                axi_id_o,
    input  logic                    start_i,
    input  line_id_t                start_id_i,
    input  logic                    start_tags_i,
    // Which pair of byte lanes the tags will come on.
    input  logic     [PairBits-1:0] start_pair_i,

    input  logic                     rvalid_i,
    output logic                     rready_o,
    input  line_id_t                 rid_i,
    input  logic     [DataWidth-1:0] rdata_i,
    input  logic                     rerror_i,
    input  logic                     rlast_i,

    output logic                     rsp_valid_o,
    input  logic                     rsp_ready_i,
    output line_rsp_t                rsp_o,
    output logic      [RspWidth-1:0] rsp_data_o,
    output logic      [         1:0] rsp_beat_o,
    output logic                     rsp_last_o
);

  localparam int unsigned Slots = DataWidth / 4;
  localparam int unsigned SlotBits = $clog2(Slots);
  localparam logic [1:0] LastBeat = 2'(LineBits / DataWidth - 1);

  typedef logic [SlotBits-1:0] slot_t;

  typedef struct packed {
    line_id_t            id;
    logic                tags;
    logic [PairBits-1:0] pair;
  } read_t;

  typedef struct packed {
    read_t      read;
    slot_t      slot;
    logic [1:0] index;
    logic       last;
    logic       error;
  } beat_t;

  read_t reads_q[Slots];
  logic [Slots-1:0][1:0] beats_seen_q;
  logic [Slots-1:0] failed_q;

  slot_t free_slot, rslot, rsp_slot;
  beat_t arriving, beat;
  logic beat_valid, beat_ready;
  logic [DataWidth-1:0] raw_data, beat_data;
  logic [15:0] tags;

  rme_slot_pool #(
      .Slots(Slots)
  ) u_slots (
      .clk_i,
      .rst_ni,
      .available_o(room_o),
      .slot_o(free_slot),
      .take_i(start_i),
      .give_i(rsp_valid_o && rsp_ready_i && rsp_last_o),
      .give_slot_i(rsp_slot)
  );

  assign axi_id_o = line_id_t'(free_slot);
  assign rslot = slot_t'(rid_i);
  assign arriving = '{
          read: reads_q[rslot],
          slot: rslot,
          index: beats_seen_q[rslot],
          last: rlast_i,
          error: rerror_i || failed_q[rslot]
      };

  always_ff @(posedge clk_i) begin
    if (start_i) reads_q[free_slot] <= '{start_id_i, start_tags_i, start_pair_i};
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      beats_seen_q <= '0;
      failed_q <= '0;
    end else if (rvalid_i && rready_o) begin
      beats_seen_q[rslot] <= rlast_i ? '0 : (arriving.index + 1'b1) & LastBeat;
      failed_q[rslot] <= arriving.error && !rlast_i;
    end
  end

  rme_slice #(
      .Width($bits(beat_t) + DataWidth)
  ) u_r (
      .clk_i,
      .rst_ni,
      .in_valid_i (rvalid_i),
      .in_ready_o (rready_o),
      .in_data_i  ({arriving, rdata_i}),
      .out_valid_o(beat_valid),
      .out_ready_i(beat_ready),
      .out_data_o ({beat, raw_data})
  );

  // Memory holds two tags a byte, and the line bus one.
  assign tags = raw_data[16*beat.read.pair+:16];
  assign beat_data = {
    raw_data[DataWidth-1:32],
    beat.read.tags ? {4'b0, tags[15:12], 4'b0, tags[11:8], 4'b0, tags[7:4], 4'b0, tags[3:0]} :
        raw_data[31:0]
  };

  if (RspWidth == DataWidth) begin : gen_beats
    assign rsp_valid_o = beat_valid;
    assign beat_ready = rsp_ready_i;
    assign rsp_slot = beat.slot;
    assign rsp_o = '{beat.error, beat.read.id};
    assign rsp_data_o = beat_data;
    assign rsp_beat_o = beat.index;
    assign rsp_last_o = beat.last;
  end else begin : gen_lines
    rme_line_gather #(
        .DataWidth(DataWidth),
        .Slots(Slots)
    ) u_gather (
        .clk_i,
        .rst_ni,
        .beat_valid_i(beat_valid),
        .beat_slot_i (beat.slot),
        .beat_i      (beat.index),
        .beat_last_i (beat.last),
        .beat_error_i(beat.error),
        .beat_data_i (beat_data),
        .line_valid_o(rsp_valid_o),
        .line_ready_i(rsp_ready_i),
        .line_slot_o (rsp_slot),
        .line_error_o(rsp_o.error),
        .line_data_o (rsp_data_o)
    );

    line_id_t unused_id;

    assign unused_id = beat.read.id;
    assign beat_ready = 1'b1;
    assign rsp_o.id = reads_q[rsp_slot].id;
    assign rsp_beat_o = '0;
    assign rsp_last_o = 1'b1;
  end

  `RME_ASSERT(IdWasGivenOut, !rvalid_i || 32'(rid_i) < Slots)
  `RME_ASSERT(BurstEndsOnTime,
              !beat_valid || beat.last == (beat.read.tags || beat.index == LastBeat))

endmodule
