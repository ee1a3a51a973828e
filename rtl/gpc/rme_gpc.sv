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
    parameter  int unsigned TlbEntries = 8,
    localparam int unsigned Channels   = 2
) (
    input logic clk_i,
    input logic rst_ni,
    input gpc_config_t config_i,

    input  logic     [Channels-1:0] check_valid_i,
    input  page_t                   check_page_i [Channels],
    input  pas_e                    check_pas_i  [Channels],
    output verdict_t                verdict_o    [Channels],

    input  logic      [Channels-1:0] resolve_valid_i,
    input  page_t                    resolve_page_i    [Channels],
    input  pas_e                     resolve_pas_i     [Channels],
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
  page_t ahead_page_q;

  // The channels take turns at the walker, and the look-ahead has what they leave.
  logic idle, start, done, channel, channel_q, demand_q, epoch_q;
  page_t walk_page;

  assign channel = &resolve_valid_i ? !channel_q : resolve_valid_i[1];
  assign start = idle && (resolve_valid_i != '0 || ahead_valid_q);
  assign walk_page = resolve_valid_i != '0 ? resolve_page_i[channel] : ahead_page_q;
  assign resolve_done_o = Channels'(done && demand_q) << channel_q;
  assign draining_o = !idle && epoch_q != epoch_i;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      primed_q <= '0;
      ahead_valid_q <= 1'b0;
      ahead_page_q <= '0;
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
          primed_q[c] <= gpi_index(check_page_i[c], config_i.layout.pgs) == LookAheadIndex - 1'b1;
          if (primed_q[c] && gpi_index(check_page_i[c], config_i.layout.pgs) == LookAheadIndex) begin
            ahead_valid_q <= 1'b1;
            ahead_page_q  <= (check_page_i[c] | granules_span(config_i.layout.pgs)) + 1'b1;
          end
        end
      end
    end
  end

  page_t lookup_page[Channels+1];
  pas_e lookup_pas[Channels+1];
  verdict_t verdict[Channels+1];
  logic fill_valid;
  leaf_t fill;

  for (genvar c = 0; c < Channels; c++) begin : gen_channel
    assign lookup_page[c] = check_page_i[c];
    assign lookup_pas[c]  = check_pas_i[c];
    assign verdict_o[c]   = verdict[c];
    `RME_ASSERT(DoneOnlyIfAsked, !resolve_done_o[c] || resolve_valid_i[c])
  end
  assign lookup_page[Channels] = walk_page;
  assign lookup_pas[Channels]  = resolve_pas_i[channel];

  rme_gpc_tlb #(
      .Entries(TlbEntries),
      .Lookups(Channels + 1)
  ) u_tlb (
      .limits_i(config_i.limits),
      .tlbi_base_i(tlbi_i.base),
      .tlbi_size_i(tlbi_i.size),
      .lookup_valid_i({start, check_valid_i}),
      .lookup_page_i(lookup_page),
      .lookup_pas_i(lookup_pas),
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
      .page_i(walk_page),
      .pas_i(resolve_pas_i[channel]),
      .tlb_verdict_i(verdict[Channels]),
      .done_o(done),
      .syndrome_o(resolve_syndrome_o),
      .fill_valid_o(fill_valid),
      .fill_o(fill),
      .*
  );

endmodule
