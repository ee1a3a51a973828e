// XTS-AES: the key store and three independent pipelines, for tweaks, encryption and decryption.
//
// A line's tweak input goes through the first. The result goes, with each beat of the line, through
// one of the others. A label travels with every item and means nothing here.
//
// Latency:    10 or 14 cycles in each pipeline, divided by RoundsPerStage. None stalls.
// Throughput: a tweak, a beat to encrypt and a beat to decrypt in every cycle, under any keys.
// The caller: loads a key pair only while the pipelines are empty.
`include "rme_assert.svh"

module rme_xts_datapath
  import rme_aes_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    parameter int unsigned KeyBits = 256,
    parameter int unsigned RoundsPerStage = 1,
    parameter bit CompactSbox = 1'b0,
    parameter int unsigned TweakLabelWidth = 1,
    parameter int unsigned EncryptLabelWidth = 1,
    parameter int unsigned DecryptLabelWidth = 1
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic               key_valid_i,
    output logic               key_ready_o,
    input  logic [        1:0] key_pair_i,
    input  logic [KeyBits-1:0] data_key_i,
    input  logic [KeyBits-1:0] tweak_key_i,
    output logic [        3:0] key_loaded_o,

    input  logic                         tweak_valid_i,
    input  logic   [                1:0] tweak_pair_i,
    input  block_t                       tweak_i,
    input  logic   [TweakLabelWidth-1:0] tweak_label_i,
    output logic                         tweak_valid_o,
    output block_t                       tweak_o,
    output logic   [TweakLabelWidth-1:0] tweak_label_o,

    input  logic                           encrypt_valid_i,
    input  logic   [                  1:0] encrypt_pair_i,
    input  block_t                         encrypt_tweak_i,
    input  logic   [                  1:0] encrypt_beat_i,
    input  logic   [        DataWidth-1:0] encrypt_data_i,
    input  logic   [EncryptLabelWidth-1:0] encrypt_label_i,
    output logic                           encrypt_valid_o,
    output logic   [        DataWidth-1:0] encrypt_data_o,
    output logic   [EncryptLabelWidth-1:0] encrypt_label_o,

    input  logic                           decrypt_valid_i,
    // The beat keeps its place in the stream and comes out unchanged.
    input  logic                           decrypt_plain_i,
    input  logic   [                  1:0] decrypt_pair_i,
    input  block_t                         decrypt_tweak_i,
    input  logic   [                  1:0] decrypt_beat_i,
    input  logic   [        DataWidth-1:0] decrypt_data_i,
    input  logic   [DecryptLabelWidth-1:0] decrypt_label_i,
    output logic                           decrypt_valid_o,
    output logic   [        DataWidth-1:0] decrypt_data_o,
    output logic   [DecryptLabelWidth-1:0] decrypt_label_o,
    output logic                           decrypt_busy_o
);

  `RME_REQUIRE(gen_bad_data_width, DataWidth == 128 || DataWidth == 256 || DataWidth == 512,
               "DataWidth must be 128, 256 or 512.")
  `RME_REQUIRE(gen_bad_key_bits, KeyBits == 128 || KeyBits == 256, "KeyBits must be 128 or 256.")
  `RME_REQUIRE(gen_bad_rounds, RoundsPerStage == 1 || RoundsPerStage == 2,
               "RoundsPerStage must be 1 or 2.")

  localparam int unsigned Rounds = aes_rounds(KeyBits);

  round_keys_t data_keys, tweak_keys;
  logic tweak_busy, encrypt_busy;

  rme_aes_key_store #(
      .KeyBits(KeyBits),
      .CompactSbox(CompactSbox)
  ) u_keys (
      .clk_i,
      .rst_ni,
      .valid_i(key_valid_i),
      .ready_o(key_ready_o),
      .pair_i(key_pair_i),
      .data_key_i,
      .tweak_key_i,
      .loaded_o(key_loaded_o),
      .data_keys_o(data_keys),
      .tweak_keys_o(tweak_keys)
  );

  rme_aes_pipeline #(
      .Rounds(Rounds),
      .RoundsPerStage(RoundsPerStage),
      .CompactSbox(CompactSbox)
  ) u_tweak (
      .clk_i,
      .rst_ni,
      .round_keys_i(tweak_keys),
      .valid_i(tweak_valid_i),
      .key_i(tweak_pair_i),
      .data_i(tweak_i),
      .data_o(tweak_o)
  );

  rme_delay_line #(
      .Width (TweakLabelWidth),
      .Cycles(Rounds / RoundsPerStage)
  ) u_tweak_labels (
      .clk_i,
      .rst_ni,
      .valid_i(tweak_valid_i),
      .data_i (tweak_label_i),
      .valid_o(tweak_valid_o),
      .data_o (tweak_label_o),
      .busy_o (tweak_busy)
  );

  rme_xts_cipher #(
      .Lanes(DataWidth / BlockBits),
      .Rounds(Rounds),
      .RoundsPerStage(RoundsPerStage),
      .CompactSbox(CompactSbox),
      .LabelWidth(EncryptLabelWidth)
  ) u_encrypt (
      .clk_i,
      .rst_ni,
      .round_keys_i(data_keys),
      .valid_i(encrypt_valid_i),
      .plain_i(1'b0),
      .key_i(encrypt_pair_i),
      .tweak_i(encrypt_tweak_i),
      .beat_i(encrypt_beat_i),
      .data_i(encrypt_data_i),
      .label_i(encrypt_label_i),
      .valid_o(encrypt_valid_o),
      .data_o(encrypt_data_o),
      .label_o(encrypt_label_o),
      .busy_o(encrypt_busy)
  );

  rme_xts_cipher #(
      .Decrypt(1'b1),
      .Lanes(DataWidth / BlockBits),
      .Rounds(Rounds),
      .RoundsPerStage(RoundsPerStage),
      .CompactSbox(CompactSbox),
      .LabelWidth(DecryptLabelWidth)
  ) u_decrypt (
      .clk_i,
      .rst_ni,
      .round_keys_i(data_keys),
      .valid_i(decrypt_valid_i),
      .plain_i(decrypt_plain_i),
      .key_i(decrypt_pair_i),
      .tweak_i(decrypt_tweak_i),
      .beat_i(decrypt_beat_i),
      .data_i(decrypt_data_i),
      .label_i(decrypt_label_i),
      .valid_o(decrypt_valid_o),
      .data_o(decrypt_data_o),
      .label_o(decrypt_label_o),
      .busy_o(decrypt_busy_o)
  );

  `RME_ASSERT(KeysChangeOnlyWhenEmpty,
              !key_valid_i || !(tweak_busy || encrypt_busy || decrypt_busy_o))
  `RME_ASSERT(TweakKeyIsLoaded, !tweak_valid_i || key_loaded_o[tweak_pair_i])

endmodule
