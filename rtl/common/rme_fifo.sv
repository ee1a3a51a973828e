// A first-in, first-out queue in registers, of any depth.
//
// Latency:    an entry shows at the output in the cycle after it is pushed.
// Throughput: one a cycle from Depth 2; every other cycle at Depth 1.
// Timing:     no path from an input to an output.
`include "rme_assert.svh"

module rme_fifo #(
    parameter int unsigned Width = 1,
    parameter int unsigned Depth = 2
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic             in_valid_i,
    output logic             in_ready_o,
    input  logic [Width-1:0] in_data_i,

    output logic             out_valid_o,
    input  logic             out_ready_i,
    output logic [Width-1:0] out_data_o
);

  `RME_REQUIRE(gen_bad_depth, Depth >= 1, "A FIFO needs a Depth of at least 1.")

  localparam int unsigned IndexBits = Depth > 1 ? $clog2(Depth) : 1;
  localparam int unsigned CountBits = $clog2(Depth + 1);
  localparam logic [IndexBits-1:0] Last = IndexBits'(Depth - 1);

  logic [Width-1:0] entries_q[Depth];
  logic [IndexBits-1:0] head_q, tail_q;
  logic [CountBits-1:0] count_q;
  logic push, pop;

  assign in_ready_o = count_q != CountBits'(Depth);
  assign out_valid_o = count_q != '0;
  assign out_data_o = entries_q[head_q];
  assign push = in_valid_i && in_ready_o;
  assign pop = out_valid_o && out_ready_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      head_q  <= '0;
      tail_q  <= '0;
      count_q <= '0;
    end else begin
      if (push) tail_q <= tail_q == Last ? '0 : tail_q + 1'b1;
      if (pop) head_q <= head_q == Last ? '0 : head_q + 1'b1;
      if (push != pop) count_q <= push ? count_q + 1'b1 : count_q - 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (push) entries_q[tail_q] <= in_data_i;
  end

  `RME_ASSERT(PointersMeetWhenEmptyOrFull, (head_q == tail_q) == !(in_ready_o && out_valid_o))

endmodule
