// Counts what is in flight by the epoch in which it was accepted, so that a sync can wait for the old.
`include "rme_assert.svh"

module rme_epoch_counter #(
    parameter int unsigned Width = 6
) (
    input logic clk_i,
    input logic rst_ni,
    input logic epoch_i,

    input logic begin_i,
    input logic begin_epoch_i,
    input logic end_i,
    input logic end_epoch_i,

    output logic full_o,
    output logic draining_o
);

  logic [1:0][Width-1:0] count_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      count_q <= '0;
    end else if (begin_i || end_i) begin
      for (int e = 0; e < 2; e++) begin
        count_q[e] <= count_q[e] + Width'(begin_i && begin_epoch_i == e[0]) -
            Width'(end_i && end_epoch_i == e[0]);
      end
    end
  end

  assign full_o = &count_q[0] || &count_q[1];
  assign draining_o = count_q[!epoch_i] != '0;

  `RME_ASSERT(CountFits, !begin_i || !full_o)
  `RME_ASSERT(EndsWhatBegan, !end_i || count_q[end_epoch_i] != '0)

endmodule
