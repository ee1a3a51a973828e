// Somebody else's cache, with our ports: it holds one line and serves one request at a time. Its
// timing has nothing in common with ours, and the same scoreboards pass it.
//
// With FORGET_PAS defined it finds the line by its address alone, and they fail it.
/* verilator lint_off DECLFILENAME */
/* verilator lint_off UNUSEDPARAM */
module rme_cache
  import rme_pkg::*;
#(
    parameter int unsigned Sets = 1,
    parameter int unsigned Ways = 1,
    parameter int unsigned Misses = 1,
    parameter int unsigned MecidWidth = 8,
    parameter bit Mte = 1'b0,
    parameter bit ForwardCleans = 1'b0,
    parameter bit BelowEngine = 1'b0
) (
    input logic clk_i,
    input logic rst_ni,

    input mismatch_policy_e policy_i,

    input  logic       req_valid_i,
    output logic       req_ready_o,
    input  line_req_t  req_i,
    input  line_data_t req_data_i,
    input  line_strb_t req_strb_i,
    output logic       rsp_valid_o,
    input  logic       rsp_ready_i,
    output line_rsp_t  rsp_o,
    output line_data_t rsp_data_o,

    output logic       mem_req_valid_o,
    input  logic       mem_req_ready_i,
    output line_req_t  mem_req_o,
    output line_data_t mem_req_data_o,
    output line_strb_t mem_req_strb_o,
    input  logic       mem_rsp_valid_i,
    output logic       mem_rsp_ready_o,
    input  line_rsp_t  mem_rsp_i,
    input  line_data_t mem_rsp_data_i,

    output logic       hit_o,
    output logic       miss_o,
    output logic       writeback_o,
    output logic       writeback_error_o,
    output logic       mismatch_o,
    output line_addr_t mismatch_addr_o,
    output mecid_t     mismatch_req_mecid_o,
    output mecid_t     mismatch_line_mecid_o
);

  if (Mte || ForwardCleans || BelowEngine) begin : gen_unsupported
    $error("The one-line cache has neither allocation tags nor a system cache.");
  end

  typedef enum logic [2:0] {
    Idle,
    LookUp,
    AskBelow,
    AwaitBelow,
    Answer
  } state_e;

  state_e state_q;
  line_req_t req_q, line_q;
  line_data_t req_data_q, line_data_q, rsp_data_q;
  line_strb_t req_strb_q;
  logic valid_q, dirty_q, error_q, first_look_q;

  logic hit, clean, whole_write, mismatch, shows_ones;
`ifdef FORGET_PAS
  assign hit = valid_q && line_q.addr == req_q.addr;
`else
  assign hit = valid_q && line_q.addr == req_q.addr && line_q.pas == req_q.pas;
`endif
  assign clean = req_q.op == LineCleanPopa || req_q.op == LineCleanPoe;
  assign whole_write = req_q.op == LineWrite && &req_strb_q;
  assign mismatch = hit && line_q.mecid != req_q.mecid && !whole_write;
  assign shows_ones = mismatch && policy_i == MismatchOnes;

  line_data_t visible, merged;
  assign visible = shows_ones ? '1 : line_data_q;
  for (genvar i = 0; i < LineBytes; i++) begin : gen_merge
    assign merged[8*i+:8] = req_strb_q[i] ? req_data_q[8*i+:8] : visible[8*i+:8];
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= Idle;
      valid_q <= 1'b0;
      dirty_q <= 1'b0;
    end else begin
      unique case (state_q)
        Idle:
        if (req_valid_i) begin
          {req_q, req_data_q, req_strb_q} <= {req_i, req_data_i, req_strb_i};
          {error_q, first_look_q, rsp_data_q} <= {1'b0, 1'b1, line_data_t'(0)};
          state_q <= LookUp;
        end
        LookUp: begin
          first_look_q <= 1'b0;
          state_q <= Answer;
          if (clean) begin
            if (hit && (req_q.op == LineCleanPopa || req_q.pas == PasRealm)) begin
              if (dirty_q) state_q <= AskBelow;
              else valid_q <= 1'b0;
            end
          end else if (!hit && (dirty_q || !whole_write)) begin
            state_q <= AskBelow;
          end else if (req_q.op == LineWrite) begin
            if (!mismatch || policy_i != MismatchShare) line_q <= req_q;
            {valid_q, dirty_q, line_data_q} <= {2'b11, merged};
          end else if (req_q.op == LineRead) begin
            rsp_data_q <= visible;
          end
        end
        AskBelow: if (mem_req_ready_i) state_q <= AwaitBelow;
        AwaitBelow:
        if (mem_rsp_valid_i) begin
          {valid_q, dirty_q} <= {!dirty_q && !mem_rsp_i.error, 1'b0};
          {line_q, line_data_q} <= {req_q, mem_rsp_data_i};
          // A victim's failed write-back is not the request's failure.
          error_q <= mem_rsp_i.error && (clean || !dirty_q);
          state_q <= clean || (mem_rsp_i.error && !dirty_q) ? Answer : LookUp;
        end
        default:  if (rsp_ready_i) state_q <= Idle;
      endcase
    end
  end

  assign req_ready_o = state_q == Idle;
  assign rsp_valid_o = state_q == Answer;
  assign rsp_o = '{error: error_q, id: req_q.id};
  assign rsp_data_o = rsp_data_q;

  // A dirty line always goes first, under the MECID that it holds.
  always_comb begin
    mem_req_o = dirty_q ? line_q : req_q;
    mem_req_o.op = dirty_q ? LineWrite : LineRead;
    mem_req_o.id = '0;
  end
  assign mem_req_valid_o = state_q == AskBelow;
  assign mem_req_data_o = line_data_q;
  assign mem_req_strb_o = '1;
  assign mem_rsp_ready_o = 1'b1;

  assign hit_o = state_q == LookUp && first_look_q && !clean && hit;
  assign miss_o = state_q == LookUp && first_look_q && !clean && !hit;
  assign writeback_o = mem_req_valid_o && mem_req_ready_i && dirty_q;
  assign writeback_error_o = mem_rsp_valid_i && mem_rsp_i.error && dirty_q;
  assign mismatch_o = state_q == LookUp && mismatch && !clean && req_q.op != LinePrefetch;
  assign mismatch_addr_o = line_q.addr;
  assign mismatch_req_mecid_o = req_q.mecid;
  assign mismatch_line_mecid_o = line_q.mecid;

endmodule
