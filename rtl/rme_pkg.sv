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

  // Requester ports. Fields are as wide as any configuration makes them.
  localparam int unsigned MaxIdBits = 16;
  typedef logic [MaxIdBits-1:0] axi_id_t;

  // The AW or AR channel. A read has no cmo or poe, and its cmo_tags is unused too.
  typedef struct packed {
    axi_id_t    id;
    pa_t        addr;
    logic [7:0] len;
    logic [2:0] size;
    logic [1:0] burst;
    pas_e       pas;       // {AxNSE, AxPROT[1]}
    mecid_t     mecid;
    logic [3:0] snoop;
    logic [1:0] tagop;
    logic [2:0] cmo;
    logic       cmo_tags;  // AWUSER[1]
    logic       cmo_poe;   // AWUSER[0]
  } axi_addr_t;

  // The B channel, or the R channel without its data.
  typedef struct packed {
    axi_id_t    id;
    logic [1:0] resp;
    syndrome_t  user;
  } axi_resp_t;

  typedef struct packed {
    logic        sel;
    logic        enable;
    logic        write;
    pas_e        pas;     // {PNSE, PPROT[1]}
    logic [11:0] addr;
    logic [31:0] wdata;
  } apb_req_t;

  typedef struct packed {
    logic        ready;
    logic        slverr;
    logic [31:0] rdata;
  } apb_rsp_t;

  typedef enum logic [1:0] {
    TlbiRpaos   = 2'd0,
    TlbiRpalos  = 2'd1,
    TlbiPaallos = 2'd2,
    TlbiPaall   = 2'd3
  } tlbi_op_e;

  typedef struct packed {
    tlbi_op_e    op;
    logic [63:0] operand;  // The instruction's Xt.
    logic [3:0]  pe;       // The issuing PE, the only port that PAALL reaches.
  } tlbi_t;

  // An MRS or MSR.
  typedef struct packed {
    logic        write;
    logic [1:0]  el;
    pas_e        state;     // The Security state, named by its address space.
    logic [15:0] encoding;  // {op0, op1, CRn, CRm, op2}
    logic [63:0] value;
  } sysreg_req_t;

  typedef enum logic [1:0] {
    SysregDone      = 2'd0,
    SysregUndefined = 2'd1,
    SysregTrapToEl3 = 2'd2
  } sysreg_status_e;

  typedef struct packed {
    sysreg_status_e status;
    logic [63:0]    value;
  } sysreg_rsp_t;

  typedef enum logic [1:0] {
    RegimeEl10 = 2'd0,
    RegimeEl2  = 2'd1,
    RegimeEl20 = 2'd2,
    RegimeEl3  = 2'd3
  } regime_e;

  // What an MMU knows when it asks for a MECID.
  typedef struct packed {
    regime_e regime;
    pas_e    pas;         // Of the access itself.
    logic    walk;        // A descriptor read that stage 2 does not translate.
    logic    translated;  // EL2 and EL2&0: SCTLR_EL2.M. EL1&0: stage 2 is on.
    logic    upper;       // VA[55]
    logic    a1;          // TCR_EL2.A1
    logic    amec;        // The leaf's AMEC bit.
  } mec_query_t;

  typedef struct packed {
    mecid_t mecid;       // Valid even beside a fault.
    logic   amec_fault;  // A walk that ends at this leaf takes a Translation fault.
  } mec_choice_t;

endpackage
