// One register of an AES pipeline and the rounds before it.
//
// The cipher's first round has no MixColumns, which leaves time for XTS's mask, and its last key is
// added after the last register. So AES takes one register a round and none for its extra key.
module rme_aes_stage
  import rme_aes_pkg::*;
#(
    parameter bit Decrypt = 1'b0,
    parameter bit First = 1'b0,
    parameter int unsigned Rounds = 1,
    parameter bit CompactSbox = 1'b0
) (
    input logic clk_i,

    input  logic                enable_i,
    input  block_t [Rounds-1:0] keys_i,
    input  block_t              state_i,
    output block_t              state_o
);

  if (CompactSbox && Decrypt) begin : gen_round
    function automatic void apply(logic first, block_t state, block_t key, output block_t next);
      compact_inverse_round(first, state, key, next);
    endfunction
  end else if (CompactSbox) begin : gen_round
    function automatic void apply(logic first, block_t state, block_t key, output block_t next);
      compact_round(first, state, key, next);
    endfunction
  end else if (Decrypt) begin : gen_round
    function automatic void apply(logic first, block_t state, block_t key, output block_t next);
      table_inverse_round(first, state, key, next);
    endfunction
  end else begin : gen_round
    function automatic void apply(logic first, block_t state, block_t key, output block_t next);
      table_round(first, state, key, next);
    endfunction
  end

  // A simulator evaluates this only when a block passes, so an idle stage costs one test.
  always_ff @(posedge clk_i) begin
    if (enable_i) begin
      automatic block_t state = state_i;
      for (int unsigned r = 0; r < Rounds; r++) gen_round.apply(First && r == 0, state, keys_i[r], state);
      state_o <= state;
    end
  end

endmodule
