// Types that the parts of rme_cache share.
package rme_cache_pkg;

  // What finds a line. The MECID is not part of it.
  typedef struct packed {
    rme_pkg::pas_e       pas;
    rme_pkg::line_addr_t addr;
  } line_key_t;

  // A way holds one of these for its data and, with MTE, another for its allocation tags.
  typedef enum logic [1:0] {
    StateEmpty   = 2'd0,
    StateClean   = 2'd1,
    StateDirty   = 2'd2,
    StateFilling = 2'd3
  } state_e;

  // Indexes of the two parts of a way, as in line_req_t's `tags`.
  localparam int unsigned PartData = 0;
  localparam int unsigned PartTags = 1;

  localparam int unsigned TagsPerLine = 4;
  localparam int unsigned TagBits = 4;

  // One step of a request. It sends at most one request below.
  typedef struct packed {
    logic       hit;
    logic       allocate;
    logic       fill;
    logic       forward;
    logic [1:0] writeback;  // A bit a part.
    logic [1:0] drop;       // Likewise.
    logic       supersede;  // The line's speculative fill is to be dropped when it arrives.
    logic       answer;
    logic       waits;      // The request becomes a waiter.
    logic       repeats;    // The request stays for another step.
  } step_t;

  // What the end of a flight must do.
  typedef struct packed {
    rme_pkg::line_strb_t written;    // Bytes that a write has already put in the way being filled.
    logic                fill;
    logic                writeback;
    logic                tags;
    logic                dirty;      // The fill is for a write.
    logic                answers;    // The request `id`.
    logic                with_data;
    logic                failed;     // An earlier step of the request failed.
    logic                reports;    // A failure, to the waiter `id`.
    rme_pkg::line_id_t   id;
  } flight_t;

endpackage
