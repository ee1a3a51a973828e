// XTS in one direction on the beats of a line: mask, AES, mask again.
//
// Beats are independent of each other, so they may come in any order and from any mix of lines.
//
// Latency:    Rounds / RoundsPerStage cycles. It never stalls.
// Throughput: a beat of Lanes blocks a cycle.
module rme_xts_cipher
  import rme_aes_pkg::*;
#(
    parameter bit Decrypt = 1'b0,
    parameter int unsigned Lanes = 1,
    parameter int unsigned Rounds = 14,
    parameter int unsigned RoundsPerStage = 1,
    parameter bit CompactSbox = 1'b0,
    parameter int unsigned LabelWidth = 1
) (
    input logic clk_i,
    input logic rst_ni,

    input round_keys_t round_keys_i,

    input logic                    valid_i,
    // The beat keeps its place in the stream and comes out unchanged.
    input logic                    plain_i,
    input logic   [           1:0] key_i,
    // The line's encrypted tweak.
    input block_t                  tweak_i,
    input logic   [           1:0] beat_i,
    input block_t [     Lanes-1:0] data_i,
    // Travels with the beat.
    input logic   [LabelWidth-1:0] label_i,

    output logic                    valid_o,
    output block_t [     Lanes-1:0] data_o,
    output logic   [LabelWidth-1:0] label_o,
    output logic                    busy_o
);

  block_t [Lanes-1:0] masks, masks_later, ciphered;

  // A plain beat travels in place of its mask, and meets the zeros of the empty pipeline.
  always_comb begin
    masks = data_i;
    if (valid_i && !plain_i) begin
      for (int unsigned lane = 0; lane < Lanes; lane++) begin
        masks[lane] = block_mask(tweak_i, 2'(beat_i * Lanes + lane));
      end
    end
  end

  rme_aes_pipeline #(
      .Decrypt(Decrypt),
      .Lanes(Lanes),
      .Rounds(Rounds),
      .RoundsPerStage(RoundsPerStage),
      .CompactSbox(CompactSbox)
  ) u_aes (
      .clk_i,
      .rst_ni,
      .round_keys_i,
      .valid_i(valid_i && !plain_i),
      .key_i,
      .data_i (data_i ^ masks),
      .data_o (ciphered)
  );

  rme_delay_line #(
      .Width (LabelWidth + Lanes * BlockBits),
      .Cycles(Rounds / RoundsPerStage)
  ) u_masks (
      .clk_i,
      .rst_ni,
      .valid_i,
      .data_i({label_i, masks}),
      .valid_o,
      .data_o({label_o, masks_later}),
      .busy_o
  );

  assign data_o = ciphered ^ masks_later;

endmodule
