// The granule protection check of one port: a TLB, a walker and a look-ahead.
//
// Each of two channels, reads and writes, has a fast and a slow way to a verdict.
//   check:   takes a page every cycle, also during a walk. Its verdict comes one cycle later and
//            holds until the channel's next check. A TLB miss leaves it unknown.
//   resolve: for an unknown verdict. Hold the valid and operands until the one cycle of done.
//
// A channel that steps from granule 11 to granule 12 of a descriptor is taken for a stream. The
// walker then fetches the next descriptor, so that the stream does not miss on reaching it.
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

    input  logic     [Channels-1:0] check_valid_i,
    input  queries_t                check_i,
    output verdict_t [Channels-1:0] verdict_o,

    input  logic      [Channels-1:0] resolve_valid_i,
    input  queries_t                 resolve_i,
    output logic      [Channels-1:0] resolve_done_o,
    output syndrome_t                resolve_syndrome_o,

    input  logic        tlbi_valid_i,
    input  tlbi_range_t tlbi_i,
    input  logic        epoch_i,
    // A walk that started before the epoch changed is still under way.
    output logic        draining_o,
    output logic        walked_o,

    // Root reads of the GPT, one at a time
    output logic       read_valid_o,
    input  logic       read_ready_i,
    output line_addr_t read_addr_o,
    input  logic       read_done_i,
    input  logic       read_error_i,
    input  line_data_t read_data_i
);

  // Four granules ahead is time enough for two reads of memory, even at 512 bits a cycle.
  localparam logic [3:0] LookAheadIndex = 4'd12;

  logic [Channels-1:0] primed_q;
  logic ahead_valid_q;
  // The last page of the descriptor that the stream is in.
  page_t last_page_q;

  // The channels take turns at the walker, and the look-ahead has what they leave.
  logic idle, start, done, channel, channel_q, demand_q, epoch_q;
  query_t walk;

  assign channel = &resolve_valid_i ? !channel_q : resolve_valid_i[1];
  assign start = idle && (resolve_valid_i != '0 || ahead_valid_q);
  assign walk = resolve_valid_i != '0 ? resolve_i[channel] : {PasNonSecure, last_page_q + 1'b1};
  assign resolve_done_o = Channels'(done && demand_q) << channel_q;
  assign draining_o = !idle && epoch_q != epoch_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      primed_q <= '0;
      ahead_valid_q <= 1'b0;
      last_page_q <= '0;
      channel_q <= 1'b0;
      demand_q <= 1'b0;
      epoch_q <= 1'b0;
    end else begin
      if (start) begin
        channel_q <= channel;
        demand_q  <= resolve_valid_i != '0;
        epoch_q   <= epoch_i;
        if (resolve_valid_i == '0) ahead_valid_q <= 1'b0;
      end
      for (int c = 0; c < Channels; c++) begin
        if (check_valid_i[c]) begin
          primed_q[c] <= gpi_index(check_i[c].page, config_i.layout.pgs) == LookAheadIndex - 1'b1;
          if (primed_q[c] && gpi_index(check_i[c].page, config_i.layout.pgs) == LookAheadIndex) begin
            ahead_valid_q <= 1'b1;
            last_page_q <= check_i[c].page | granules_span(config_i.layout.pgs);
          end
        end
      end
    end
  end

  verdict_t [Channels:0] verdict;
  logic probe_valid, fill_valid;
  query_t probe;
  leaf_t  fill;

  assign verdict_o = verdict[Channels-1:0];

  rme_gpc_tlb #(
      .Entries(TlbEntries)
  ) u_tlb (
      .limits_i(config_i.limits),
      .tlbi_base_i(tlbi_i.base),
      .tlbi_size_i(tlbi_i.size),
      .lookup_valid_i({probe_valid, check_valid_i}),
      .channel_query_i(check_i),
      .walker_query_i(probe),
      .verdict_o(verdict),
      .fill_valid_i(fill_valid),
      .fill_i(fill),
      .*
  );

  rme_gpc_walker #(
      .TableEntries(TlbEntries > 2 ? TlbEntries / 2 : 2)
  ) u_walker (
      .layout_i(config_i.layout),
      .idle_o(idle),
      .start_i(start),
      .query_i(walk),
      .probe_valid_o(probe_valid),
      .probe_o(probe),
      .tlb_verdict_i(verdict[Channels]),
      .done_o(done),
      .syndrome_o(resolve_syndrome_o),
      .fill_valid_o(fill_valid),
      .fill_o(fill),
      .*
  );

  `RME_ASSERT(DoneOnlyIfAsked, (resolve_done_o & ~resolve_valid_i) == '0)

endmodule
