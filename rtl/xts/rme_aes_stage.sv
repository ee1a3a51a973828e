// One register of an AES pipeline and the rounds before it.
//
// Rounds are cut after the S-box: each does MixColumns, AddRoundKey, ShiftRows and SubBytes. The
// cipher's first has no MixColumns, which leaves time for XTS's mask, and the last key is added
// after the last register. So AES takes one register a round and none for its extra key.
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

  // ShiftRows takes row r of a column from the column this many times r further on.
  localparam int unsigned Shift = Decrypt ? 3 : 1;

  if (CompactSbox) begin : gen_sbox
    function automatic logic [7:0] substitute(logic [7:0] value);
      return Decrypt ? compact_inverse_sbox(value) : compact_sbox(value);
    endfunction
  end else begin : gen_sbox
    function automatic logic [7:0] substitute(logic [7:0] value);
      return Decrypt ? table_inverse_sbox(value) : table_sbox(value);
    endfunction
  end

  function automatic word_t mix_and_add(word_t column, word_t key);
    return Decrypt ? inverse_mix_column(column ^ key) : mix_column(column) ^ key;
  endfunction

  // A simulator evaluates this only when a block passes, so an idle stage costs one test.
  always_ff @(posedge clk_i) begin
    if (enable_i) begin
      automatic block_t state = state_i;
      automatic block_t [Rounds-1:0] keys = keys_i;
      automatic logic [3:0][31:0] mixed;
      for (int unsigned r = 0; r < Rounds; r++) begin
        for (int unsigned c = 0; c < 4; c++) begin
          mixed[c] = First && r == 0 ? state[32*c+:32] ^ keys[r][32*c+:32] :
              mix_and_add(state[32*c+:32], keys[r][32*c+:32]);
        end
        for (int unsigned c = 0; c < 4; c++) begin
          state[32*c+:32] = {
            gen_sbox.substitute(mixed[(c+3*Shift)%4][31:24]),
            gen_sbox.substitute(mixed[(c+2*Shift)%4][23:16]),
            gen_sbox.substitute(mixed[(c+Shift)%4][15:8]),
            gen_sbox.substitute(mixed[c][7:0])
          };
        end
      end
      state_o <= state;
    end
  end

endmodule
