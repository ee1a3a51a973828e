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
    input  state_t [Rounds-1:0] keys_i,
    // The first stage takes a block, by columns.
    input  state_t              state_i,
    output state_t              state_o
);

  if (CompactSbox && Decrypt) begin : gen_sbox
    function automatic void substitute(rows_t even, rows_t odd, output state_t next);
      compact_inverse_substitute(even, odd, next);
    endfunction
  end else if (CompactSbox) begin : gen_sbox
    function automatic void substitute(rows_t even, rows_t odd, output state_t next);
      compact_substitute(even, odd, next);
    endfunction
  end else if (Decrypt) begin : gen_sbox
    function automatic void substitute(rows_t even, rows_t odd, output state_t next);
      table_inverse_substitute(even, odd, next);
    endfunction
  end else begin : gen_sbox
    function automatic void substitute(rows_t even, rows_t odd, output state_t next);
      table_substitute(even, odd, next);
    endfunction
  end

  // Rounds are cut after the S-box: each is MixColumns, AddRoundKey, ShiftRows and SubBytes.
  function automatic state_t rounds(state_t state);
    rows_t even, odd;
    for (int unsigned r = 0; r < Rounds; r++) begin
      if (First && r == 0) {odd, even} = to_rows(state) ^ keys_i[r];
      else if (Decrypt) add_and_unmix(state, keys_i[r], even, odd);
      else mix_and_add(state, keys_i[r], even, odd);
      gen_sbox.substitute(even, odd, state);
    end
    return state;
  endfunction

  // A simulator evaluates this only when a block passes, so an idle stage costs one test.
  always_ff @(posedge clk_i) begin
    if (enable_i) state_o <= rounds(state_i);
  end

endmodule
