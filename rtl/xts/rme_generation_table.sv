// The generation of every MECID, which goes into its tweaks.
//
// All MECIDs draw on one counter, so a refresh gives a value that has not been used since reset.
// When the counter is full a refresh is refused.
//
// Latency: a look-up answers in the next cycle, and sees the refreshes of earlier cycles.
// Reset:   every generation is zero at once, although the SRAM has no reset: a row holds several
//          MECIDs and counts as zeros until its first write, which clears the rest of it.
`include "rme_assert.svh"

module rme_generation_table #(
    parameter int unsigned MecidWidth = 8,
    parameter int unsigned GenerationBits = 32
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic                      lookup_i,
    input  logic [    MecidWidth-1:0] lookup_mecid_i,
    output logic [GenerationBits-1:0] generation_o,

    input  logic                      refresh_i,
    input  logic [              31:0] refresh_mecid_i,
    // A refresh of this MECID is refused.
    output logic                      refresh_error_o,
    output logic [GenerationBits-1:0] latest_o
);

  `RME_REQUIRE(gen_bad_mecid_width, MecidWidth >= 1 && MecidWidth <= 16,
               "MecidWidth must be from 1 to 16.")
  `RME_REQUIRE(gen_bad_generation_bits, GenerationBits >= 1 && GenerationBits <= 48,
               "GenerationBits must be from 1 to 48.")

  localparam int unsigned ColumnBits = MecidWidth / 3;
  localparam int unsigned Columns = 2 ** ColumnBits;
  localparam int unsigned RowBits = MecidWidth - ColumnBits;

  typedef logic [GenerationBits-1:0] generation_t;
  typedef logic [Columns-1:0] columns_t;

  function automatic columns_t column_of(logic [MecidWidth-1:0] mecid);
    return columns_t'(1) << (32'(mecid) % Columns);
  endfunction

  logic [2**RowBits-1:0] written_q;
  logic [RowBits-1:0] lookup_row, refresh_row;
  logic granted;
  columns_t refresh_column, found_column_q;
  generation_t next;
  generation_t [Columns-1:0] new_row, found_row;

  assign lookup_row = lookup_mecid_i[MecidWidth-1:ColumnBits];
  assign refresh_row = refresh_mecid_i[MecidWidth-1:ColumnBits];
  assign refresh_column = column_of(refresh_mecid_i[MecidWidth-1:0]);
  assign refresh_error_o = refresh_mecid_i[31:MecidWidth] != '0 || latest_o == '1;
  assign granted = refresh_i && !refresh_error_o;
  assign next = latest_o + 1'b1;

  always_comb begin
    generation_o = '0;
    for (int unsigned c = 0; c < Columns; c++) begin
      new_row[c] = refresh_column[c] ? next : '0;
      generation_o |= found_column_q[c] ? found_row[c] : '0;
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      written_q <= '0;
      latest_o  <= '0;
    end else if (granted) begin
      written_q[refresh_row] <= 1'b1;
      latest_o <= next;
    end
  end

  always_ff @(posedge clk_i) begin
    if (lookup_i) found_column_q <= written_q[lookup_row] ? column_of(lookup_mecid_i) : '0;
  end

  rme_sram #(
      .Width(Columns * GenerationBits),
      .Depth(2 ** RowBits),
      .Lanes(Columns)
  ) u_rows (
      .clk_i,
      .write_i(granted),
      .waddr_i(refresh_row),
      .wdata_i(new_row),
      .wmask_i(written_q[refresh_row] ? refresh_column : '1),
      .read_i (lookup_i),
      .raddr_i(lookup_row),
      .rdata_o(found_row)
  );

  `RME_ASSERT(GenerationNeverWraps, !granted || next != '0)

endmodule
