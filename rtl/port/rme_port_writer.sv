// The write side of a requester port, from checked bursts to line writes and cleans.
//
// Bursts go through in the order of AW, as their data must. W is taken once the verdict is known:
// into one of two line buffers if the burst has passed, and otherwise dropped. Only a complete line
// is offered to the cache, so a requester that withholds W never holds up the cache.
`include "rme_assert.svh"

module rme_port_writer
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    parameter int unsigned IdWidth = 4,
    parameter int unsigned Slots = 24,
    // The line id of slot 0.
    parameter line_id_t SlotId = 10'd32,
    localparam int unsigned SlotBits = $clog2(Slots)
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic     burst_valid_i,
    output logic     burst_take_o,
    input  burst_t   burst_i,
    input  verdict_t verdict_i,

    output logic      resolve_valid_o,
    output query_t    resolve_o,
    input  logic      resolve_done_i,
    input  syndrome_t resolve_syndrome_i,

    input  logic                     w_valid_i,
    output logic                     w_ready_o,
    input  logic [    DataWidth-1:0] w_data_i,
    input  logic [  DataWidth/8-1:0] w_strb_i,
    input  logic [ DataWidth/32-1:0] w_tag_i,
    input  logic [DataWidth/128-1:0] w_tag_update_i,
    input  logic                     w_last_i,

    output logic       req_valid_o,
    input  logic       req_ready_i,
    output line_req_t  req_o,
    output line_data_t req_data_o,
    output line_strb_t req_strb_o,

    input logic                complete_i,
    input logic [SlotBits-1:0] complete_slot_i,
    input logic                complete_error_i,

    output logic      b_valid_o,
    input  logic      b_ready_i,
    output axi_resp_t b_o,
    output logic      b_epoch_o
);

  localparam int unsigned LaneBits = IdWidth < MaxLaneBits ? IdWidth : MaxLaneBits;
  localparam int unsigned WordBytes = DataWidth / 8;
  localparam int unsigned Words = LineBits / DataWidth;
  localparam int unsigned TagsPerBeat = DataWidth / BitsPerTag;

  typedef logic [DataWidth-1:0] word_t;
  typedef logic [WordBytes-1:0] word_strb_t;
  typedef logic [$clog2(2*Words)-1:0] word_index_t;

  // One for each line of a burst. A refused burst has a single one.
  typedef struct packed {
    logic [IdWidth-1:0] id;
    logic last;
    logic epoch;
    syndrome_t syndrome;
  } segment_t;

  // The stage --------------------------------------------------------------------------------------

  logic staged_q, resolved_q;
  burst_t burst_q;
  syndrome_t resolved_syndrome_q;
  logic [1:0] full_q;
  logic filling_q, sending_q;

  logic slot_free;
  logic [SlotBits-1:0] slot;
  verdict_t gpc, verdict;
  line_addr_t line;
  logic [7:0] beats_left;
  logic may_step, step, last_beat, to_cache, ends_line;

  assign line = {burst_q.page, burst_q.offset[PageShift-1:LineOffsetBits]};
  assign beats_left = beats_left_in_line(burst_q.offset[LineOffsetBits-1:0], burst_q.size);
  assign gpc = resolved_q ? {1'b1, resolved_syndrome_q} : verdict_i;

  always_comb begin
    verdict   = '0;
    to_cache  = 1'b0;
    ends_line = 1'b0;
    if (staged_q) begin
      verdict = settle(burst_q.refusal, burst_q.checked, burst_q.no_key, gpc);
      // Only the Realm PAS has anything to clean to the PoE.
      to_cache = verdict.syndrome.cause == CauseNone &&
          (burst_q.op != LineCleanPoe || burst_q.pas == PasRealm);
      ends_line = last_beat || to_cache && !stays_in_line(burst_q.moving) && beats_left == '0;
    end
  end

  assign last_beat = burst_q.len == '0;
  assign may_step = verdict.known && slot_free && !full_q[filling_q];
  assign w_ready_o = may_step && burst_q.op == LineWrite;
  assign step = may_step && (burst_q.op != LineWrite || w_valid_i);
  assign burst_take_o = burst_valid_i && (!staged_q || step && last_beat);

  assign resolve_valid_o = staged_q && !verdict.known;
  assign resolve_o = '{pas: burst_q.pas, page: burst_q.page};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) staged_q <= 1'b0;
    else staged_q <= burst_take_o || staged_q && !(step && last_beat);
  end

  always_ff @(posedge clk_i) begin
    if (resolve_done_i) begin
      resolved_q <= 1'b1;
      resolved_syndrome_q <= resolve_syndrome_i;
    end
    if (burst_take_o) begin
      burst_q <= burst_i;
      resolved_q <= 1'b0;
    end else if (step) begin
      burst_q.offset <= advance(burst_q.offset, burst_q.moving, burst_q.size);
      burst_q.len <= burst_q.len - 1'b1;
    end
  end

  // The line buffers -------------------------------------------------------------------------------

  line_req_t req_q[2];
  line_strb_t strb_q[2];
  word_t data_q[2*Words];
  // The buffer being filled has had a beat of this line.
  logic started_q;

  function automatic word_t merge(word_t old, word_t data, word_strb_t strb);
    word_t merged;
    for (int b = 0; b < WordBytes; b++) merged[8*b+:8] = strb[b] ? data[8*b+:8] : old[8*b+:8];
    return merged;
  endfunction

  // On the line bus, tag n is the low half of byte n.
  function automatic word_t tags_as_bytes(logic [4*TagsPerBeat-1:0] tags);
    word_t bytes = '0;
    for (int n = 0; n < LineBits / BitsPerTag; n++) bytes[8*n+:4] = tags[4*(n%TagsPerBeat)+:4];
    return bytes;
  endfunction

  always_ff @(posedge clk_i) begin
    if (step && to_cache) begin
      automatic int unsigned beat = 32'(burst_q.offset[LineOffsetBits-1:0]) / WordBytes;
      automatic int unsigned word = burst_q.tags ? 0 : beat;
      automatic word_index_t index = word_index_t'(Words * filling_q + word);
      automatic
      word_strb_t
      strb = burst_q.tags ? word_strb_t'(w_tag_update_i) << beat * TagsPerBeat : w_strb_i;
      req_q[filling_q] <= '{
          op: burst_q.op,
          tags: burst_q.tags,
          pas: burst_q.pas,
          addr: line,
          mecid: burst_q.mecid,
          id: SlotId | line_id_t'(slot)
      };
      strb_q[filling_q] <= (started_q ? strb_q[filling_q] : '0) |
          (w_ready_o ? line_strb_t'(strb) << word * WordBytes : '0);
      if (w_ready_o)
        data_q[index] <= merge(data_q[index], burst_q.tags ? tags_as_bytes(w_tag_i) : w_data_i, strb);
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      full_q <= '0;
      filling_q <= 1'b0;
      sending_q <= 1'b0;
      started_q <= 1'b0;
    end else begin
      if (step && to_cache) begin
        full_q[filling_q] <= ends_line;
        filling_q <= filling_q ^ ends_line;
        started_q <= !ends_line;
      end
      if (req_valid_o && req_ready_i) begin
        full_q[sending_q] <= 1'b0;
        sending_q <= !sending_q;
      end
    end
  end

  assign req_valid_o = full_q[sending_q];
  assign req_o = req_q[sending_q];
  assign req_strb_o = strb_q[sending_q];
  for (genvar w = 0; w < Words; w++) begin : gen_word
    assign req_data_o[w*DataWidth+:DataWidth] = data_q[word_index_t'(Words*sending_q+w)];
  end

  // The B channel ----------------------------------------------------------------------------------

  segment_t new_segment, segment;
  logic segment_valid, segment_ready, memory_error;
  logic [LaneBits-1:0] lane;
  // An earlier line of the lane's oldest burst met a memory error.
  logic [2**LaneBits-1:0] failed_q;
  logic unused_pick, unused_pick_is_completion;
  logic [SlotBits-1:0] unused_pick_slot;

  assign new_segment = '{
          id: burst_q.id[IdWidth-1:0],
          last: last_beat,
          epoch: burst_q.epoch,
          syndrome: verdict.syndrome
      };

  rme_port_reorder #(
      .Slots(Slots),
      .LaneBits(LaneBits),
      .RecordBits($bits(segment_t))
  ) u_reorder (
      .free_o(slot_free),
      .free_slot_o(slot),
      .allocate_i(step && ends_line),
      .lane_i(burst_q.id[LaneBits-1:0]),
      .record_i(new_segment),
      .done_i(!to_cache),
      .pick_o(unused_pick),
      .pick_slot_o(unused_pick_slot),
      .pick_is_completion_o(unused_pick_is_completion),
      .valid_o(segment_valid),
      .ready_i(segment_ready),
      .record_o(segment),
      .error_o(memory_error),
      .*
  );

  assign lane = segment.id[LaneBits-1:0];
  assign segment_ready = !segment.last || b_ready_i;
  assign b_valid_o = segment_valid && segment.last;
  assign b_o = response(axi_id_t'(segment.id), segment.syndrome, memory_error || failed_q[lane]);
  assign b_epoch_o = segment.epoch;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) failed_q <= '0;
    else if (segment_valid && segment_ready)
      failed_q[lane] <= !segment.last && (failed_q[lane] || memory_error);
  end

  // Beats are counted from AWLEN, so WLAST is only checked. The rest serves reads.
  logic unused_inputs;
  assign unused_inputs = ^{w_last_i, burst_q.early, burst_q.more_lines};

  `RME_ASSERT(WlastMarksTheLastBeat, !(w_valid_i && w_ready_o) || w_last_i == last_beat)
  `RME_ASSERT(WriteHasPassed,
              !(w_ready_o && to_cache) || (burst_q.checked && gpc == {1'b1, Pass} && !burst_q.no_key))

endmodule
