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

endpackage
