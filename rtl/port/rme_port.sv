// One requester port: an AXI5 subordinate, its granule protection check, and three line-bus sources.
//
// Latency:    a read that hits the TLB is on the line bus one cycle after AR, and on R one cycle after
//             the cache's response. A line is written one cycle after its last W beat, a clean goes
//             out two cycles after AW, and B follows the response by one.
// Throughput: a burst a cycle on AR and on AW, and a beat a cycle on R and on W.
// Ordering:   responses keep their order within an ID, and read data of different IDs may interleave.
//             Writes and cleans reach the cache in the order of AW.
// Timing:     no output of the AXI interface depends on an input in the same cycle.
// Line bus:   responses are always taken. Their ids hold PortIndex above local_id_bits() bits.
module rme_port
  import rme_pkg::*;
  import rme_gpc_pkg::*;
  import rme_port_pkg::*;
#(
    parameter int unsigned PortIndex = 0,
    parameter bit IsDevice = 1'b0,
    parameter int unsigned DataWidth = 128,
    parameter int unsigned IdWidth = 4,
    parameter int unsigned MecidWidth = 8,
    parameter bit Mte = 1'b0,
    parameter int unsigned TlbEntries = 8,
    // Lines in flight
    parameter int unsigned ReadSlots = 24,
    parameter int unsigned WriteSlots = 24,
    // Reads that may wait for the walker
    parameter int unsigned ParkDepth = 8
) (
    input logic clk_i,
    input logic rst_ni,
    input gpc_config_t gpc_config_i,
    input port_config_t config_i,
    input logic open_i,

    input  logic                          aw_valid_i,
    output logic                          aw_ready_o,
    input  axi_addr_t                     aw_i,
    input  logic                          w_valid_i,
    output logic                          w_ready_o,
    input  logic      [    DataWidth-1:0] w_data_i,
    input  logic      [  DataWidth/8-1:0] w_strb_i,
    input  logic      [ DataWidth/32-1:0] w_tag_i,
    input  logic      [DataWidth/128-1:0] w_tag_update_i,
    input  logic                          w_last_i,
    output logic                          b_valid_o,
    input  logic                          b_ready_i,
    output axi_resp_t                     b_o,
    input  logic                          ar_valid_i,
    output logic                          ar_ready_o,
    input  axi_addr_t                     ar_i,
    output logic                          r_valid_o,
    input  logic                          r_ready_i,
    output axi_resp_t                     r_o,
    output logic      [    DataWidth-1:0] r_data_o,
    output logic      [ DataWidth/32-1:0] r_tag_o,
    output logic                          r_last_o,

    input  logic        tlbi_valid_i,
    input  tlbi_range_t tlbi_i,
    input  logic        epoch_i,
    // Something accepted before the epoch changed is still in flight.
    output logic        draining_o,

    output logic         [Sources-1:0] req_valid_o,
    // A hint for the arbiter: the source is likely to have a request in the next cycle or two.
    output logic         [Sources-1:0] req_soon_o,
    input  logic         [Sources-1:0] req_ready_i,
    output source_reqs_t               req_o,
    // Of the write source
    output line_data_t                 req_data_o,
    output line_strb_t                 req_strb_o,
    input  logic                       rsp_valid_i,
    input  line_rsp_t                  rsp_i,
    input  line_data_t                 rsp_data_i,

    // For the counters, one cycle late. A pair is a read and a write.
    output logic [1:0] checked_o,
    output logic [1:0] faulted_o,
    output logic       walked_o
);

  localparam int unsigned Read = 0, Write = 1;
  localparam int unsigned LocalIdBits = local_id_bits(ReadSlots, WriteSlots);
  localparam line_id_t ReadId = line_id_t'(PortIndex << LocalIdBits);
  localparam line_id_t WriteId = ReadId + line_id_t'((1 << LocalIdBits) - (1 << $clog2(WriteSlots)));
  localparam line_id_t PrefetchId = WriteId - 4;
  localparam line_id_t WalkId = WriteId - 1;

  // Responses --------------------------------------------------------------------------------------

  logic is_mine, read_done, write_done, prefetch_done, walk_done;

  assign is_mine = rsp_valid_i && rsp_i.id >> LocalIdBits == line_id_t'(PortIndex);
  assign read_done = is_mine && rsp_i.id[LocalIdBits-1:0] < PrefetchId[LocalIdBits-1:0];
  assign write_done = is_mine && rsp_i.id[LocalIdBits-1:0] >= WriteId[LocalIdBits-1:0];
  assign prefetch_done = rsp_valid_i && rsp_i.id >> 1 == PrefetchId >> 1;
  assign walk_done = rsp_valid_i && rsp_i.id == WalkId;

  // The check --------------------------------------------------------------------------------------

  logic [1:0] check_valid, resolve_valid, resolve_done;
  queries_t check, resolve;
  verdict_t [1:0] verdict;
  syndrome_t resolve_syndrome;
  line_addr_t walk_addr;
  logic walk_draining, walked;

  rme_gpc #(
      .TlbEntries(TlbEntries)
  ) u_gpc (
      .config_i(gpc_config_i),
      .check_valid_i(check_valid),
      .check_i(check),
      .verdict_o(verdict),
      .resolve_valid_i(resolve_valid),
      .resolve_i(resolve),
      .resolve_done_o(resolve_done),
      .resolve_syndrome_o(resolve_syndrome),
      .draining_o(walk_draining),
      .walked_o(walked),
      .read_valid_o(req_valid_o[SourceWalk]),
      .read_ready_i(req_ready_i[SourceWalk]),
      .read_addr_o(walk_addr),
      .read_done_i(walk_done),
      .read_error_i(rsp_i.error),
      .read_data_i(rsp_data_i),
      .*
  );

  assign req_o[SourceWalk] = '{
          op: LineRead,
          tags: 1'b0,
          pas: PasRoot,
          addr: walk_addr,
          mecid: '0,
          id: WalkId
      };

  // The two channels -------------------------------------------------------------------------------

  logic [1:0] addr_valid, addr_ready, burst_valid, burst_take, answered, answered_epoch, draining;
  burst_t burst[2];

  assign addr_valid = {aw_valid_i, ar_valid_i};
  assign {aw_ready_o, ar_ready_o} = addr_ready;
  assign answered = {b_valid_o && b_ready_i, r_valid_o && r_ready_i && r_last_o};

  for (genvar c = Read; c <= Write; c++) begin : gen_channel
    // The slots, and one each in the skid register, the stage and the output.
    localparam int unsigned MostBursts = (c == Read ? ReadSlots + ParkDepth : WriteSlots) + 3;
    logic unused_full;

    rme_port_intake #(
        .IsWrite(c == Write),
        .IsDevice(IsDevice),
        .DataWidth(DataWidth),
        .MecidWidth(MecidWidth),
        .Mte(Mte)
    ) u_intake (
        .valid_i(addr_valid[c]),
        .ready_o(addr_ready[c]),
        .addr_i(c == Write ? aw_i : ar_i),
        .valid_o(burst_valid[c]),
        .take_i(burst_take[c]),
        .burst_o(burst[c]),
        .check_valid_o(check_valid[c]),
        .check_o(check[c]),
        .*
    );

    rme_epoch_counter #(
        .Width($clog2(MostBursts + 1))
    ) u_bursts (
        .begin_i(addr_valid[c] && addr_ready[c]),
        .begin_epoch_i(epoch_i),
        .end_i(answered[c]),
        .end_epoch_i(answered_epoch[c]),
        .full_o(unused_full),
        .draining_o(draining[c]),
        .*
    );
  end

  logic prefetches_full, prefetches_draining;

  rme_epoch_counter #(
      .Width($clog2(ReadSlots))
  ) u_prefetches (
      .begin_i(req_valid_o[SourceRead] && req_ready_i[SourceRead] && req_o[SourceRead].op == LinePrefetch),
      .begin_epoch_i(req_o[SourceRead].id[0]),
      .end_i(prefetch_done),
      .end_epoch_i(rsp_i.id[0]),
      .full_o(prefetches_full),
      .draining_o(prefetches_draining),
      .*
  );

  assign draining_o = draining != '0 || prefetches_draining || walk_draining;

  rme_port_reader #(
      .DataWidth(DataWidth),
      .IdWidth(IdWidth),
      .Slots(ReadSlots),
      .ParkDepth(ParkDepth),
      .SlotId(ReadId),
      .PrefetchId(PrefetchId)
  ) u_reader (
      .burst_valid_i(burst_valid[Read]),
      .burst_take_o(burst_take[Read]),
      .burst_i(burst[Read]),
      .verdict_i(verdict[Read]),
      .resolve_valid_o(resolve_valid[Read]),
      .resolve_o(resolve[Read]),
      .resolve_done_i(resolve_done[Read]),
      .resolve_syndrome_i(resolve_syndrome),
      .req_valid_o(req_valid_o[SourceRead]),
      .req_ready_i(req_ready_i[SourceRead]),
      .req_o(req_o[SourceRead]),
      .may_prefetch_i(!prefetches_full),
      .complete_i(read_done),
      .complete_slot_i(rsp_i.id[$clog2(ReadSlots)-1:0]),
      .complete_error_i(rsp_i.error),
      .complete_data_i(rsp_data_i),
      .r_epoch_o(answered_epoch[Read]),
      .*
  );

  rme_port_writer #(
      .DataWidth(DataWidth),
      .IdWidth(IdWidth),
      .Slots(WriteSlots),
      .SlotId(WriteId)
  ) u_writer (
      .burst_valid_i(burst_valid[Write]),
      .burst_take_o(burst_take[Write]),
      .burst_i(burst[Write]),
      .verdict_i(verdict[Write]),
      .resolve_valid_o(resolve_valid[Write]),
      .resolve_o(resolve[Write]),
      .resolve_done_i(resolve_done[Write]),
      .resolve_syndrome_i(resolve_syndrome),
      .req_valid_o(req_valid_o[SourceWrite]),
      .req_ready_i(req_ready_i[SourceWrite]),
      .req_o(req_o[SourceWrite]),
      .complete_i(write_done),
      .complete_slot_i(rsp_i.id[$clog2(WriteSlots)-1:0]),
      .complete_error_i(rsp_i.error),
      .b_epoch_o(answered_epoch[Write]),
      .*
  );

  logic replays_q;

  assign req_soon_o[SourceWalk] = walked;
  assign req_soon_o[SourceRead] = ar_valid_i && ar_ready_o || replays_q;
  assign req_soon_o[SourceWrite] = aw_valid_i && aw_ready_o || w_valid_i && w_ready_o;

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      replays_q <= 1'b0;
      checked_o <= '0;
      faulted_o <= '0;
      walked_o  <= 1'b0;
    end else begin
      replays_q <= resolve_done[Read];
      checked_o <= check_valid & {2{gpc_config_i.limits.enable}};
      faulted_o <= answered & {is_gpc_fault(b_o.user.cause), is_gpc_fault(r_o.user.cause)};
      walked_o  <= walked;
    end
  end

  rme_handshake_check #(
      .Width($bits(axi_resp_t) + 1)
  ) u_r_check (
      .clk_i,
      .rst_ni,
      .valid_i(r_valid_o),
      .ready_i(r_ready_i),
      .data_i ({r_o, r_last_o})
  );

  rme_handshake_check #(
      .Width($bits(axi_resp_t))
  ) u_b_check (
      .clk_i,
      .rst_ni,
      .valid_i(b_valid_o),
      .ready_i(b_ready_i),
      .data_i (b_o)
  );

endmodule
