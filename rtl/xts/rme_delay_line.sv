// Delays a word by a fixed number of cycles, at least two. The words wait in a ring, so each is
// written once and does not move from register to register.
module rme_delay_line #(
    parameter int unsigned Width  = 1,
    parameter int unsigned Cycles = 2
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic             valid_i,
    input  logic [Width-1:0] data_i,
    output logic             valid_o,
    output logic [Width-1:0] data_o,
    // A word is inside, or is leaving now.
    output logic             busy_o
);

  localparam int unsigned IndexBits = $clog2(Cycles);

  logic [Cycles-1:0] valid_q;
  logic [IndexBits-1:0] tail_q, head_q;

  assign valid_o = valid_q[Cycles-1];
  assign busy_o  = valid_q != '0;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      valid_q <= '0;
      tail_q  <= '0;
      head_q  <= '0;
    end else begin
      valid_q <= {valid_q[Cycles-2:0], valid_i};
      tail_q  <= tail_q + IndexBits'(valid_i);
      head_q  <= head_q + IndexBits'(valid_q[Cycles-2]);
    end
  end

  rme_sram #(
      .Width(Width),
      .Depth(2 ** IndexBits)
  ) u_ring (
      .clk_i,
      .write_i(valid_i),
      .waddr_i(tail_q),
      .wdata_i(data_i),
      .wmask_i(1'b1),
      .read_i (valid_q[Cycles-2]),
      .raddr_i(head_q),
      .rdata_o(data_o)
  );

endmodule
