// The memory encryption engine: XTS-AES on every line that passes between a cache and memory.
//
// A line is one XTS data unit, under its PAS's key pair and the tweak input
// {generation[47:0], MECID[15:0], byte address[63:0]}. Tags, cleans and, until their encryption is
// turned on, Non-secure lines pass through. A line whose key is not loaded gets an error and never
// goes below.
//
// Latency:    a read goes below in the cycle of its request, and its tweak is encrypted meanwhile.
//             Decryption adds one cycle, and one for each pipeline stage, to the response.
// Throughput: DataWidth bits a cycle in each direction, whatever the PAS and MECID of each line.
// Ordering:   none. A read that is held below blocks no other request, and responses from below are
//             taken whether or not those above are.
// Changes:    a key load, a refresh and turning on Non-secure encryption each hold new requests back
//             and wait for the writes in flight; a key load waits for the reads too. A request uses
//             the keys and generation of the cycle in which it was accepted, for the whole line.
// The caller: writes whole lines, sends no prefetch, and asks for one change at a time.
`include "rme_assert.svh"

module rme_xts_engine
  import rme_pkg::*;
#(
    parameter int unsigned DataWidth = 128,
    // Of read data from below: DataWidth, to decrypt beats as they arrive, or LineBits.
    parameter int unsigned RspWidth = DataWidth,
    parameter int unsigned MecidWidth = 8,
    parameter int unsigned KeyBits = 256,
    parameter int unsigned RoundsPerStage = 1,
    parameter int unsigned GenerationBits = 32,
    parameter bit CompactSbox = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,

    // The line bus from the cache
    input  logic       up_req_valid_i,
    output logic       up_req_ready_o,
    input  line_req_t  up_req_i,
    input  line_data_t up_req_data_i,
    output logic       up_rsp_valid_o,
    input  logic       up_rsp_ready_i,
    output line_rsp_t  up_rsp_o,
    output line_data_t up_rsp_data_o,

    // The line bus towards memory. Beats of different reads may interleave. A response that comes
    // in one piece is beat 0 and the last, and the last beat's error stands for the whole line.
    output logic                      down_req_valid_o,
    input  logic                      down_req_ready_i,
    output line_req_t                 down_req_o,
    output line_data_t                down_req_data_o,
    input  logic                      down_rsp_valid_i,
    output logic                      down_rsp_ready_o,
    input  line_rsp_t                 down_rsp_i,
    input  logic       [RspWidth-1:0] down_rsp_data_i,
    input  logic       [         1:0] down_rsp_beat_i,
    input  logic                      down_rsp_last_i,

    // Each change holds its valid and operands until its ready, and is in use from the next cycle.
    input  logic         key_valid_i,
    output logic         key_ready_o,
    input  pas_e         key_pas_i,
    // {tweak key, data key}, byte 0 of each lowest. AES-128 uses the low half of each.
    input  logic [511:0] key_data_i,
    output logic [  3:0] key_loaded_o,

    input  logic        refresh_valid_i,
    output logic        refresh_ready_o,
    input  logic [31:0] refresh_mecid_i,
    // With ready: refused, since the MECID is too wide or the generations have run out.
    output logic        refresh_error_o,
    output logic [31:0] generation_o,

    input  logic ns_encrypt_valid_i,
    output logic ns_encrypt_ready_o,
    output logic ns_encrypt_o
);

endmodule
