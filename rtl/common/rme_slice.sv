// A register slice for a valid/ready channel.
//
// Latency:    one cycle.
// Throughput: one a cycle.
// Timing:     valid and data come from registers. With CutReady so does ready, at the cost of a
//             second register; without it, in_ready_o follows out_ready_i.
module rme_slice #(
    parameter int unsigned Width = 1,
    parameter bit CutReady = 1'b1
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

  logic advance;
  assign advance = !out_valid_o || out_ready_i;

  if (CutReady) begin : gen_skid
    logic skid_valid_q;
    logic [Width-1:0] skid_q;

    assign in_ready_o = !skid_valid_q;

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) begin
        out_valid_o  <= 1'b0;
        skid_valid_q <= 1'b0;
      end else begin
        out_valid_o  <= !advance || skid_valid_q || in_valid_i;
        skid_valid_q <= !advance && (skid_valid_q || in_valid_i);
      end
    end

    always_ff @(posedge clk_i) begin
      if (skid_valid_q) begin
        if (advance) out_data_o <= skid_q;
      end else if (in_valid_i) begin
        if (advance) out_data_o <= in_data_i;
        else skid_q <= in_data_i;
      end
    end
  end else begin : gen_plain
    assign in_ready_o = advance;

    always_ff @(posedge clk_i or negedge rst_ni) begin
      if (!rst_ni) out_valid_o <= 1'b0;
      else if (advance) out_valid_o <= in_valid_i;
    end

    always_ff @(posedge clk_i) begin
      if (in_valid_i && advance) out_data_o <= in_data_i;
    end
  end

endmodule
