// The one storage array of the design: replace this module to use your own SRAM macros.
//
// One write port and one read port on one clock, with no reset and no initial contents.
//   - rdata_o shows the word in the cycle after read_i, and holds it until the next read.
//   - A word is written in Lanes equal parts, each under its bit of wmask_i.
//   - A read of the word that is being written returns the old contents.
`include "rme_assert.svh"

module rme_sram #(
    parameter  int unsigned Width    = 8,
    parameter  int unsigned Depth    = 2,
    parameter  int unsigned Lanes    = 1,
    localparam int unsigned AddrBits = Depth > 1 ? $clog2(Depth) : 1
) (
    input logic clk_i,

    input logic                write_i,
    input logic [AddrBits-1:0] waddr_i,
    input logic [   Width-1:0] wdata_i,
    input logic [   Lanes-1:0] wmask_i,

    input  logic                read_i,
    input  logic [AddrBits-1:0] raddr_i,
    output logic [   Width-1:0] rdata_o
);

  `RME_REQUIRE(gen_bad_lanes, Width % Lanes == 0, "An SRAM's Lanes must divide its Width.")

  localparam int unsigned LaneBits = Width / Lanes;

  logic [Width-1:0] words_q[Depth];

  // Synthesis turns the feedback into write enables. One assignment simulates faster than many.
  function automatic logic [Width-1:0] merged(logic [Width-1:0] word);
    for (int unsigned lane = 0; lane < Lanes; lane++) begin
      merged[lane*LaneBits+:LaneBits] =
          wmask_i[lane] ? wdata_i[lane*LaneBits+:LaneBits] : word[lane*LaneBits+:LaneBits];
    end
  endfunction

  always_ff @(posedge clk_i) begin
    if (read_i) rdata_o <= words_q[raddr_i];
    if (write_i) words_q[waddr_i] <= merged(words_q[waddr_i]);
  end

endmodule
