// The fills, write-backs and cleans in flight below the cache. A flight's index is its bus id.
//
// A flight is firm or speculative. A firm one makes its line busy, and misses and cleans wait for
// a busy line. Nothing waits for a speculative one, and it can be superseded.
//
// A response is registered. ended_o is high for the next cycle, and the flight's record and the
// response then stay until release_i, which may come in that same cycle.
`include "rme_assert.svh"

module rme_cache_flights
  import rme_pkg::*;
  import rme_cache_pkg::*;
#(
    parameter  int unsigned Flights    = 24,
    parameter  int unsigned RecordBits = 1,
    localparam int unsigned IndexBits  = $clog2(Flights)
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic      lookup_i,
    input  line_key_t key_i,
    output logic      busy_o,
    input  logic      supersede_i,

    // full_o and id_o are valid during a lookup.
    output logic                       full_o,
    output line_id_t                   id_o,
    input  logic                       start_i,
    input  line_key_t                  start_key_i,
    input  logic                       start_firm_i,
    input  logic      [RecordBits-1:0] start_record_i,

    input  logic       rsp_valid_i,
    output logic       rsp_ready_o,
    input  line_rsp_t  rsp_i,
    input  line_data_t rsp_data_i,

    output logic                        ended_o,
    output logic                        superseded_o,  // Valid with ended_o.
    output logic                        held_o,
    input  logic                        release_i,
    output logic       [RecordBits-1:0] record_o,
    output logic                        error_o,
    output line_data_t                  data_o
);

  logic [Flights-1:0] active_q, firm_q, superseded_q;
  line_key_t keys_q[Flights];

  logic [Flights-1:0] same_line, first_free;
  logic [IndexBits-1:0] free, answered, ended_q;
  logic accept;

  assign first_free = ~active_q & (active_q + 1'b1);

  always_comb begin
    same_line = '0;
    free = '0;
    if (lookup_i) begin
      for (int unsigned i = 0; i < Flights; i++) begin
        same_line[i] = keys_q[i] == key_i;
        free |= first_free[i] ? IndexBits'(i) : '0;
      end
    end
  end

  assign busy_o = (same_line & active_q & firm_q) != '0;
  assign full_o = &active_q;
  assign id_o = line_id_t'(free);

  assign rsp_ready_o = !held_o || release_i;
  assign accept = rsp_valid_i && rsp_ready_o;
  assign answered = rsp_i.id[IndexBits-1:0];
  assign superseded_o = superseded_q[ended_q];

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      active_q <= '0;
      ended_o  <= 1'b0;
      held_o   <= 1'b0;
    end else begin
      if (start_i) active_q[free] <= 1'b1;
      if (ended_o) active_q[ended_q] <= 1'b0;
      ended_o <= accept;
      if (rsp_ready_o) held_o <= rsp_valid_i;
    end
  end

  always_ff @(posedge clk_i) begin
    if (supersede_i) superseded_q <= superseded_q | (same_line & ~firm_q);
    if (start_i) begin
      keys_q[free] <= start_key_i;
      firm_q[free] <= start_firm_i;
      superseded_q[free] <= 1'b0;
    end
    if (accept) begin
      ended_q <= answered;
      error_o <= rsp_i.error;
      data_o  <= rsp_data_i;
    end
  end

  rme_sram #(
      .Width(RecordBits),
      .Depth(Flights)
  ) u_records (
      .clk_i,
      .write_i(start_i),
      .waddr_i(free),
      .wdata_i(start_record_i),
      .wmask_i(1'b1),
      .read_i (accept),
      .raddr_i(answered),
      .rdata_o(record_o)
  );

  `RME_ASSERT(StartsInAFreeSlot, !start_i || !active_q[free])
  `RME_ASSUME(ResponseHasAFlight,
              !rsp_valid_i ||
              (32'(rsp_i.id) < Flights && active_q[answered] && !(ended_o && ended_q == answered)))

endmodule
