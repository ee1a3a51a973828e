// The memory port's W channel. It holds two lines, so that one follows another without a gap.
module rme_mem_writer
  import rme_pkg::*;
#(
    parameter  int unsigned DataWidth = 128,
    localparam int unsigned PairBits  = $clog2(DataWidth / 16)
) (
    input logic clk_i,
    input logic rst_ni,

    output logic                      room_o,
    input  logic                      start_i,
    input  logic                      start_tags_i,
    // Which pair of byte lanes the tags go on.
    input  logic       [PairBits-1:0] start_pair_i,
    input  line_data_t                start_data_i,

    output logic                   wvalid_o,
    input  logic                   wready_i,
    output logic [  DataWidth-1:0] wdata_o,
    output logic [DataWidth/8-1:0] wstrb_o,
    output logic                   wlast_o
);

  localparam logic [1:0] LastBeat = 2'(LineBits / DataWidth - 1);

  line_data_t line;
  logic tags;
  logic [PairBits-1:0] pair;
  logic [1:0] beat_q;

  rme_slice #(
      .Width(1 + PairBits + LineBits)
  ) u_lines (
      .clk_i,
      .rst_ni,
      .in_valid_i (start_i),
      .in_ready_o (room_o),
      .in_data_i  ({start_tags_i, start_pair_i, start_data_i}),
      .out_valid_o(wvalid_o),
      .out_ready_i(wready_i && wlast_o),
      .out_data_o ({tags, pair, line})
  );

  // Memory holds two tags a byte, and the line bus one.
  assign wdata_o = tags ? {DataWidth / 16{line[27:24], line[19:16], line[11:8], line[3:0]}} :
      line[beat_q*DataWidth+:DataWidth];
  assign wstrb_o = tags ? (DataWidth / 8)'(3) << {pair, 1'b0} : '1;
  assign wlast_o = tags || beat_q == LastBeat;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) beat_q <= '0;
    else if (wvalid_o && wready_i) beat_q <= wlast_o ? '0 : beat_q + 1'b1;
  end

endmodule
