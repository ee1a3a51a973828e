// The rule of every valid/ready channel: once valid, it stays valid and unchanged until taken.
//
// Put one on each channel that a block drives. A proof puts one with Assume on each channel that
// its environment drives. It synthesizes to nothing.
`include "rme_assert.svh"

module rme_handshake_check #(
    parameter int unsigned Width = 1,
    parameter bit Assume = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,

    input logic             valid_i,
    input logic             ready_i,
    input logic [Width-1:0] data_i
);

`ifdef RME_CHECKS
  logic stalled_q;
  logic [Width-1:0] data_q;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) stalled_q <= 1'b0;
    else stalled_q <= valid_i && !ready_i;
  end

  always_ff @(posedge clk_i) begin
    if (valid_i && !ready_i) data_q <= data_i;
  end

  if (Assume) begin : gen_assume
    `RME_ASSUME(HeldUntilTaken, !stalled_q || (valid_i && data_i == data_q))
  end else begin : gen_assert
    `RME_ASSERT(HeldUntilTaken, !stalled_q || (valid_i && data_i == data_q))
  end
`endif

endmodule
