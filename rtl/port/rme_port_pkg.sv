// What the read and write sides of a requester port share: a decoded burst and the rules for it.
package rme_port_pkg;
  import rme_pkg::*;
  import rme_gpc_pkg::*;

  localparam logic [1:0] BurstFixed = 2'b00, BurstIncr = 2'b01, BurstWrap = 2'b10;
  localparam logic [1:0] RespOkay = 2'b00, RespSlaveError = 2'b10;
  localparam logic [1:0] TagUpdate = 2'b10, TagFetch = 2'b11;
  localparam logic [3:0] SnoopCmo = 4'b0110;
  localparam logic [2:0] CmoCleanInvalidPopa = 3'b100;
  localparam int unsigned BitsPerTag = 128;

  // Responses keep their order within a lane, which is the low bits of the ID.
  localparam int unsigned MaxLaneBits = 4;

  // A port's line requests, in the order in which it presents them.
  localparam int unsigned SourceWalk = 0, SourceRead = 1, SourceWrite = 2, Sources = 3;
  typedef line_req_t source_reqs_t[Sources];

  typedef logic [PageShift-1:0] page_offset_t;

  // What a port needs of the registers.
  typedef struct packed {
    logic        early_reads;
    logic [3:0]  key_missing;     // A bit a PAS.
    logic [31:0] tag_cover_base;  // In 1MB units, like the end.
    logic [32:0] tag_cover_end;
  } port_config_t;

  typedef struct packed {
    page_t        page;
    page_offset_t offset;
    page_offset_t moving;      // The address bits that change from beat to beat.
    axi_id_t      id;
    mecid_t       mecid;
    logic [7:0]   len;
    logic [5:0]   more_lines;  // After the present one.
    logic [2:0]   size;
    pas_e         pas;
    line_op_e     op;
    logic         tags;
    cause_e       refusal;     // A cause that outranks the check.
    logic         checked;     // The GPC has a say.
    logic         no_key;
    logic         early;       // May be prefetched.
    logic         epoch;
  } burst_t;

  // The causes in their order: the refusal, the GPC's, then a missing key.
  function automatic verdict_t settle(cause_e refusal, logic checked, logic no_key, verdict_t gpc);
    if (!checked) return {1'b1, refusal, 6'b0};
    if (gpc.syndrome.cause == CauseNone && no_key) return {gpc.known, CauseNoKey, 6'b0};
    return gpc;
  endfunction

  // How many more beats the line holds after this one, if the burst moves on to other lines.
  function automatic logic [7:0] beats_left_in_line(logic [LineOffsetBits-1:0] offset, logic [2:0] size);
    return 8'({~offset}) >> size;
  endfunction

  function automatic logic stays_in_line(page_offset_t moving);
    return moving < page_offset_t'(LineBytes);
  endfunction

  // A burst never leaves its page, whatever the requester asks for.
  function automatic page_offset_t advance(page_offset_t offset, page_offset_t moving, logic [2:0] size);
    page_offset_t next = (offset | ~(page_offset_t'('1) << size)) + 1'b1;
    return offset & ~moving | next & moving;
  endfunction

  function automatic axi_resp_t response(axi_id_t id, syndrome_t syndrome, logic memory_error);
    syndrome_t user = memory_error ? {CauseMemoryError, 6'b0} : syndrome;
    return {id, user.cause == CauseNone ? RespOkay : RespSlaveError, user};
  endfunction

  function automatic logic is_gpc_fault(cause_e cause);
    return cause inside {CauseGpf, CauseWalk, CauseAddressSize, CauseExternalAbort};
  endfunction

  // A port's line ids: read slots from the bottom, write slots at the top, and four ids below those
  // for prefetches and walks.
  function automatic int unsigned local_id_bits(int unsigned read_slots, int unsigned write_slots);
    return $clog2(read_slots + 4 + (1 << $clog2(write_slots)));
  endfunction

endpackage
