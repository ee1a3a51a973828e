// Joins the walk, read and write sources of every port into one line-bus request channel.
//
// The grant is a register, so no ready depends on a valid. It moves round robin among the sources
// that are waiting, or else among those that expect a request soon, and otherwise stays where it is.
//
// Latency:    none for the source that has the grant, and one cycle for a request that was not announced.
// Throughput: a request a cycle. A request waits for at most one turn of each other source.
// Responses need no routing: each port knows its own ids.
`include "rme_assert.svh"

module rme_line_arbiter
  import rme_pkg::*;
  import rme_port_pkg::*;
#(
    parameter int unsigned NumPorts = 3
) (
    input logic clk_i,
    input logic rst_ni,

    input  logic         [NumPorts*Sources-1:0] in_valid_i,
    // Only a hint, which may be wrong either way.
    input  logic         [NumPorts*Sources-1:0] in_soon_i,
    output logic         [NumPorts*Sources-1:0] in_ready_o,
    input  source_reqs_t                        in_req_i  [NumPorts],
    input  line_data_t   [        NumPorts-1:0] in_data_i,
    input  line_strb_t   [        NumPorts-1:0] in_strb_i,

    output logic       out_valid_o,
    input  logic       out_ready_i,
    output line_req_t  out_req_o,
    output line_data_t out_data_o,
    output line_strb_t out_strb_o
);

  localparam int unsigned Inputs = NumPorts * Sources;
  localparam int unsigned PortBits = NumPorts > 1 ? $clog2(NumPorts) : 1;

  typedef logic [Inputs-1:0] inputs_t;

  // The same source twice: a bit each for the handshake, and by number for the payload.
  typedef struct packed {
    inputs_t                    mask;
    logic [PortBits-1:0]        port;
    logic [$clog2(Sources)-1:0] source;
  } grant_t;

  grant_t  grant_q;
  inputs_t waiting;

  function automatic grant_t next_after(inputs_t last, inputs_t wanting);
    inputs_t later = wanting & -last & ~last;
    grant_t  next = '0;
    next.mask = later != '0 ? later & -later : wanting & -wanting;
    for (int unsigned i = 0; i < Inputs; i++) begin
      next.port |= next.mask[i] ? PortBits'(i / Sources) : '0;
      next.source |= next.mask[i] ? $clog2(Sources)'(i % Sources) : '0;
    end
    return next;
  endfunction

  assign waiting = in_valid_i & ~grant_q.mask;
  assign out_valid_o = (in_valid_i & grant_q.mask) != '0;
  assign in_ready_o = out_ready_i ? grant_q.mask : '0;
  assign out_req_o = in_req_i[grant_q.port][grant_q.source];

  always_comb begin
    out_data_o = '0;
    out_strb_o = '0;
    for (int p = 0; p < NumPorts; p++) begin
      if (grant_q.mask[p*Sources+SourceWrite]) begin
        out_data_o = in_data_i[p];
        out_strb_o = in_strb_i[p];
      end
    end
  end

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      grant_q <= '{mask: inputs_t'(1), default: '0};
    end else if ((!out_valid_o || out_ready_i) && (waiting | in_soon_i) != '0) begin
      grant_q <= next_after(grant_q.mask, waiting != '0 ? waiting : in_soon_i);
    end
  end

  rme_handshake_check #(
      .Width($bits(line_req_t))
  ) u_check (
      .clk_i,
      .rst_ni,
      .valid_i(out_valid_o),
      .ready_i(out_ready_i),
      .data_i (out_req_o)
  );

  `RME_ASSERT(GrantNamesOneSource, grant_q.mask == inputs_t'(1) << Sources * grant_q.port + 32'(grant_q.source))

endmodule
