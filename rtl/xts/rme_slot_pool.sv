// Hands out the numbers of Slots slots, a power of two, and takes them back in any order.
//
// Latency: a slot given back can be taken again in the next cycle.
// Timing:  no path from an input to an output.
`include "rme_assert.svh"

module rme_slot_pool #(
    parameter  int unsigned Slots    = 32,
    localparam int unsigned SlotBits = $clog2(Slots)
) (
    input logic clk_i,
    input logic rst_ni,

    output logic                available_o,
    output logic [SlotBits-1:0] slot_o,
    input  logic                take_i,

    input logic                give_i,
    input logic [SlotBits-1:0] give_slot_i
);

  // A ring of the free slots. It has no reset: in the first lap, place n stands for slot n.
  logic [SlotBits-1:0] ring_q[Slots];
  logic [SlotBits:0] head_q, tail_q;
  logic lapped_q;

  assign available_o = head_q != tail_q;
  assign slot_o = lapped_q ? ring_q[head_q[SlotBits-1:0]] : head_q[SlotBits-1:0];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      head_q   <= '0;
      tail_q   <= (SlotBits + 1)'(Slots);
      lapped_q <= 1'b0;
    end else begin
      if (take_i) begin
        head_q   <= head_q + 1'b1;
        lapped_q <= lapped_q || head_q[SlotBits-1:0] == '1;
      end
      if (give_i) tail_q <= tail_q + 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (give_i) ring_q[tail_q[SlotBits-1:0]] <= give_slot_i;
  end

  `RME_ASSERT(TakenOnlyIfAvailable, !take_i || available_o)
  `RME_ASSERT(GivenOnlyIfTaken, !give_i || (head_q ^ tail_q) != (SlotBits + 1)'(Slots))

endmodule
