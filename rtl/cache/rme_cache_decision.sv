// The cache's rules: the next step of a request, from what the lookup found. Combinational.
module rme_cache_decision
  import rme_pkg::*;
  import rme_cache_pkg::*;
(
    input logic     valid_i,
    input line_op_e op_i,
    input logic     tags_i,
    input logic     overwrites_i, // A write that needs no fill.
    input logic     forwards_i,   // A clean that goes on to the cache below.

    input logic   behind_i,      // An earlier request for the line is waiting.
    input logic   busy_i,        // The line has a firm flight.
    input logic   present_i,
    input logic   room_i,
    // Of the line's own way if it is present, or else of the victim.
    input state_e data_state_i,
    input state_e tags_state_i,

    output step_t step_o
);

  state_e state;
  logic is_clean, dirty_data, dirty_tags, data_due, tags_due;

  assign state = tags_i ? tags_state_i : data_state_i;
  assign is_clean = op_i inside {LineCleanPoe, LineCleanPopa};
  assign dirty_data = data_state_i == StateDirty;
  assign dirty_tags = tags_state_i == StateDirty;
  assign data_due = present_i && dirty_data;
  assign tags_due = present_i && dirty_tags && tags_i;

  always_comb begin
    step_o = '0;
    if (valid_i) begin
      if (behind_i || (is_clean && busy_i)) begin
        step_o.waits = 1'b1;
      end else if (is_clean) begin
        // Data, then tags, then the cache below, each once the one before has been answered.
        step_o.writeback = {tags_due && !data_due, data_due};
        // A speculative fill is left to land, unless it may bear a copy from the cache below.
        step_o.drop[PartData] = present_i && (data_state_i != StateFilling || forwards_i);
        step_o.supersede = forwards_i;
        step_o.drop[PartTags] = present_i && tags_i && !(tags_due && data_due);
        step_o.forward = forwards_i && !data_due && !tags_due;
        step_o.waits = (data_due && tags_due) || (forwards_i && (data_due || tags_due));
        step_o.answer = !data_due && !tags_due && !forwards_i;
      end else if (present_i && state != StateEmpty) begin
        step_o.hit = state != StateFilling || (overwrites_i && !busy_i);
        step_o.supersede = step_o.hit && overwrites_i && !tags_i;
        step_o.answer = step_o.hit;
        step_o.waits = !step_o.hit;
      end else if (busy_i || !(present_i || room_i)) begin
        step_o.waits = 1'b1;
      end else if (!present_i && dirty_tags) begin
        step_o.writeback[PartTags] = 1'b1;
        step_o.drop[PartTags] = 1'b1;
        step_o.repeats = 1'b1;
      end else begin
        // A write that needs no fill can take the way in the step that writes the victim back.
        step_o.writeback[PartData] = !present_i && dirty_data;
        step_o.drop = {2{!present_i}};
        step_o.repeats = step_o.writeback[PartData] && !overwrites_i;
        step_o.allocate = !step_o.repeats;
        step_o.fill = step_o.allocate && !overwrites_i;
        step_o.answer = overwrites_i;
      end
    end
  end

endmodule
