// A round-robin arbiter. It names the winner, and the caller selects the payload with index_o.
//
// Latency:  none.
// Ordering: a stalled winner keeps the grant, so the output is stable if the inputs are. A request
//           waits for at most Inputs - 1 others.
`include "rme_assert.svh"

module rme_arbiter #(
    parameter  int unsigned Inputs    = 2,
    localparam int unsigned IndexBits = Inputs > 1 ? $clog2(Inputs) : 1
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic [Inputs-1:0] in_valid_i,
    output logic [Inputs-1:0] in_ready_o,

    output logic                 out_valid_o,
    input  logic                 out_ready_i,
    output logic [IndexBits-1:0] index_o
);

  `RME_REQUIRE(gen_bad_inputs, Inputs >= 1, "An arbiter needs at least one input.")

  // The inputs whose turn has not yet come in this round.
  logic [Inputs-1:0] ahead_q;
  logic [Inputs-1:0] candidates, winner;

  assign candidates = (in_valid_i & ahead_q) != '0 ? in_valid_i & ahead_q : in_valid_i;
  assign winner = candidates & -candidates;
  assign out_valid_o = in_valid_i != '0;
  assign in_ready_o = out_ready_i ? winner : '0;

  always_comb begin
    index_o = '0;
    for (int unsigned i = 0; i < Inputs; i++) index_o |= winner[i] ? IndexBits'(i) : '0;
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) ahead_q <= '0;
    else if (out_valid_o) ahead_q <= out_ready_i ? -winner ^ winner : -winner;
  end

  `RME_ASSERT(WinnerIsRequesting, !out_valid_o || in_valid_i[index_o])

endmodule
