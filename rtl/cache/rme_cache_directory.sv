// Which line each way holds, under which MECID and in what state, and which way to replace.
//
// A lookup takes two cycles: read_i with the set, then lookup_i with the line for as long as the
// caller needs the answer. The answer describes one way: the line's own if it is present, or else
// the victim. That is an empty way, or the least recently used of those that are not being filled.
//
// Addresses and MECIDs are in SRAM. States are in flip-flops, so that reset empties the cache at
// once and a fill can end beside a lookup. A set's states and ages are copied out as its entries are
// read, so that a lookup starts from registers.
`include "rme_assert.svh"

module rme_cache_directory
  import rme_pkg::*;
  import rme_cache_pkg::*;
#(
    parameter int unsigned Sets = 64,
    parameter int unsigned Ways = 4,
    parameter int unsigned MecidWidth = 8,
    parameter bit Mte = 1'b0,
    localparam int unsigned SetBits = $clog2(Sets),
    localparam int unsigned WayBits = $clog2(Ways)
) (
    input logic clk_i,
    input logic rst_ni,

    input logic               read_i,
    input logic [SetBits-1:0] read_set_i,

    input  logic                       lookup_i,
    input  line_key_t                  key_i,
    input  logic      [MecidWidth-1:0] mecid_i,
    output logic                       present_o,
    output logic                       other_mecid_o,  // Present, and not under mecid_i.
    output logic                       room_o,         // There is a victim.
    output logic      [   WayBits-1:0] way_o,
    output state_e                     data_state_o,
    output state_e                     tags_state_o,
    output line_key_t                  key_o,
    output mecid_t                     mecid_o,

    // Changes to that way. retag_i stores key_i and mecid_i. It and touch_i must end the lookup.
    input logic         touch_i,
    input logic         retag_i,
    input logic   [1:0] set_state_i,  // A bit a part.
    input state_e       data_state_i,
    input state_e       tags_state_i,

    // The end of a fill.
    input logic   [        1:0] filled_i,      // A bit a part.
    input logic   [SetBits-1:0] filled_set_i,
    input logic   [WayBits-1:0] filled_way_i,
    input state_e               filled_state_i
);

  localparam int unsigned LabelBits = $bits(line_key_t) - SetBits;
  localparam int unsigned Pairs = Ways * (Ways - 1) / 2;

  typedef logic [Ways-1:0] ways_t;
  typedef struct packed {
    logic [LabelBits-1:0]  label;  // The PAS and the address bits above the set.
    logic [MecidWidth-1:0] mecid;
  } entry_t;

  logic [SetBits-1:0] set;
  entry_t wanted;
  ways_t hits, chosen;
  logic reads_same_set;

  assign set = key_i[SetBits-1:0];
  assign wanted = '{label: key_i[SetBits+:LabelBits], mecid: mecid_i};
  assign reads_same_set = read_set_i == set;

  // Entries. One that is written as its set is read is forwarded round the SRAM.

  entry_t entries[Ways];
  ways_t  same_label;
  entry_t forward_q;
  ways_t  forward_ways_q;

  function automatic logic is_wanted(logic [LabelBits-1:0] label);
    return label == wanted.label;
  endfunction

  always_ff @(posedge clk_i) begin
    if (read_i) begin
      forward_q <= wanted;
      forward_ways_q <= retag_i && reads_same_set ? chosen : '0;
    end
  end

  for (genvar way = 0; way < Ways; way++) begin : gen_way
    entry_t stored;

    rme_sram #(
        .Width($bits(entry_t)),
        .Depth(Sets)
    ) u_entries (
        .clk_i,
        .write_i(retag_i && chosen[way]),
        .waddr_i(set),
        .wdata_i(wanted),
        .wmask_i(1'b1),
        .read_i,
        .raddr_i(read_set_i),
        .rdata_o(stored)
    );

    assign entries[way] = forward_ways_q[way] ? forward_q : stored;
    // Comparing first keeps the wide choice off the path to a hit.
    assign same_label[way] = forward_ways_q[way] ? is_wanted(forward_q.label) : is_wanted(stored.label);
  end

  // States.

  logic [Ways-1:0][1:0] states[2];

  for (genvar part = 0; part < 2; part++) begin : gen_part
    if (part == PartData || Mte) begin : gen_states
      logic [Sets-1:0][Ways-1:0][1:0] states_q;
      logic [Ways-1:0][1:0] set_states_q;
      state_e new_state;

      assign new_state = part == PartData ? data_state_i : tags_state_i;

      always_ff @(posedge clk_i or negedge rst_ni) begin
        if (!rst_ni) begin
          states_q <= $bits(states_q)'(0);
        end else begin
          if (set_state_i[part]) states_q[set][way_o] <= new_state;
          if (filled_i[part]) states_q[filled_set_i][filled_way_i] <= filled_state_i;
        end
      end

      // The copy takes every change to its set.
      always_ff @(posedge clk_i) begin
        if (read_i) set_states_q <= states_q[read_set_i];
        if (set_state_i[part] && (!read_i || reads_same_set)) set_states_q[way_o] <= new_state;
        if (filled_i[part] && (read_i ? filled_set_i == read_set_i : filled_set_i == set)) begin
          set_states_q[filled_way_i] <= filled_state_i;
        end
      end

      assign states[part] = set_states_q;

      `RME_ASSERT(CopyIsCurrent, !lookup_i || set_states_q == states_q[set])
      `RME_ASSERT(FillEndsInItsOwnWay,
                  !filled_i[part] || states_q[filled_set_i][filled_way_i] == StateFilling)
    end else begin : gen_absent
      logic unused_changes;
      assign unused_changes = set_state_i[part] ^ filled_i[part];
      assign states[part] = '0;
    end
  end

  // Age. Bit pair(high, low) says that way `high` was used after way `low`. It needs no reset, as
  // it only ever decides between ways that have both been used.

  logic [Pairs-1:0] order_q[Sets];
  logic [Pairs-1:0] set_order_q;

  function automatic int unsigned pair(int unsigned high, int unsigned low);
    return high * (high - 1) / 2 + low;
  endfunction

  function automatic ways_t oldest(ways_t candidates, logic [Pairs-1:0] order);
    oldest = candidates;
    for (int unsigned high = 1; high < Ways; high++) begin
      for (int unsigned low = 0; low < high; low++) begin
        oldest[high] &= !(candidates[low] && order[pair(high, low)]);
        oldest[low] &= !(candidates[high] && !order[pair(high, low)]);
      end
    end
  endfunction

  function automatic logic [Pairs-1:0] after_use(ways_t used, logic [Pairs-1:0] order);
    for (int unsigned high = 1; high < Ways; high++) begin
      for (int unsigned low = 0; low < high; low++) begin
        after_use[pair(high, low)] = used[high] || (order[pair(high, low)] && !used[low]);
      end
    end
  endfunction

  always_ff @(posedge clk_i) begin
    if (read_i) set_order_q <= order_q[read_set_i];
    if (touch_i) begin
      automatic logic [Pairs-1:0] order = after_use(chosen, set_order_q);
      order_q[set] <= order;
      if (read_i && reads_same_set) set_order_q <= order;
    end
  end

  // The lookup.

  ways_t empty, settled, victim;
  entry_t entry;
  // {tags, data}. The victim's are ready before the addresses have been compared.
  logic [3:0] own_states, victim_states;

  always_comb begin
    {hits, empty, settled, victim, chosen} = '0;
    {entry, own_states, victim_states, way_o, other_mecid_o} = '0;
    if (lookup_i) begin
      for (int unsigned way = 0; way < Ways; way++) begin
        empty[way] = states[PartData][way] == StateEmpty && states[PartTags][way] == StateEmpty;
        settled[way] =
            states[PartData][way] != StateFilling && states[PartTags][way] != StateFilling;
        hits[way] = !empty[way] && same_label[way];
        other_mecid_o |= hits[way] && entries[way].mecid != mecid_i;
      end
      victim = empty != '0 ? empty & -empty : oldest(settled, set_order_q);
      chosen = hits != '0 ? hits : victim;
      for (int unsigned way = 0; way < Ways; way++) begin
        way_o |= chosen[way] ? WayBits'(way) : '0;
        entry |= chosen[way] ? entries[way] : '0;
        own_states |= hits[way] ? {states[PartTags][way], states[PartData][way]} : '0;
        victim_states |= victim[way] ? {states[PartTags][way], states[PartData][way]} : '0;
      end
    end
  end

  assign present_o = hits != '0;
  assign room_o = settled != '0;
  assign data_state_o = state_e'(present_o ? own_states[1:0] : victim_states[1:0]);
  assign tags_state_o = state_e'(present_o ? own_states[3:2] : victim_states[3:2]);
  assign key_o = {entry.label, set};
  assign mecid_o = mecid_t'(entry.mecid);

  `RME_ASSERT(OneWayChosen, (chosen & (chosen - 1'b1)) == '0)
  `RME_ASSERT(RoomMeansAVictim, !room_o || victim != '0)

endmodule
