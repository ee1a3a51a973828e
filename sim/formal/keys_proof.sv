// No key reaches a register read: two register blocks that are given different keys, and otherwise
// the same inputs, answer every APB transfer alike.
`include "rme_assert.svh"

module keys_proof
  import rme_pkg::*;
  import rme_ctrl_pkg::*;
(
    input logic clk_i,
    input apb_req_t apb_req_i,
    input logic [31:0] other_key_word_i,
    input logic key_ready_i,
    input logic [3:0] key_loaded_i,
    input logic refresh_ready_i,
    input logic refresh_error_i,
    input logic [31:0] generation_i,
    input logic ns_encrypt_ready_i,
    input logic ns_encrypt_i,
    input counts_t counts_i,
    input logic mismatch_valid_i,
    input mismatch_t mismatch_i,
    input logic writeback_error_i
);

  logic rst_ni;
  proof_reset u_reset (
      .clk_i,
      .rst_no(rst_ni)
  );

  logic is_key_word;
  assign is_key_word = apb_req_i.addr >= RegKeyData && apb_req_i.addr < RegKeyData + 12'd64;

  apb_rsp_t response[2];
  logic [511:0] key_data[2];
  logic [1:0] irq, key_valid;

  for (genvar n = 0; n < 2; n++) begin : gen_copy
    apb_req_t request;
    always_comb begin
      request = apb_req_i;
      if (n == 1 && is_key_word) request.wdata = other_key_word_i;
    end

    rme_ctrl #(
        .Mte(1'b1)
    ) u_ctrl (
        .l0gptsz_i(4'd0),
        .apb_req_i(request),
        .apb_rsp_o(response[n]),
        .irq_o(irq[n]),
        .key_valid_o(key_valid[n]),
        .key_data_o(key_data[n]),
        .key_pas_o(),
        .gpc_config_o(),
        .port_config_o(),
        .open_o(),
        .policy_o(),
        .tag_base_o(),
        .refresh_valid_o(),
        .refresh_mecid_o(),
        .ns_encrypt_valid_o(),
        .*
    );
  end

  `RME_ASSERT(NoKeyReachesARegisterRead, response[0] == response[1] && irq[0] == irq[1])
  `RME_COVER(DifferentKeysAreLoaded, &key_valid && key_ready_i && key_data[0] != key_data[1])

endmodule
