// Puts line responses back into AXI order: in order within a lane, oldest first among lanes.
//
// Slots are allocated round a ring, and those of a lane form a linked list. A slot is picked when it
// is done and first in its lane; that frees it and moves its record to the output register.
//
// Latency:    one cycle from a completion to the output, if nothing else is waiting.
// Throughput: one allocation, one completion and one pick a cycle.
`include "rme_assert.svh"

module rme_port_reorder #(
    parameter int unsigned Slots = 24,
    parameter int unsigned LaneBits = 4,
    parameter int unsigned RecordBits = 8,
    localparam int unsigned SlotBits = $clog2(Slots)
) (
    input logic clk_i,
    input logic rst_ni,

    output logic                  free_o,
    output logic [  SlotBits-1:0] free_slot_o,
    input  logic                  allocate_i,
    input  logic [  LaneBits-1:0] lane_i,
    input  logic [RecordBits-1:0] record_i,
    // No completion will follow.
    input  logic                  done_i,

    input logic                complete_i,
    input logic [SlotBits-1:0] complete_slot_i,
    input logic                complete_error_i,

    // For a buffer of data beside the slots: which slot moves to the output, and whether it is the
    // one that completes in this cycle.
    output logic                pick_o,
    output logic [SlotBits-1:0] pick_slot_o,
    output logic                pick_is_completion_o,

    output logic                  valid_o,
    input  logic                  ready_i,
    output logic [RecordBits-1:0] record_o,
    output logic                  error_o
);

  typedef logic [SlotBits-1:0] slot_t;
  typedef logic [Slots-1:0] slot_set_t;
  typedef logic [SlotBits-1:0][Slots-1:0] bit_planes_t;

  function automatic bit_planes_t bit_planes();
    bit_planes_t planes;
    for (int b = 0; b < SlotBits; b++) for (int s = 0; s < Slots; s++) planes[b][s] = s[b];
    return planes;
  endfunction

  // Plane b holds the slots whose number has bit b set.
  localparam bit_planes_t Planes = bit_planes();

  function automatic slot_t lowest(slot_set_t slots);
    slot_set_t alone = slots & -slots;
    slot_t slot;
    for (int b = 0; b < SlotBits; b++) slot[b] = (alone & Planes[b]) != '0;
    return slot;
  endfunction

  slot_set_t busy_q, first_q, done_q, error_q, linked_q;
  slot_t ring_q;
  // The slots from ring_q up, which are older than those below it.
  slot_set_t from_ring_q;
  slot_t next_q[Slots];
  logic [LaneBits-1:0] lane_q[Slots];
  logic [RecordBits-1:0] record_q[Slots];
  logic [2**LaneBits-1:0] lane_busy_q;
  slot_t tail_q[2**LaneBits];

  assign free_o = !busy_q[ring_q];
  assign free_slot_o = ring_q;

  slot_set_t waiting;
  assign waiting = first_q & done_q;
  assign pick_is_completion_o = waiting == '0;
  assign pick_o = (!valid_o || ready_i) && (waiting != '0 || complete_i && first_q[complete_slot_i]);

  always_comb begin
    automatic slot_set_t older = waiting & from_ring_q;
    pick_slot_o = complete_slot_i;
    if (waiting != '0) pick_slot_o = older != '0 ? lowest(older) : lowest(waiting);
  end

  logic follows;
  assign follows = lane_busy_q[lane_i] && !(pick_o && pick_slot_o == tail_q[lane_i]);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      busy_q <= '0;
      first_q <= '0;
      lane_busy_q <= '0;
      ring_q <= '0;
      from_ring_q <= '1;
      valid_o <= 1'b0;
    end else begin
      valid_o <= pick_o || valid_o && !ready_i;
      if (pick_o) begin
        busy_q[pick_slot_o]  <= 1'b0;
        first_q[pick_slot_o] <= 1'b0;
        if (linked_q[pick_slot_o]) first_q[next_q[pick_slot_o]] <= 1'b1;
        else lane_busy_q[lane_q[pick_slot_o]] <= 1'b0;
      end
      if (allocate_i) begin
        busy_q[ring_q] <= 1'b1;
        first_q[ring_q] <= !follows;
        lane_busy_q[lane_i] <= 1'b1;
        ring_q <= ring_q == slot_t'(Slots - 1) ? '0 : ring_q + 1'b1;
        from_ring_q <= ring_q == slot_t'(Slots - 1) ? '1 : from_ring_q << 1;
      end
    end
  end

  always_ff @(posedge clk_i) begin
    if (complete_i) begin
      done_q[complete_slot_i]  <= 1'b1;
      error_q[complete_slot_i] <= complete_error_i;
    end
    if (allocate_i) begin
      done_q[ring_q]   <= done_i;
      error_q[ring_q]  <= 1'b0;
      linked_q[ring_q] <= 1'b0;
      lane_q[ring_q]   <= lane_i;
      record_q[ring_q] <= record_i;
      tail_q[lane_i]   <= ring_q;
      if (lane_busy_q[lane_i]) begin
        linked_q[tail_q[lane_i]] <= 1'b1;
        next_q[tail_q[lane_i]]   <= ring_q;
      end
    end
    if (pick_o) begin
      record_o <= record_q[pick_slot_o];
      error_o  <= pick_is_completion_o ? complete_error_i : error_q[pick_slot_o];
    end
  end

  `RME_ASSERT(AllocatesAFreeSlot, !allocate_i || free_o)
  `RME_ASSERT(CompletesAnOpenSlot, !complete_i || (busy_q[complete_slot_i] && !done_q[complete_slot_i]))

endmodule
