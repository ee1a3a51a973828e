// rme_cache, judged at its ports by a dye in byte 0 of every line.
//
// Whatever enters the cache, from a write or from a fill, is dyed with the PAS and the MECID that
// it came under. So a read that returns another PAS's dye has hit across PAS, and a write-back whose
// dye differs from its request has left under the wrong PAS or MECID. Requests, stalls, errors and
// the order of responses are free; the mismatch policy is any one of the three.
`include "rme_assert.svh"

module cache_proof
  import rme_pkg::*;
  import rme_cache_pkg::*;
(
    input logic       clk_i,
    input logic       req_valid_i,
    input logic [2:0] op_i,
    input logic [1:0] pas_i,
    input logic [1:0] addr_i,
    input logic       mecid_i,
    input logic       whole_i,
    input logic       rsp_ready_i,
    input logic       mem_req_ready_i,
    input logic       mem_answers_i,
    input logic       mem_id_i,
    input logic       mem_error_i
);

  typedef struct packed {
    logic       unknown;  // Set only in the all-ones answer to a mismatch.
    logic       mecid;
    logic [1:0] pas;
  } dye_t;

  logic rst_ni;
  proof_reset u_reset (
      .clk_i,
      .rst_no(rst_ni)
  );

  mismatch_policy_e policy_q;
  always_ff @(posedge clk_i) policy_q <= policy_q;

  line_req_t req, mem_req;
  line_rsp_t rsp;
  line_data_t rsp_data, mem_req_data;
  logic rsp_valid, mem_req_valid, mem_rsp_valid, mem_rsp_ready, hit, mismatch, dyes;

  // The id brings the request's PAS, and whether it was a read, back with the response.
  assign req = '{
          op: line_op_e'(op_i),
          tags: 1'b0,
          pas: pas_e'(pas_i),
          addr: line_addr_t'(addr_i),
          mecid: mecid_t'(mecid_i),
          id: line_id_t'({op_i == LineRead, pas_i})
      };
  // A partial write dyes the line exactly where the policy gives the line to the writer's MECID.
  assign dyes = whole_i || policy_q != MismatchShare;

  logic [1:0] in_flight_q;
  dye_t fill_dye_q[2];

  assign mem_rsp_valid = mem_answers_i && in_flight_q[mem_id_i];

  always_ff @(posedge clk_i) begin
    if (mem_rsp_valid && mem_rsp_ready) in_flight_q[mem_id_i] <= 1'b0;
    if (mem_req_valid && mem_req_ready_i) begin
      in_flight_q[mem_req.id[0]] <= 1'b1;
      fill_dye_q[mem_req.id[0]]  <= {1'b0, mem_req.mecid[0], mem_req.pas};
    end
    if (!rst_ni) in_flight_q <= '0;
  end

  rme_cache #(
      .Sets(2),
      .Ways(2),
      .Misses(2),
      .Waiters(2),
      .MecidWidth(1)
  ) u_cache (
      .clk_i,
      .rst_ni,
      .policy_i(policy_q),
      .req_valid_i,
      .req_ready_o(),
      .req_i(req),
      .req_data_i(line_data_t'({mecid_i, pas_i})),
      .req_strb_i({{LineBytes - 1{whole_i}}, dyes}),
      .rsp_valid_o(rsp_valid),
      .rsp_ready_i,
      .rsp_o(rsp),
      .rsp_data_o(rsp_data),
      .mem_req_valid_o(mem_req_valid),
      .mem_req_ready_i,
      .mem_req_o(mem_req),
      .mem_req_data_o(mem_req_data),
      .mem_req_strb_o(),
      .mem_rsp_valid_i(mem_rsp_valid),
      .mem_rsp_ready_o(mem_rsp_ready),
      .mem_rsp_i({mem_error_i, line_id_t'(mem_id_i)}),
      .mem_rsp_data_i(line_data_t'(fill_dye_q[mem_id_i])),
      .hit_o(hit),
      .miss_o(),
      .writeback_o(),
      .writeback_error_o(),
      .mismatch_o(mismatch),
      .mismatch_addr_o(),
      .mismatch_req_mecid_o(),
      .mismatch_line_mecid_o()
  );

  dye_t read_dye, written_dye;
  logic reads, writes_back, mismatched_q;

  assign read_dye = rsp_data[$bits(dye_t)-1:0];
  assign written_dye = mem_req_data[$bits(dye_t)-1:0];
  assign reads = rsp_valid && rsp.id[2] && !rsp.error;
  assign writes_back = mem_req_valid && mem_req.op == LineWrite;

  always_ff @(posedge clk_i) mismatched_q <= rst_ni && (mismatched_q || mismatch);

  `RME_ASSUME(OpExists, op_i <= LineCleanPopa)
  `RME_ASSUME(PolicyExists, policy_q <= MismatchRetag)

  `RME_ASSERT(NoHitAcrossPas,
              !reads || (read_dye.unknown ? policy_q == MismatchOnes : read_dye.pas == rsp.id[1:0]))
  `RME_ASSERT(WriteBackCarriesItsLinesMecid,
              !writes_back || written_dye == {1'b0, mem_req.mecid[0], mem_req.pas})

  `RME_COVER(ReadHitsBesideAFillInAnotherPas,
             reads && hit && !read_dye.unknown && in_flight_q[0] &&
             fill_dye_q[0].pas != read_dye.pas)
  `RME_COVER(LineIsWrittenBackAfterAMismatch, writes_back && mismatched_q && mem_req.mecid[0])

  // Lemmas. They are proved with the two properties, and make them inductive.

  function automatic logic well_formed(line_req_t request);
    return request.id == line_id_t'({request.op == LineRead, request.pas}) && !request.tags &&
        request.op <= LineCleanPopa && request.addr < 4 && request.mecid < 2;
  endfunction

  function automatic dye_t dye_of(line_req_t request);
    return {1'b0, request.mecid[0], request.pas};
  endfunction

  function automatic logic well_dyed(line_req_t request, line_data_t data, line_strb_t strb);
    return request.op != LineWrite || (strb[0] == (&strb || policy_q != MismatchShare) &&
                                       (!strb[0] || data[3:0] == dye_of(request)));
  endfunction

  // By {way, set}.
  state_e state[4];
  line_key_t key[4];
  dye_t owner[4], stored[4];

  for (genvar n = 0; n < 4; n++) begin : gen_line
    logic [$bits(line_key_t)-1:0] entry;
    assign entry = u_cache.u_directory.gen_way[n/2].u_entries.words_q[n%2];
    assign state[n] = state_e'(u_cache.u_directory.gen_part[0].gen_states.states_q[n%2][n/2]);
    assign key[n] = {entry[$bits(entry)-1:1], 1'(n)};
    assign owner[n] = {1'b0, entry[0], key[n].pas};
    assign stored[n] = u_cache.u_store.u_data.words_q[n][3:0];

    `RME_ASSERT(LemmaLineHasItsDye, !(state[n] inside {StateClean, StateDirty}) || stored[n] == owner[n])
    `RME_ASSERT(LemmaLineHasOneWay, state[n] == StateEmpty || state[n^2] == StateEmpty || key[n] != key[n^2])
    `RME_ASSERT(LemmaLookupSeesTheLine,
                !u_cache.valid_q || u_cache.req_q.addr[0] != 1'(n) || u_cache.u_directory.entries[n/2] == entry)
  end

  flight_t flight[2];
  logic [1:0] place[2];
  logic [1:0] fills;

  for (genvar n = 0; n < 2; n++) begin : gen_flight
    logic active, firm, superseded, sending, ending;
    assign {flight[n], place[n]} = u_cache.u_flights.u_records.words_q[n];
    assign active = u_cache.u_flights.active_q[n];
    assign firm = u_cache.u_flights.firm_q[n];
    assign superseded = u_cache.u_flights.superseded_q[n];
    assign fills[n] = active && flight[n].fill && !superseded;
    assign sending = mem_req_valid && mem_req.id[0] == n;
    assign ending = u_cache.flight_ended && u_cache.u_flights.ended_q == n;

    `RME_ASSERT(LemmaFlightIsInOnePlace, 2'(sending) + 2'(in_flight_q[n]) + 2'(ending) == 2'(active))
    `RME_ASSERT(LemmaFlightEndsWithItsRecord,
                !ending || {u_cache.landed, u_cache.landed_way, u_cache.landed_set} == {flight[n], place[n]})
    `RME_ASSERT(LemmaFlightIsWellFormed, !active || (!flight[n].tags && !(firm && superseded)))
    `RME_ASSERT(LemmaFlightAnswersItsRead,
                !(active && flight[n].answers && flight[n].id[2]) ||
                (fills[n] && firm && flight[n].with_data && flight[n].id[1:0] == key[place[n]].pas))
    `RME_ASSERT(LemmaFillHoldsItsWay,
                !fills[n] || (state[place[n]] == StateFilling && u_cache.u_flights.keys_q[n] == key[place[n]]))
    `RME_ASSERT(LemmaFillHasItsDye,
                !fills[n] || ((!flight[n].written[0] || stored[place[n]] == owner[place[n]]) &&
                              (sending ? dye_of(mem_req) : ending ? u_cache.flight_data[3:0] : fill_dye_q[n]) ==
                              owner[place[n]]))
  end

  for (genvar n = 0; n < 2; n++) begin : gen_waiter
    line_req_t request;
    line_data_t data;
    line_strb_t strb;
    assign request = u_cache.u_waiters.reqs_q[n];
    assign {strb, data} = u_cache.u_waiters.u_writes.words_q[n];

    `RME_ASSERT(LemmaWaiterIsWellFormed,
                !u_cache.u_waiters.used_q[n] || (well_formed(request) && well_dyed(request, data, strb)))
    `RME_ASSERT(LemmaWaiterIsInOnePlace,
                2'(u_cache.u_waiters.queued_q[n]) + 2'(u_cache.replay_valid && u_cache.replay_index == n) +
                2'(u_cache.valid_q && u_cache.replayed_q && u_cache.replayed_index_q == n) ==
                2'(u_cache.u_waiters.used_q[n]))
  end

  `RME_ASSERT(LemmaLookupSeesTheStates,
              !u_cache.valid_q || u_cache.u_directory.gen_part[0].gen_states.set_states_q ==
              u_cache.u_directory.gen_part[0].gen_states.states_q[u_cache.req_q.addr[0]])
  `RME_ASSERT(LemmaFillsDiffer, !(&fills) || place[0] != place[1])
  `RME_ASSERT(LemmaEndedIsHeld, !u_cache.flight_ended || u_cache.flight_held)
  `RME_ASSERT(LemmaNewRequestHasAPlace, !u_cache.u_waiters.fresh || !(&u_cache.u_waiters.used_q))
  `RME_ASSERT(LemmaSkidIsWellFormed,
              !u_cache.skid_valid_q || (well_formed(u_cache.skid_req_q) &&
                                        well_dyed(u_cache.skid_req_q, u_cache.skid_data_q, u_cache.skid_strb_q)))
  `RME_ASSERT(LemmaReplayIsWellFormed,
              !u_cache.replay_valid || well_dyed(u_cache.replay_req, u_cache.replay_data, u_cache.replay_strb))
  `RME_ASSERT(LemmaLookupIsWellFormed,
              !u_cache.valid_q || (well_formed(u_cache.req_q) &&
                                   well_dyed(u_cache.req_q, u_cache.data_q, u_cache.strb_q) &&
                                   (!u_cache.is_write || (u_cache.whole_q == &u_cache.strb_q &&
                                                          (u_cache.strb_q[0] || &u_cache.data_q[3:0])))))
  `RME_ASSERT(LemmaHeldFillIsForItsRead,
              !(u_cache.flight_held && u_cache.landed.answers && u_cache.landed.id[2]) ||
              (u_cache.landed.with_data && u_cache.flight_data[3] == 1'b0 &&
               u_cache.flight_data[1:0] == u_cache.landed.id[1:0]))
  `RME_ASSERT(LemmaHitIsForItsRead,
              !(u_cache.answer_valid_q && u_cache.answer_q.id[2]) ||
              (u_cache.answer_with_data_q &&
               (u_cache.answer_ones_q ? policy_q == MismatchOnes :
                                        !written_dye.unknown && written_dye.pas == u_cache.answer_q.id[1:0])))

endmodule
