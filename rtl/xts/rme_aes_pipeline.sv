// AES in one direction, unrolled, with a choice among four keys for every block.
//
// Latency:    one cycle a stage: 10 or 14 rounds, RoundsPerStage to a stage. It never stalls.
// Throughput: Lanes blocks a cycle.
// The caller: leaves a key alone while blocks that use it are in flight.
module rme_aes_pipeline
  import rme_aes_pkg::*;
#(
    parameter bit Decrypt = 1'b0,
    parameter int unsigned Lanes = 1,
    parameter int unsigned Rounds = 14,
    parameter int unsigned RoundsPerStage = 1,
    parameter bit CompactSbox = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,

    input round_keys_t round_keys_i,

    input logic               valid_i,
    input logic   [      1:0] key_i,
    input block_t [Lanes-1:0] data_i,

    // Zero in a cycle in which no block leaves.
    output block_t [Lanes-1:0] data_o
);

  localparam int unsigned Stages = Rounds / RoundsPerStage;

  // Element n is what enters stage n, and with _q what it holds.
  logic [Stages-1:0] valid, valid_q;
  logic [Stages-1:0][1:0] key, key_q;

  assign valid = {valid_q[Stages-2:0], valid_i};
  assign key   = {key_q[Stages-2:0], key_i};

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      valid_q <= '0;
      key_q   <= '0;
    end else begin
      valid_q <= valid;
      key_q   <= key;
    end
  end

  for (genvar s = 0; s < Stages; s++) begin : gen_stage
    localparam int unsigned Round = Decrypt ? Rounds - s * RoundsPerStage : s * RoundsPerStage;
    localparam int unsigned Next = Decrypt ? Round - 1 : Round + 1;
    state_t [RoundsPerStage-1:0] keys;

    if (RoundsPerStage == 1) begin : gen_one_key
      assign keys = round_keys_i[Round][key[s]];
    end else begin : gen_two_keys
      assign keys = {round_keys_i[Next][key[s]], round_keys_i[Round][key[s]]};
    end

    for (genvar lane = 0; lane < Lanes; lane++) begin : gen_lane
      state_t source, state;

      if (s == 0) begin : gen_input
        assign source = data_i[lane];
      end else begin : gen_chain
        assign source = gen_stage[s-1].gen_lane[lane].state;
      end

      rme_aes_stage #(
          .Decrypt(Decrypt),
          .First(s == 0),
          .Rounds(RoundsPerStage),
          .CompactSbox(CompactSbox)
      ) u_stage (
          .clk_i,
          .enable_i(valid[s]),
          .keys_i  (keys),
          .state_i (source),
          .state_o (state)
      );
    end
  end

  for (genvar lane = 0; lane < Lanes; lane++) begin : gen_output
    localparam int unsigned Round = Decrypt ? 0 : Rounds;

    always_comb begin
      data_o[lane] = '0;
      if (valid_q[Stages-1]) begin
        data_o[lane] = to_columns(
            gen_stage[Stages-1].gen_lane[lane].state ^ round_keys_i[Round][key_q[Stages-1]]);
      end
    end
  end

endmodule
