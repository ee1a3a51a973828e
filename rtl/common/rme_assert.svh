// Named checks, sampled at each rising edge of clk_i while rst_ni is high. They run in
// simulation, are proved with FORMAL defined, and vanish with SYNTHESIS defined.
//
//   `RME_ASSERT(NoOverflow, !push || !full)
//
// The condition is a plain Boolean expression, since that is all that every tool reads: write
// `!a || b` for an implication, and keep history in a register under `ifdef RME_CHECKS.
`ifndef RME_ASSERT_SVH
`define RME_ASSERT_SVH

`ifdef FORMAL
`define RME_CHECKS
`define RME_ASSERT(name, condition) \
  always @(posedge clk_i) if (rst_ni) name : assert (condition);
`define RME_ASSUME(name, condition) \
  always @(posedge clk_i) if (rst_ni) name : assume (condition);
`define RME_COVER(name, condition) \
  always @(posedge clk_i) if (rst_ni) name : cover (condition);
`elsif SYNTHESIS
`define RME_ASSERT(name, condition)
`define RME_ASSUME(name, condition)
`define RME_COVER(name, condition)
`else
`define RME_CHECKS
`define RME_ASSERT(name, condition) \
  always @(posedge clk_i or negedge rst_ni) name : assert (!rst_ni || (condition));
`define RME_ASSUME(name, condition) `RME_ASSERT(name, condition)
`define RME_COVER(name, condition)
`endif

// Stops elaboration with a sentence unless a condition on the parameters holds.
`define RME_REQUIRE(label, condition, sentence) \
  if (!(condition)) begin : label \
    $fatal(1, sentence); \
  end

`endif
