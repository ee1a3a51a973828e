// Joins the walk, read and write sources of every port into one line-bus request channel.
//
// Round robin, with no latency. Responses need no routing: each port knows its own ids.
module rme_line_arbiter
  import rme_pkg::*;
  import rme_port_pkg::*;
#(
    parameter int unsigned NumPorts = 3
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic         [NumPorts*Sources-1:0] in_valid_i,
    output logic         [NumPorts*Sources-1:0] in_ready_o,
    input  source_reqs_t                        in_req_i  [NumPorts],
    input  line_data_t   [        NumPorts-1:0] in_data_i,
    input  line_strb_t   [        NumPorts-1:0] in_strb_i,

    output logic       out_valid_o,
    input  logic       out_ready_i,
    output line_req_t  out_req_o,
    output line_data_t out_data_o,
    output line_strb_t out_strb_o
);

  localparam int unsigned Inputs = NumPorts * Sources;

  logic [$clog2(Inputs)-1:0] winner;

  rme_arbiter #(
      .Inputs(Inputs)
  ) u_arbiter (
      .index_o(winner),
      .*
  );

  always_comb begin
    out_req_o  = '0;
    out_data_o = '0;
    out_strb_o = '0;
    if (out_valid_o) begin
      for (int p = 0; p < NumPorts; p++) begin
        for (int s = 0; s < Sources; s++) if (32'(winner) == p * Sources + s) out_req_o |= in_req_i[p][s];
        if (32'(winner) == p * Sources + SourceWrite) begin
          out_data_o |= in_data_i[p];
          out_strb_o |= in_strb_i[p];
        end
      end
    end
  end

  rme_handshake_check #(
      .Width($bits(line_req_t))
  ) u_check (
      .clk_i,
      .rst_ni,
      .valid_i(out_valid_o),
      .ready_i(out_ready_i),
      .data_i (out_req_o)
  );

endmodule
