// Gathers beats into lines. Every slot has a line buffer, so a beat is never refused, and the beats
// of different slots may interleave.
//
// Latency:    a line shows two cycles after its last beat.
// Throughput: a beat and a line a cycle.
// Ordering:   lines leave in the order of their last beats.
// The caller: uses a slot again only once its line has left.
`include "rme_assert.svh"

module rme_line_gather
  import rme_pkg::*;
#(
    parameter  int unsigned DataWidth = 128,
    parameter  int unsigned Slots     = 32,
    localparam int unsigned SlotBits  = $clog2(Slots)
) (
    input logic clk_i,
    input logic rst_ni,

    input logic                 beat_valid_i,
    input logic [ SlotBits-1:0] beat_slot_i,
    input logic [          1:0] beat_i,
    input logic                 beat_last_i,
    // Counts on the last beat only.
    input logic                 beat_error_i,
    input logic [DataWidth-1:0] beat_data_i,

    output logic                      line_valid_o,
    input  logic                      line_ready_i,
    output logic       [SlotBits-1:0] line_slot_o,
    output logic                      line_error_o,
    output line_data_t                line_data_o
);

  localparam int unsigned Beats = LineBits / DataWidth;

  logic complete_valid, complete_room, complete_error, advance;
  logic [SlotBits-1:0] complete_slot;

  assign advance = !line_valid_o || line_ready_i;

  rme_fifo #(
      .Width(1 + SlotBits),
      .Depth(Slots)
  ) u_complete (
      .clk_i,
      .rst_ni,
      .in_valid_i (beat_valid_i && beat_last_i),
      .in_ready_o (complete_room),
      .in_data_i  ({beat_error_i, beat_slot_i}),
      .out_valid_o(complete_valid),
      .out_ready_i(advance),
      .out_data_o ({complete_error, complete_slot})
  );

  rme_sram #(
      .Width(LineBits),
      .Depth(Slots),
      .Lanes(Beats)
  ) u_lines (
      .clk_i,
      .write_i(beat_valid_i),
      .waddr_i(beat_slot_i),
      .wdata_i({Beats{beat_data_i}}),
      .wmask_i(Beats'(1) << beat_i),
      .read_i (complete_valid && advance),
      .raddr_i(complete_slot),
      .rdata_o(line_data_o)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) line_valid_o <= 1'b0;
    else if (advance) line_valid_o <= complete_valid;
  end

  always_ff @(posedge clk_i) begin
    if (complete_valid && advance) begin
      line_slot_o  <= complete_slot;
      line_error_o <= complete_error;
    end
  end

  `RME_ASSERT(BeatHasRoom, !beat_valid_i || complete_room)

endmodule
