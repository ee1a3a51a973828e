// A set-associative, write-back, non-blocking cache, with the line bus above and below. A line is
// found by {PAS, PA} and written back under the MECID that it holds.
//
//   request --> [ accept ] --> [ look up, decide, write ] --> [ answer, send ] --> response, below
//                   ^              |            |
//                   +-- waiters <--+         flights <-- response from below --> fill, response
//
// Latency:    a hit is answered 2 cycles after it is accepted. A miss goes below after 2 cycles and
//             is answered 1 cycle after its fill arrives.
// Throughput: a request a cycle, and a request a cycle below. A fill takes no request's turn, save
//             that it has the data SRAM's write port for a cycle.
// Ordering:   requests to one {PAS, PA} take effect in order, prefetches apart. A miss or a clean
//             waits for its line's write-back. A clean or a whole-line write does not wait for a
//             fill that only prefetches asked for. The write drops it, and so does a clean that
//             goes on to a cache below; any other clean lets it land.
// Blocking:   a request that must wait steps aside. The cache stalls only when Waiters requests
//             are waiting, when a request needs one more than Misses flights, or on back-pressure.
// Errors:     a failed fill is not cached, and each request that waited for it tries its own.
//             A failed write-back loses the line, and fails the clean that caused it.
// Reset:      empty, and ready in the first cycle.
// The caller: rsp_ready_i must not wait for req_ready_o. Ids below are unique and under Misses.
//             A clean to the PoE acts in any PAS; the ports send one only for Realm.
`include "rme_assert.svh"

module rme_cache
  import rme_pkg::*;
  import rme_cache_pkg::*;
#(
    parameter int unsigned Sets = 64,
    parameter int unsigned Ways = 4,
    // Fills, write-backs and cleans in flight below.
    parameter int unsigned Misses = 24,
    // Requests that can wait for another's flight.
    parameter int unsigned Waiters = 8,
    parameter int unsigned MecidWidth = 8,
    // Each way also holds its line's allocation tags.
    parameter bit Mte = 1'b0,
    // This is the system cache. It never compares MECIDs, and it orders reads as it would
    // prefetches, since the cache above has already waited for those that matter.
    parameter bit BelowEngine = 1'b0,
    // There is a cache below: pass each clean to the PoPA on, once this cache has done its part.
    parameter bit ForwardCleans = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,

    input mismatch_policy_e policy_i,

    input  logic       req_valid_i,
    output logic       req_ready_o,
    input  line_req_t  req_i,
    input  line_data_t req_data_i,
    input  line_strb_t req_strb_i,
    output logic       rsp_valid_o,
    input  logic       rsp_ready_i,
    output line_rsp_t  rsp_o,
    output line_data_t rsp_data_o,   // Zero unless it answers a read without error.

    output logic       mem_req_valid_o,
    input  logic       mem_req_ready_i,
    output line_req_t  mem_req_o,
    output line_data_t mem_req_data_o,
    output line_strb_t mem_req_strb_o,
    input  logic       mem_rsp_valid_i,
    output logic       mem_rsp_ready_o,
    input  line_rsp_t  mem_rsp_i,
    input  line_data_t mem_rsp_data_i,

    // One-cycle pulses. Each read, write and prefetch is one hit or one miss.
    output logic       hit_o,
    output logic       miss_o,
    output logic       writeback_o,
    output logic       writeback_error_o,
    output logic       mismatch_o,
    // Valid with mismatch_o.
    output line_addr_t mismatch_addr_o,
    output mecid_t     mismatch_req_mecid_o,
    output mecid_t     mismatch_line_mecid_o
);

  `RME_REQUIRE(gen_bad_sets, Sets >= 2 && Sets <= 1024 && (Sets & (Sets - 1)) == 0,
               "A cache needs a power of two from 2 to 1024 as its number of sets.")
  `RME_REQUIRE(gen_bad_ways, Ways >= 2 && Ways <= 16, "A cache needs from 2 to 16 ways.")
  `RME_REQUIRE(gen_bad_misses, Misses >= 2 && Misses <= 256,
               "A cache needs from 2 to 256 misses in flight.")
  `RME_REQUIRE(gen_bad_waiters, Waiters >= 2 && Waiters <= 32,
               "A cache needs from 2 to 32 waiters.")
  `RME_REQUIRE(gen_bad_mecid_width, MecidWidth >= 1 && MecidWidth <= 16,
               "MecidWidth must be from 1 to 16.")

  localparam int unsigned SetBits = $clog2(Sets);
  localparam int unsigned WayBits = $clog2(Ways);
  localparam int unsigned WaiterBits = $clog2(Waiters);
  localparam line_strb_t TagStrobes = line_strb_t'({TagsPerLine{1'b1}});

  flight_t landed;
  logic [WayBits-1:0] landed_way;
  logic [SetBits-1:0] landed_set;
  logic flight_ended, flight_superseded, flight_held, flight_error;
  line_data_t flight_data;

  ////////////
  // Accept //
  ////////////

  // A replay goes first. A new request that cannot go on at once stays in the skid register.

  logic skid_valid_q;
  line_req_t skid_req_q;
  line_data_t skid_data_q;
  line_strb_t skid_strb_q;

  logic replay_valid, waiter_room;
  logic [WaiterBits-1:0] replay_index;
  line_req_t replay_req, next_req;
  line_data_t replay_data;
  line_strb_t replay_strb, next_strb;

  logic valid_q, replayed_q, whole_q;
  logic [WaiterBits-1:0] replayed_index_q;
  line_req_t req_q;
  line_data_t data_q;  // Ones where not strobed.
  line_strb_t strb_q;

  logic lookup_free, offered, admit, load;

  assign req_ready_o = !skid_valid_q;
  assign offered = skid_valid_q || req_valid_i;
  assign admit = lookup_free && !replay_valid && waiter_room;
  assign load = lookup_free && (replay_valid || (offered && waiter_room));
  assign next_req = replay_valid ? replay_req : skid_valid_q ? skid_req_q : req_i;
  assign next_strb = replay_valid ? replay_strb : skid_valid_q ? skid_strb_q : req_strb_i;

  function automatic line_data_t padded(line_data_t data, line_strb_t strb);
    for (int unsigned i = 0; i < LineBytes; i++) padded[8*i+:8] = data[8*i+:8] | {8{!strb[i]}};
  endfunction

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      skid_valid_q <= 1'b0;
      valid_q <= 1'b0;
    end else begin
      skid_valid_q <= offered && !admit;
      if (lookup_free) valid_q <= load;
    end
  end

  always_ff @(posedge clk_i) begin
    if (req_valid_i && req_ready_o) begin
      skid_req_q  <= req_i;
      skid_data_q <= req_data_i;
      skid_strb_q <= req_strb_i;
    end
    if (load) begin
      req_q <= next_req;
      req_q.tags <= Mte && next_req.tags;
      replayed_q <= replay_valid;
      replayed_index_q <= replay_index;
      if (next_req.op == LineWrite) begin
        data_q <= padded(replay_valid ? replay_data : skid_valid_q ? skid_data_q : req_data_i,
                         next_strb);
        strb_q <= next_strb;
        whole_q <= Mte && next_req.tags ? &next_strb[TagsPerLine-1:0] : &next_strb;
      end
    end
  end

  /////////////////////////
  // Look up, and decide //
  /////////////////////////

  line_key_t key, way_key;
  logic present, other_mecid, way_room, busy, behind, flights_full, earlier_failure;
  logic [WayBits-1:0] way;
  logic [WaiterBits-1:0] waiter_index;
  state_e data_state, tags_state;
  mecid_t way_mecid;
  line_id_t flight_id;

  logic is_read, is_write, is_clean, overwrites, forwards;

  assign key = '{pas: req_q.pas, addr: req_q.addr};
  assign is_read = req_q.op == LineRead;
  assign is_write = req_q.op == LineWrite;
  assign is_clean = req_q.op inside {LineCleanPoe, LineCleanPopa};
  assign overwrites = is_write && whole_q;
  assign forwards = ForwardCleans && req_q.op == LineCleanPopa;

  step_t step;

  rme_cache_decision u_decision (
      .valid_i(valid_q),
      .op_i(req_q.op),
      .tags_i(req_q.tags),
      .overwrites_i(overwrites),
      .forwards_i(forwards),
      .behind_i(behind),
      .busy_i(busy),
      .present_i(present),
      .room_i(way_room),
      .data_state_i(data_state),
      .tags_state_i(tags_state),
      .step_o(step)
  );

  logic answer_free, send_free, sends, writes_back, accesses, mismatch, filling, may_go, go;

  assign writes_back = step.writeback != '0;
  assign sends = step.fill || step.forward || writes_back;
  assign accesses = step.hit || step.allocate;
  assign mismatch = !BelowEngine && step.hit && other_mecid && !req_q.tags && (is_read || is_write);
  assign filling = flight_ended && landed.fill;
  assign may_go = valid_q && answer_free && send_free && !((is_write || forwards) && filling);
  assign go = may_go && !(sends && flights_full);
  // A step that repeats always sends, so this need not wait for `go`.
  assign lookup_free = !valid_q || (may_go && !(flights_full ? sends : step.repeats));

  logic [1:0] part, filled, claims;
  logic poisons, retags;
  state_e claimed_state;

  assign part = {req_q.tags, !req_q.tags};
  assign claims = step.allocate || (step.hit && is_write) ? part : '0;
  assign claimed_state = step.fill ? StateFilling : StateDirty;
  assign poisons = mismatch && policy_i == MismatchOnes;
  // Tags leave the MECID of a line that is present alone.
  assign retags = req_q.tags ? step.allocate && !present :
      step.allocate ||
      (step.hit && is_write && (whole_q || BelowEngine || policy_i != MismatchShare));
  assign filled = filling && !flight_superseded ? {landed.tags, !landed.tags} : '0;

  rme_cache_directory #(
      .Sets(Sets),
      .Ways(Ways),
      .MecidWidth(MecidWidth),
      .Mte(Mte)
  ) u_directory (
      .clk_i,
      .rst_ni,
      .read_i(load),
      .read_set_i(next_req.addr[SetBits-1:0]),
      .lookup_i(valid_q),
      .key_i(key),
      .mecid_i(req_q.mecid[MecidWidth-1:0]),
      .present_o(present),
      .other_mecid_o(other_mecid),
      .room_o(way_room),
      .way_o(way),
      .data_state_o(data_state),
      .tags_state_o(tags_state),
      .key_o(way_key),
      .mecid_o(way_mecid),
      .touch_i(go && accesses),
      .retag_i(go && retags),
      .set_state_i(go ? claims | step.drop : '0),
      .data_state_i(claims[PartData] ? claimed_state : StateEmpty),
      .tags_state_i(claims[PartTags] ? claimed_state : StateEmpty),
      .filled_i(filled),
      .filled_set_i(landed_set),
      .filled_way_i(landed_way),
      .filled_state_i(flight_error ? StateEmpty : landed.dirty ? StateDirty : StateClean)
  );

  // A partial write that misses puts its bytes in the way at once, and its fill goes round them.
  rme_cache_store #(
      .Lines(Sets * Ways),
      .Mte  (Mte)
  ) u_store (
      .clk_i,
      .write_i(go && is_write ? claims : filled),
      .write_index_i(filling ? {landed_way, landed_set} : {way, key[SetBits-1:0]}),
      .write_data_i(filling ? flight_data : data_q),
      .write_strb_i(filling ? ~landed.written : poisons ? '1 : strb_q),
      .read_i(!go ? '0 : step.hit && is_read ? part : step.writeback),
      .read_index_i({way, key[SetBits-1:0]}),
      .read_data_o(mem_req_data_o)
  );

  flight_t started;
  line_key_t sent_key;
  logic flight_answer_taken;

  assign sent_key = writes_back ? way_key : key;
  assign started = '{
          written: is_write ? strb_q : '0,
          fill: step.fill,
          writeback: writes_back,
          tags: req_q.tags,
          dirty: is_write,
          answers: step.fill || (is_clean && !step.waits),
          with_data: is_read,
          failed: earlier_failure,
          reports: step.waits,
          id: step.waits ? line_id_t'(waiter_index) : req_q.id
      };

  rme_cache_flights #(
      .Flights(Misses),
      .RecordBits($bits(flight_t) + WayBits + SetBits)
  ) u_flights (
      .clk_i,
      .rst_ni,
      .lookup_i(valid_q),
      .key_i(key),
      .busy_o(busy),
      .supersede_i(go && step.supersede),
      .full_o(flights_full),
      .id_o(flight_id),
      .start_i(go && sends),
      .start_key_i(sent_key),
      .start_firm_i(!step.fill || req_q.tags || is_write || (is_read && !BelowEngine)),
      .start_record_i({started, way, key[SetBits-1:0]}),
      .rsp_valid_i(mem_rsp_valid_i),
      .rsp_ready_o(mem_rsp_ready_o),
      .rsp_i(mem_rsp_i),
      .rsp_data_i(mem_rsp_data_i),
      .ended_o(flight_ended),
      .superseded_o(flight_superseded),
      .held_o(flight_held),
      .release_i(!landed.answers || flight_answer_taken),
      .record_o({landed, landed_way, landed_set}),
      .error_o(flight_error),
      .data_o(flight_data)
  );

  rme_cache_waiters #(
      .Waiters(Waiters),
      .SetBits(SetBits),
      .Speculative(BelowEngine ? LineRead : LinePrefetch)
  ) u_waiters (
      .clk_i,
      .rst_ni,
      .lookup_i(valid_q),
      .replayed_i(replayed_q),
      .replayed_index_i(replayed_index_q),
      .req_i(req_q),
      .data_i(data_q),
      .strb_i(strb_q),
      .behind_o(behind),
      .index_o(waiter_index),
      .failed_o(earlier_failure),
      .wait_i(go && step.waits),
      .leave_i(go && replayed_q && !step.waits && !step.repeats),
      .room_o(waiter_room),
      .wake_i(flight_ended),
      .wake_set_i(landed_set),
      .fail_i(flight_ended && landed.reports && flight_error),
      .fail_index_i(landed.id[WaiterBits-1:0]),
      .replay_valid_o(replay_valid),
      .replay_ready_i(lookup_free),
      .replay_index_o(replay_index),
      .replay_req_o(replay_req),
      .replay_data_o(replay_data),
      .replay_strb_o(replay_strb)
  );

  //////////////////////
  // Answer, and send //
  //////////////////////

  logic answer_valid_q, answer_with_data_q, answer_ones_q, answer_taken, from_flight;
  line_rsp_t answer_q;

  assign answer_free = !answer_valid_q || answer_taken;
  assign send_free = !mem_req_valid_o || mem_req_ready_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      {answer_valid_q, mem_req_valid_o} <= '0;
      {hit_o, miss_o, writeback_o, mismatch_o} <= '0;
    end else begin
      if (answer_free) answer_valid_q <= go && step.answer;
      if (send_free) mem_req_valid_o <= go && sends;
      hit_o <= go && step.hit;
      miss_o <= go && step.allocate;
      writeback_o <= go && writes_back;
      mismatch_o <= go && mismatch;
    end
  end

  always_ff @(posedge clk_i) begin
    if (valid_q && answer_free && send_free) begin
      answer_q <= '{error: earlier_failure, id: req_q.id};
      answer_with_data_q <= is_read;
      answer_ones_q <= poisons;
      mem_req_o.op <= writes_back ? LineWrite : is_clean ? LineCleanPopa : LineRead;
      mem_req_o.tags <= writes_back ? step.writeback[PartTags] : req_q.tags;
      mem_req_o.pas <= sent_key.pas;
      mem_req_o.addr <= sent_key.addr;
      mem_req_o.mecid <= step.writeback[PartData] ? way_mecid :
          step.fill && !req_q.tags ? req_q.mecid : '0;
      mem_req_o.id <= flight_id;
      mismatch_req_mecid_o <= req_q.mecid;
      mismatch_line_mecid_o <= way_mecid;
    end
  end

  assign mem_req_strb_o = mem_req_o.tags ? TagStrobes : '1;
  assign mismatch_addr_o = mem_req_o.addr;
  assign writeback_error_o = flight_ended && landed.writeback && flight_error;

  rme_arbiter #(
      .Inputs(2)
  ) u_answers (
      .clk_i,
      .rst_ni,
      .in_valid_i ({flight_held && landed.answers, answer_valid_q}),
      .in_ready_o ({flight_answer_taken, answer_taken}),
      .out_valid_o(rsp_valid_o),
      .out_ready_i(rsp_ready_i),
      .index_o    (from_flight)
  );

  assign rsp_o = from_flight ? {flight_error || landed.failed, landed.id} : answer_q;

  always_comb begin
    rsp_data_o = '0;
    if (from_flight) begin
      if (landed.with_data && !flight_error) rsp_data_o = flight_data;
    end else if (answer_valid_q && answer_with_data_q) begin
      rsp_data_o = answer_ones_q ? '1 : mem_req_data_o;
    end
  end

  ////////////
  // Checks //
  ////////////

  rme_handshake_check #(
      .Width($bits(line_rsp_t) + LineBits)
  ) u_rsp_check (
      .clk_i,
      .rst_ni,
      .valid_i(rsp_valid_o),
      .ready_i(rsp_ready_i),
      .data_i ({rsp_o, rsp_data_o})
  );

  rme_handshake_check #(
      .Width($bits(line_req_t) + LineBits)
  ) u_mem_req_check (
      .clk_i,
      .rst_ni,
      .valid_i(mem_req_valid_o),
      .ready_i(mem_req_ready_i),
      .data_i ({mem_req_o, mem_req_data_o})
  );

  `RME_ASSERT(HitIsOnItsOwnLine, !step.hit || way_key == key)
  `RME_ASSERT(OneRequestBelowAStep, 2'(step.fill) + 2'(step.forward) + 2'(step.writeback[0]) +
              2'(step.writeback[1]) <= 2'd1)
  `RME_ASSERT(FillNeverOvertakesWriteBack, !step.fill || !busy)
  `RME_ASSUME(MecidFitsItsWidth, !req_valid_i || req_i.mecid >> MecidWidth == '0)

endmodule
