// Takes the place of rme_gpc in the proofs of the port. It gives any verdict at any time, within what
// gpc_proof.sv proves of the real one: once revoked, a Realm access to page 0 does not pass.
`include "rme_assert.svh"

module rme_gpc
  import rme_pkg::*;
  import rme_gpc_pkg::*;
#(
    parameter int unsigned TlbEntries = 8
) (
    input logic clk_i,
    input logic rst_ni,
    input gpc_config_t config_i,
    input logic [1:0] check_valid_i,
    input queries_t check_i,
    output verdict_t [1:0] verdict_o,
    input logic [1:0] resolve_valid_i,
    input queries_t resolve_i,
    output logic [1:0] resolve_done_o,
    output syndrome_t resolve_syndrome_o,
    input logic tlbi_valid_i,
    input tlbi_range_t tlbi_i,
    input logic epoch_i,
    output logic draining_o,
    output logic walked_o,
    output logic read_valid_o,
    input logic read_ready_i,
    output line_addr_t read_addr_o,
    input logic read_done_i,
    input logic read_error_i,
    input line_data_t read_data_i
);

  localparam query_t Watched = '{pas: PasRealm, page: '0};

  logic revoked;
  logic [1:0] known, passes, finishes, resolve_late_q, waiting_q, resolve_refused;

  assign {revoked, known, passes, finishes} = {port_proof.revoked_q, port_proof.gpc_choices_i};
  assign {draining_o, walked_o, read_valid_o, read_addr_o} = '0;
  assign resolve_done_o = waiting_q & (finishes[0] ? 2'b01 : finishes);
  assign resolve_syndrome_o = passes[0] && (resolve_done_o & resolve_refused) == '0 ? Pass : protection_fault(
      1'b1
  );

  for (genvar c = 0; c < 2; c++) begin : gen_channel
    logic known_q, passes_q;

    always_ff @(posedge clk_i) begin
      if (check_valid_i[c]) begin
        known_q  <= known[c];
        passes_q <= passes[c] && !(known[c] && revoked && check_i[c] == Watched);
      end
      waiting_q[c] <= rst_ni && resolve_valid_i[c] && !resolve_done_o[c];
      if (!waiting_q[c]) resolve_late_q[c] <= revoked;
    end

    assign verdict_o[c] = {known_q, passes_q ? Pass : protection_fault(1'b1)};
    assign resolve_refused[c] = resolve_late_q[c] && resolve_i[c] == Watched;

    rme_handshake_check #(
        .Width($bits(query_t))
    ) u_resolve_check (
        .valid_i(resolve_valid_i[c]),
        .ready_i(resolve_done_o[c]),
        .data_i (resolve_i[c]),
        .*
    );
  end

endmodule
