// Four XTS key pairs, expanded. Keys go in, and only the cipher sees them again.
//
// Latency:    a load takes one cycle, and one for each round key of the two keys.
// Reset:      no pair is loaded. Old round keys stay in their registers until a load replaces them.
// The caller: holds valid_i and its operands until ready_o, and uses no key meanwhile.
module rme_aes_key_store
  import rme_aes_pkg::*;
#(
    parameter int unsigned KeyBits = 256,
    parameter bit CompactSbox = 1'b0,
    localparam int unsigned Rounds = aes_rounds(KeyBits)
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic               valid_i,
    output logic               ready_o,
    input  logic [        1:0] pair_i,
    input  logic [KeyBits-1:0] data_key_i,
    input  logic [KeyBits-1:0] tweak_key_i,
    output logic [        3:0] loaded_o,

    output round_keys_t data_keys_o,
    output round_keys_t tweak_keys_o
);

  typedef logic [KeyBits-1:0] window_t;

  if (CompactSbox) begin : gen_sbox
    function automatic logic [7:0] substitute(logic [7:0] value);
      return compact_sbox(value);
    endfunction
  end else begin : gen_sbox
    function automatic logic [7:0] substitute(logic [7:0] value);
      return table_sbox(value);
    endfunction
  end

  // Drops the window's oldest round key and appends the next.
  function automatic window_t advance(window_t window, logic rotate, logic [7:0] round_constant);
    word_t  word;
    block_t next;
    for (int unsigned n = 0; n < 4; n++) word[8*n+:8] = gen_sbox.substitute(window[KeyBits-32+8*n+:8]);
    word = rotate ? {word[7:0], word[31:8]} ^ 32'(round_constant) : word;
    for (int unsigned c = 0; c < 4; c++) begin
      word ^= window[32*c+:32];
      next[32*c+:32] = word;
    end
    return window_t'({next, window} >> BlockBits);
  endfunction

  logic busy_q, tweak_key_q;
  logic [3:0] round_q;
  logic [7:0] round_constant_q;
  window_t window_q;
  logic last_round, rotate;

  assign last_round = round_q == 4'(Rounds);
  // AES-256 rotates, and takes a round constant, for every other round key.
  assign rotate = KeyBits == 128 || !round_q[0];
  assign ready_o = tweak_key_q && last_round;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      busy_q <= 1'b0;
      tweak_key_q <= 1'b0;
      round_q <= '0;
      loaded_o <= '0;
    end else if (valid_i) begin
      busy_q <= !ready_o;
      tweak_key_q <= tweak_key_q ^ last_round;
      round_q <= last_round ? '0 : round_q + 4'(busy_q);
      if (ready_o) loaded_o[pair_i] <= 1'b1;
    end
  end

  always_ff @(posedge clk_i) begin
    if (valid_i) begin
      if (tweak_key_q) tweak_keys_o[round_q][pair_i] <= to_rows(window_q[BlockBits-1:0]);
      else data_keys_o[round_q][pair_i] <= to_rows(window_q[BlockBits-1:0]);

      if (!busy_q || last_round) begin
        window_q <= busy_q ? tweak_key_i : data_key_i;
        round_constant_q <= 8'h01;
      end else begin
        window_q <= advance(window_q, rotate, round_constant_q);
        round_constant_q <= rotate ? 8'(times_x(64'(round_constant_q))) : round_constant_q;
      end
    end
  end

endmodule
