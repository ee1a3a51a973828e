// The common blocks side by side. Channel 0 is a FIFO of depth 1, 1 a FIFO of depth 3, 2 a slice
// that cuts ready and 3 one that does not.
module common_bench (
    input logic clk_i,
    input logic rst_ni,

    input  logic [3:0]      in_valid_i,
    output logic [3:0]      in_ready_o,
    input  logic [3:0][7:0] in_data_i,
    output logic [3:0]      out_valid_o,
    input  logic [3:0]      out_ready_i,
    output logic [3:0][7:0] out_data_o,

    input  logic [4:0] requests_i,
    output logic [4:0] grants_o,
    output logic       granted_o,
    input  logic       grant_ready_i,
    output logic [2:0] winner_o,

    input logic       checked_valid_i,
    input logic       checked_ready_i,
    input logic [7:0] checked_data_i
);

  for (genvar n = 0; n < 2; n++) begin : gen_channel
    rme_fifo #(
        .Width(8),
        .Depth(1 + 2 * n)
    ) u_fifo (
        .in_valid_i (in_valid_i[n]),
        .in_ready_o (in_ready_o[n]),
        .in_data_i  (in_data_i[n]),
        .out_valid_o(out_valid_o[n]),
        .out_ready_i(out_ready_i[n]),
        .out_data_o (out_data_o[n]),
        .*
    );

    rme_slice #(
        .Width(8),
        .CutReady(n == 0)
    ) u_slice (
        .in_valid_i (in_valid_i[2+n]),
        .in_ready_o (in_ready_o[2+n]),
        .in_data_i  (in_data_i[2+n]),
        .out_valid_o(out_valid_o[2+n]),
        .out_ready_i(out_ready_i[2+n]),
        .out_data_o (out_data_o[2+n]),
        .*
    );
  end

  rme_arbiter #(
      .Inputs(5)
  ) u_arbiter (
      .in_valid_i(requests_i),
      .in_ready_o(grants_o),
      .out_valid_o(granted_o),
      .out_ready_i(grant_ready_i),
      .index_o(winner_o),
      .*
  );

  rme_handshake_check #(
      .Width(8)
  ) u_check (
      .valid_i(checked_valid_i),
      .ready_i(checked_ready_i),
      .data_i (checked_data_i),
      .*
  );

endmodule
