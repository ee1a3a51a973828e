// Types that cross a block boundary or a port of rme_top.
package rme_pkg;

  localparam int unsigned PaBits = 52;
  localparam int unsigned LineBytes = 64;
  localparam int unsigned LineBits = 8 * LineBytes;
  localparam int unsigned LineOffsetBits = 6;
  localparam int unsigned LineIdBits = 10;

  typedef logic [PaBits-1:0] pa_t;
  typedef logic [PaBits-LineOffsetBits-1:0] line_addr_t;
  typedef logic [LineBits-1:0] line_data_t;
  typedef logic [LineBytes-1:0] line_strb_t;
  typedef logic [LineIdBits-1:0] line_id_t;
  // As wide as AXI makes it. Bits above the MecidWidth parameter are zero past the ports.
  typedef logic [15:0] mecid_t;

  // {NSE, NS}
  typedef enum logic [1:0] {
    PasSecure    = 2'b00,
    PasNonSecure = 2'b01,
    PasRoot      = 2'b10,
    PasRealm     = 2'b11
  } pas_e;

  // Why a request was refused.
  typedef enum logic [3:0] {
    CauseNone          = 4'd0,
    CauseGpf           = 4'd1,
    CauseWalk          = 4'd2,
    CauseAddressSize   = 4'd3,
    CauseExternalAbort = 4'd4,
    CausePortClosed    = 4'd5,
    CauseNoKey         = 4'd6,
    CauseMemoryError   = 4'd7,
    CauseUnsupported   = 4'd8
  } cause_e;

  // RUSER and BUSER. gpcsc is zero unless the cause is one of the four GPC faults.
  typedef struct packed {
    cause_e     cause;
    logic [5:0] gpcsc;
  } syndrome_t;

  // What a hit under another MECID does. A full-line write always replaces and retags the line.
  typedef enum logic [1:0] {
    MismatchOnes  = 2'd0,  // Reads all ones. A partial write sets the other bytes to ones and retags.
    MismatchShare = 2'd1,  // Reads the plaintext. A partial write merges; the line keeps its MECID.
    MismatchRetag = 2'd2   // Reads the plaintext. A partial write merges and retags.
  } mismatch_policy_e;

  // The line bus joins ports, caches, engine and memory port. It has two valid/ready channels:
  //   request:  line_req_t, with line_data_t and line_strb_t beside it (writes only)
  //   response: line_rsp_t, with line_data_t beside it (reads only)
  // Every request gets one response with its id. Responses come in any order, and requests in
  // flight together take effect in any order, except that the top cache keeps the order of
  // requests to one {pas, addr, tags} unless one of them is a prefetch.
  typedef enum logic [2:0] {
    LineRead      = 3'd0,
    LineWrite     = 3'd1,
    LinePrefetch  = 3'd2,  // An early read: may fill, returns no data, answers once the fill ends.
    LineCleanPoe  = 3'd3,
    LineCleanPopa = 3'd4
  } line_op_e;

  typedef struct packed {
    line_op_e   op;
    // Read or write: the line's four allocation tags, not its data. Tag n is bits 3:0 of byte n,
    // under strobe n. Clean: the tags as well as the data.
    logic       tags;
    pas_e       pas;
    line_addr_t addr;
    mecid_t     mecid;
    line_id_t   id;
  } line_req_t;

  typedef struct packed {
    logic     error;
    line_id_t id;
  } line_rsp_t;

endpackage
