// Requests that cannot take effect yet. They wait here, out of the way, and are then replayed.
//
// A waiter sleeps until a flight of its set ends, and goes back to sleep if that was not the one.
// Waiters for one line are replayed in the order they came. Speculative requests stand outside that
// order, so a clean is never stuck behind one. A waiter keeps its place until leave_i.
`include "rme_assert.svh"

module rme_cache_waiters
  import rme_pkg::*;
#(
    parameter  int unsigned Waiters   = 8,
    parameter  int unsigned SetBits   = 6,
    parameter  line_op_e    Speculative = LinePrefetch,
    localparam int unsigned IndexBits = $clog2(Waiters)
) (
    input logic clk_i,
    input logic rst_ni,

    // The request being looked up: a new one, or the replay of waiter replay_index_i.
    input  logic                       lookup_i,
    input  logic                       replayed_i,
    input  logic       [IndexBits-1:0] replayed_index_i,
    input  line_req_t                  req_i,
    input  line_data_t                 data_i,
    input  line_strb_t                 strb_i,
    output logic                       behind_o,          // It must queue behind a waiter.
    output logic       [IndexBits-1:0] index_o,           // Its place, should it wait.
    output logic                       failed_o,          // A write-back that it caused failed.
    input  logic                       wait_i,
    input  logic                       leave_i,
    // Another new request would find a place, even if this one waits.
    output logic                       room_o,

    // The end of a flight, which may be the failure of a waiter's write-back.
    input logic                 wake_i,
    input logic [  SetBits-1:0] wake_set_i,
    input logic                 fail_i,
    input logic [IndexBits-1:0] fail_index_i,

    output logic                       replay_valid_o,
    input  logic                       replay_ready_i,
    output logic       [IndexBits-1:0] replay_index_o,
    output line_req_t                  replay_req_o,
    output line_data_t                 replay_data_o,
    output line_strb_t                 replay_strb_o
);

  typedef logic [Waiters-1:0] waiters_t;

  waiters_t used_q;
  waiters_t queued_q;  // Used, and not on its way through the pipeline.
  waiters_t asleep_q;
  waiters_t failed_q;
  logic [Waiters-1:0][Waiters-1:0] ahead_q;  // For each, the earlier waiters for its line.
  line_req_t reqs_q[Waiters];

  logic fresh;
  waiters_t first_free, same_line, due;
  logic [IndexBits-1:0] free;

  assign fresh = lookup_i && !replayed_i;
  assign first_free = ~used_q & (used_q + 1'b1);
  assign room_o = !(&(fresh ? used_q | first_free : used_q));

  always_comb begin
    same_line = '0;
    free = '0;
    if (fresh) begin
      for (int unsigned i = 0; i < Waiters; i++) begin
        same_line[i] = used_q[i] && reqs_q[i].op != Speculative && req_i.op != Speculative &&
            reqs_q[i].pas == req_i.pas && reqs_q[i].addr == req_i.addr;
        free |= first_free[i] ? IndexBits'(i) : '0;
      end
    end
  end

  assign behind_o = same_line != '0;
  assign index_o = replayed_i ? replayed_index_i : free;
  assign failed_o = replayed_i && failed_q[replayed_index_i];

  always_comb begin
    due = '0;
    if (queued_q != '0) begin
      for (int unsigned i = 0; i < Waiters; i++) begin
        due[i] = queued_q[i] && !asleep_q[i] && ahead_q[i] == '0;
      end
    end
  end

  logic any_due, can_pick;
  waiters_t picked;
  logic [IndexBits-1:0] pick;

  assign can_pick = !replay_valid_o || replay_ready_i;

  rme_arbiter #(
      .Inputs(Waiters)
  ) u_arbiter (
      .clk_i,
      .rst_ni,
      .in_valid_i (due),
      .in_ready_o (picked),
      .out_valid_o(any_due),
      .out_ready_i(can_pick),
      .index_o    (pick)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      used_q <= '0;
      queued_q <= '0;
      replay_valid_o <= 1'b0;
    end else begin
      queued_q <= queued_q & ~picked;
      if (wait_i) begin
        used_q[index_o]   <= 1'b1;
        queued_q[index_o] <= 1'b1;
      end
      if (leave_i) used_q[replayed_index_i] <= 1'b0;
      if (can_pick) replay_valid_o <= any_due;
    end
  end

  always_ff @(posedge clk_i) begin
    if (wake_i) begin
      for (int unsigned i = 0; i < Waiters; i++) begin
        asleep_q[i] <= asleep_q[i] && reqs_q[i].addr[SetBits-1:0] != wake_set_i;
      end
    end
    if (fail_i) failed_q[fail_index_i] <= 1'b1;
    if (leave_i) begin
      for (int unsigned i = 0; i < Waiters; i++) ahead_q[i][replayed_index_i] <= 1'b0;
    end
    if (wait_i) begin
      asleep_q[index_o] <= !behind_o && !(wake_i && req_i.addr[SetBits-1:0] == wake_set_i);
    end
    // The free place is written whether or not the request waits, to keep wait_i off a long path.
    if (fresh) begin
      reqs_q[free]   <= req_i;
      ahead_q[free]  <= same_line;
      failed_q[free] <= 1'b0;
    end
    if (any_due && can_pick) replay_index_o <= pick;
  end

  assign replay_req_o = reqs_q[replay_index_o];

  rme_sram #(
      .Width(LineBytes + LineBits),
      .Depth(Waiters)
  ) u_writes (
      .clk_i,
      .write_i(wait_i && !replayed_i),
      .waddr_i(free),
      .wdata_i({strb_i, data_i}),
      .wmask_i(1'b1),
      .read_i (any_due && can_pick),
      .raddr_i(pick),
      .rdata_o({replay_strb_o, replay_data_o})
  );

  `RME_ASSERT(NewRequestHasAPlace, !fresh || first_free != '0)
  `RME_ASSERT(ReplayKeepsItsPlace, !(lookup_i && replayed_i) || used_q[replayed_index_i])

endmodule
