// Resets a proof's design in the first cycle. Whatever has no reset starts in any state.
module proof_reset (
    input  logic clk_i,
    output logic rst_no
);

  logic started_q = 1'b0;
  always_ff @(posedge clk_i) started_q <= 1'b1;
  assign rst_no = started_q;

endmodule
