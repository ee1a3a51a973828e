// The read side of a requester port, from checked bursts to line requests.
//
//   intake --> stage --> one LineRead and one reorder slot for each line
//                |  ^
//                v  |
//             parked: bursts that missed the TLB, and later ones of their lanes
//
// A LineRead goes out only for a burst that has passed. With early reads on, any other burst first
// prefetches its first line, which returns no data. A slot is reserved before a line is asked for,
// so a requester that stalls R never holds up the cache.
`include "rme_assert.svh"

module rme_port_reader
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    parameter int unsigned IdWidth = 4,
    parameter int unsigned Slots = 24,
    parameter int unsigned ParkDepth = 8,
    // The line ids of slot 0, and of a prefetch of epoch 0.
    parameter line_id_t SlotId = '0,
    parameter line_id_t PrefetchId = 10'd28,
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

    output logic      req_valid_o,
    input  logic      req_ready_i,
    output line_req_t req_o,
    input  logic      may_prefetch_i,

    input logic                      complete_i,
    input logic       [SlotBits-1:0] complete_slot_i,
    input logic                      complete_error_i,
    input line_data_t                complete_data_i,

    output logic                         r_valid_o,
    input  logic                         r_ready_i,
    output axi_resp_t                    r_o,
    output logic      [   DataWidth-1:0] r_data_o,
    output logic      [DataWidth/32-1:0] r_tag_o,
    output logic                         r_last_o,
    output logic                         r_epoch_o
);

  localparam int unsigned LaneBits = IdWidth < MaxLaneBits ? IdWidth : MaxLaneBits;
  localparam int unsigned CountBits = $clog2(ParkDepth + 1);
  localparam int unsigned WordShift = $clog2(DataWidth / 8);
  localparam int unsigned TagsPerBeat = DataWidth / BitsPerTag;

  typedef logic [LineOffsetBits-1:0] line_offset_t;

  typedef struct packed {
    burst_t   burst;
    verdict_t gpc;
  } parked_t;

  // The beats of a burst that one line serves. A refused burst is a single segment.
  typedef struct packed {
    logic [IdWidth-1:0] id;
    line_offset_t offset;
    line_offset_t moving;
    logic [2:0] size;
    logic [7:0] len;
    logic last;
    logic tags;
    logic epoch;
    syndrome_t syndrome;
  } segment_t;

  // The stage --------------------------------------------------------------------------------------

  logic staged_q, replayed_q;
  // An earlier burst of the same lane is parked.
  logic behind_q;
  burst_t burst_q;
  syndrome_t replayed_syndrome_q;
  // These count a burst from when it is parked until its replay has left the stage.
  logic [CountBits-1:0] parked_q;
  logic [2**LaneBits-1:0][CountBits-1:0] parked_in_lane_q;

  logic slot_free;
  logic [SlotBits-1:0] slot;
  logic [LaneBits-1:0] lane, new_lane;
  verdict_t gpc, verdict;
  line_addr_t line;
  logic [7:0] beats_left;
  logic must_park, reads, last_line, prefetched, allocate, leaves;

  assign lane = burst_q.id[LaneBits-1:0];
  assign new_lane = burst_i.id[LaneBits-1:0];
  assign line = {burst_q.page, burst_q.offset[PageShift-1:LineOffsetBits]};
  assign beats_left = beats_left_in_line(burst_q.offset[LineOffsetBits-1:0], burst_q.size);
  assign gpc = replayed_q ? {1'b1, replayed_syndrome_q} : verdict_i;

  always_comb begin
    verdict = '0;
    must_park = 1'b0;
    reads = 1'b0;
    last_line = 1'b1;
    req_valid_o = 1'b0;
    req_o = '0;
    if (staged_q) begin
      verdict = settle(burst_q.refusal, burst_q.checked, burst_q.no_key, gpc);
      must_park = !replayed_q && (!verdict.known || behind_q);
      reads = !must_park && verdict.syndrome.cause == CauseNone;
      if (reads) begin
        last_line   = burst_q.more_lines == '0;
        req_valid_o = slot_free;
      end else begin
        req_valid_o = burst_q.early && may_prefetch_i;
      end
      req_o = '{
          op: reads ? LineRead : LinePrefetch,
          tags: burst_q.tags,
          pas: burst_q.pas,
          addr: line,
          mecid: burst_q.mecid,
          id: reads ? SlotId | line_id_t'(slot) : PrefetchId | line_id_t'(burst_q.epoch)
      };
    end
  end

  assign prefetched = !burst_q.early || req_valid_o && req_ready_i;
  assign allocate = staged_q && !must_park && slot_free && (reads ? req_ready_i : prefetched);
  assign leaves = must_park ? prefetched : allocate && last_line;

  logic park_valid, park_has_room, resolved_q, replay_ready, replay;
  parked_t to_park, oldest;
  syndrome_t resolved_syndrome_q;

  // A burst enters the stage only if it could be parked; otherwise it might block its own replay.
  assign replay_ready = park_valid && (resolved_q || !resolve_valid_o);
  assign replay = replay_ready && (!staged_q || leaves);
  assign burst_take_o = burst_valid_i && !replay_ready && (!staged_q || leaves) &&
      parked_q < CountBits'(ParkDepth - 1);

  assign resolve_valid_o = park_valid && oldest.burst.checked && !oldest.gpc.known && !resolved_q;
  assign resolve_o = '{pas: oldest.burst.pas, page: oldest.burst.page};
  assign to_park = {burst_q, gpc};

  rme_fifo #(
      .Width($bits(parked_t)),
      .Depth(ParkDepth)
  ) u_parked (
      .clk_i,
      .rst_ni,
      .in_valid_i (must_park && leaves),
      .in_ready_o (park_has_room),
      .in_data_i  (to_park),
      .out_valid_o(park_valid),
      .out_ready_i(replay),
      .out_data_o (oldest)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      staged_q <= 1'b0;
      resolved_q <= 1'b0;
      parked_q <= '0;
      parked_in_lane_q <= '0;
    end else begin
      staged_q   <= burst_take_o || replay || staged_q && !leaves;
      resolved_q <= resolve_done_i || resolved_q && !replay;
      if (leaves && (must_park || replayed_q)) begin
        parked_q <= replayed_q ? parked_q - 1'b1 : parked_q + 1'b1;
        parked_in_lane_q[lane] <= replayed_q ? parked_in_lane_q[lane] - 1'b1 : parked_in_lane_q[lane] + 1'b1;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (resolve_done_i) resolved_syndrome_q <= resolve_syndrome_i;
    if (burst_take_o) begin
      burst_q <= burst_i;
      replayed_q <= 1'b0;
      // The burst that is leaving the stage has not yet changed its lane's count.
      if (staged_q && new_lane == lane)
        behind_q <= must_park || parked_in_lane_q[lane] != CountBits'(replayed_q);
      else behind_q <= parked_in_lane_q[new_lane] != '0;
    end else if (replay) begin
      burst_q <= oldest.burst;
      burst_q.early <= 1'b0;
      replayed_q <= 1'b1;
      replayed_syndrome_q <= resolved_q ? resolved_syndrome_q : oldest.gpc.syndrome;
    end else if (req_valid_o && req_ready_i) begin
      burst_q.early <= 1'b0;
      if (reads) begin
        burst_q.offset <= advance(burst_q.offset, burst_q.moving | 12'(LineBytes - 1), 3'(LineOffsetBits));
        burst_q.len <= burst_q.len + ~beats_left;
        burst_q.more_lines <= burst_q.more_lines - 1'b1;
      end
    end
  end

  // The R channel ----------------------------------------------------------------------------------

  segment_t new_segment, segment;
  logic pick, pick_is_completion, memory_error, last_beat;
  logic [SlotBits-1:0] pick_slot;

  assign new_segment = '{
          id: burst_q.id[IdWidth-1:0],
          offset: line_offset_t'(burst_q.offset),
          moving: line_offset_t'(burst_q.moving),
          size: burst_q.size,
          len: last_line ? burst_q.len : beats_left,
          last: last_line,
          tags: burst_q.tags,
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
      .allocate_i(allocate),
      .lane_i(lane),
      .record_i(new_segment),
      .done_i(!reads),
      .pick_o(pick),
      .pick_slot_o(pick_slot),
      .pick_is_completion_o(pick_is_completion),
      .valid_o(r_valid_o),
      .ready_i(r_ready_i && last_beat),
      .record_o(segment),
      .error_o(memory_error),
      .*
  );

  // A line that need not wait goes round the buffer, which saves a hit one cycle.
  line_data_t buffered, bypassed_q;
  logic is_bypassed_q;

  rme_sram #(
      .Width(LineBits),
      .Depth(Slots)
  ) u_buffer (
      .clk_i,
      .write_i(complete_i),
      .waddr_i(complete_slot_i),
      .wdata_i(complete_data_i),
      .wmask_i(1'b1),
      .read_i (pick && !pick_is_completion),
      .raddr_i(pick_slot),
      .rdata_o(buffered)
  );

  logic [7:0] beat_q;
  line_offset_t offset, next_offset_q;

  assign last_beat = beat_q == segment.len;
  assign offset = beat_q == '0 ? segment.offset : next_offset_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) beat_q <= '0;
    else if (r_valid_o && r_ready_i) beat_q <= last_beat ? '0 : beat_q + 1'b1;
  end

  always_ff @(posedge clk_i) begin
    if (r_valid_o && r_ready_i)
      next_offset_q <= line_offset_t'(advance(12'(offset), 12'(segment.moving), segment.size));
    if (pick) is_bypassed_q <= pick_is_completion;
    if (pick && pick_is_completion) bypassed_q <= complete_data_i;
  end

  assign r_o = response(axi_id_t'(segment.id), segment.syndrome, memory_error);
  assign r_last_o = segment.last && last_beat;
  assign r_epoch_o = segment.epoch;

  always_comb begin
    automatic int unsigned word = 32'(offset) >> WordShift;
    automatic logic [31:0] tags = is_bypassed_q ? bypassed_q[31:0] : buffered[31:0];
    r_data_o = '0;
    r_tag_o  = '0;
    if (r_valid_o && r_o.resp == RespOkay) begin
      if (segment.tags)
        for (int t = 0; t < TagsPerBeat; t++) r_tag_o[4*t+:4] = tags[8*(word*TagsPerBeat+t)+:4];
      else if (is_bypassed_q) r_data_o = bypassed_q[word*DataWidth+:DataWidth];
      else r_data_o = buffered[word*DataWidth+:DataWidth];
    end
  end

  `RME_ASSERT(ParkHasRoom, !must_park || park_has_room)
  `RME_ASSERT(
      ReadHasPassed,
      !(req_valid_o && req_o.op == LineRead) || (burst_q.checked && gpc == {1'b1, Pass} && !burst_q.no_key))
  `RME_ASSERT(RefusedReadIsZero, !(r_valid_o && r_o.resp != RespOkay) || (r_data_o == '0 && r_tag_o == '0))

endmodule
