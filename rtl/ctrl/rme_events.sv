// The counters, the event flags and the mismatch log. An event wins over a clear in the same cycle.
module rme_events
  import rme_ctrl_pkg::*;
(
    input logic clk_i,
    input logic rst_ni,

    input counts_t   counts_i,
    input logic      mismatch_valid_i,
    input mismatch_t mismatch_i,
    input logic      writeback_error_i,

    input  logic      [ 2:0] clear_i,
    // {a write-back failed, another mismatch followed, a mismatch is logged}
    output logic      [ 2:0] events_o,
    output mismatch_t        mismatch_o,
    output logic      [31:0] counters_o[NumCounters]
);

  localparam int unsigned CountBits = $bits(counts_t) / NumCounters;

  for (genvar n = 0; n < NumCounters; n++) begin : gen_counter
    logic [31:0] count_q;
    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) count_q <= '0;
      else count_q <= count_q + 32'(counts_i[n*CountBits+:CountBits]);
    end
    assign counters_o[n] = count_q;
  end

  logic [2:0] kept;
  assign kept = events_o & ~clear_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      events_o   <= '0;
      mismatch_o <= '0;
    end else begin
      events_o <= kept | {writeback_error_i, mismatch_valid_i && kept[0], mismatch_valid_i};
      if (mismatch_valid_i && !kept[0]) mismatch_o <= mismatch_i;
    end
  end

endmodule
