// The data of every way and, with MTE, its allocation tags, in the line bus's format.
//
// One write and one read a cycle. A read shows in the next cycle and holds until the next read.
module rme_cache_store
  import rme_pkg::*;
  import rme_cache_pkg::*;
#(
    parameter int unsigned Lines = 256,
    parameter bit Mte = 1'b0,
    localparam int unsigned IndexBits = $clog2(Lines)
) (
    input logic clk_i,

    input logic       [          1:0] write_i,        // A bit a part.
    input logic       [IndexBits-1:0] write_index_i,
    input line_data_t                 write_data_i,
    input line_strb_t                 write_strb_i,

    input  logic       [          1:0] read_i,        // A bit a part, at most one set.
    input  logic       [IndexBits-1:0] read_index_i,
    output line_data_t                 read_data_o
);

  line_data_t data;

  rme_sram #(
      .Width(LineBits),
      .Depth(Lines),
      .Lanes(LineBytes)
  ) u_data (
      .clk_i,
      .write_i(write_i[PartData]),
      .waddr_i(write_index_i),
      .wdata_i(write_data_i),
      .wmask_i(write_strb_i),
      .read_i (read_i[PartData]),
      .raddr_i(read_index_i),
      .rdata_o(data)
  );

  if (Mte) begin : gen_tags
    logic [TagsPerLine-1:0][TagBits-1:0] written, stored;
    logic [TagsPerLine-1:0][7:0] spread;
    logic read_tags_q;

    for (genvar tag = 0; tag < TagsPerLine; tag++) begin : gen_tag
      assign written[tag] = write_data_i[8*tag+:TagBits];
      assign spread[tag]  = 8'(stored[tag]);
    end

    rme_sram #(
        .Width(TagsPerLine * TagBits),
        .Depth(Lines),
        .Lanes(TagsPerLine)
    ) u_tags (
        .clk_i,
        .write_i(write_i[PartTags]),
        .waddr_i(write_index_i),
        .wdata_i(written),
        .wmask_i(write_strb_i[TagsPerLine-1:0]),
        .read_i (read_i[PartTags]),
        .raddr_i(read_index_i),
        .rdata_o(stored)
    );

    always_ff @(posedge clk_i) begin
      if (read_i != '0) read_tags_q <= read_i[PartTags];
    end

    assign read_data_o = read_tags_q ? line_data_t'(spread) : data;
  end else begin : gen_no_tags
    logic unused_tags;
    assign unused_tags = write_i[PartTags] ^ read_i[PartTags];
    assign read_data_o = data;
  end

endmodule
