// The golden model and the hardware verdict for SystemVerilog benches. Link with librmesim_dpi.so.
//
// A call that is given something out of range changes nothing and returns -1 (rmesim_create: null),
// and rmesim_error() says why. Byte n of a line is bits 8n+7:8n. Tag n is bits 3:0 of byte n, under
// mask bit n. `pas` is {NSE, NS}, and a syndrome is RUSER or BUSER: {cause[3:0], GPCSC[5:0]}.
package rmesim_dpi_pkg;

  typedef bit [511:0] line_t;

  typedef enum int {
    OpRead,
    OpWrite,
    OpCleanToPoe,
    OpCleanToPopa
  } op_e;

  typedef enum int {
    TlbiRpaos,
    TlbiRpalos,
    TlbiPaallos,
    TlbiPaall
  } tlbi_e;

  typedef enum int {
    RegimeEl10,
    RegimeEl2,
    RegimeEl20,
    RegimeEl3
  } regime_e;

  // The arguments are rme_top's parameters, and its L0GPTSZ strap. A handle holds a model and a
  // verdict, which know nothing of each other: use either or both.
  import "DPI-C" function chandle rmesim_create(
    int pe_ports = 2, int device_ports = 1, int mecid_width = 8, int key_bits = 256,
    int generation_bits = 32, bit system_cache = 0, bit mte = 0, int mismatch_policy = 0, int l0gptsz = 0);
  import "DPI-C" function void rmesim_destroy(chandle handle);
  import "DPI-C" function string rmesim_error();

  // One line of XTS-AES. AES-128 takes the low half of each key.
  import "DPI-C" function int rmesim_xts(
    bit decrypt, int key_bits, bit [255:0] data_key, bit [255:0] tweak_key, bit [127:0] tweak,
    line_t data, output line_t result);

  // The model: an untimed subsystem with its own memory. Each call is complete when it returns.

  // Returns the syndrome.
  import "DPI-C" function int rmesim_access(
    chandle handle, int port, op_e op, bit tags, int pas, int mecid, longint line, longint mask,
    line_t write_data, output line_t read_data);
  import "DPI-C" function int rmesim_tlbi(chandle handle, tlbi_e op, longint operand, int pe);
  // Returns PSLVERR.
  import "DPI-C" function int rmesim_register(
    chandle handle, bit write, int pas, int offset, int write_data, output int read_data);
  // `encoding` is {op0, op1, CRn, CRm, op2}. Returns 0 if done, 1 if UNDEFINED, 2 for a trap to EL3.
  import "DPI-C" function int rmesim_sysreg(
    chandle handle, int pe, bit write, int el, int state, int encoding, longint write_data,
    output longint read_data);
  // Returns {AMEC fault, MECID[15:0]}.
  import "DPI-C" function int rmesim_choose_mecid(
    chandle handle, int pe, regime_e regime, int pas, bit walk, bit translated, bit upper, bit a1, bit amec);
  // Memory itself, past the caches and the cipher.
  import "DPI-C" function int rmesim_peek(chandle handle, longint line, output line_t data);
  import "DPI-C" function int rmesim_poke(chandle handle, longint line, line_t data);
  import "DPI-C" function int rmesim_reset(chandle handle);

  // The verdict: tell it what monitors see, in the order of time. Within a cycle, completions come first.

  // One call for each run of beats within a line; for a write, once its data is complete. `serial`
  // is any number that no other open request has, and `accepted` the cycle of the address handshake.
  import "DPI-C" function int rmesim_saw_request(
    chandle handle, longint cycle, longint serial, int port, int axi_id, longint accepted, bit shares_response,
    op_e op, bit tags, int pas, int mecid, longint line, longint mask, line_t write_data);
  import "DPI-C" function int rmesim_saw_response(
    chandle handle, longint cycle, longint serial, int syndrome, line_t read_data);
  // When memory is sampled or updated. For tags, the two bytes are data[15:0].
  import "DPI-C" function int rmesim_saw_memory(
    chandle handle, longint cycle, bit write, bit tags, int pas, int mecid, longint address, bit error, line_t data);
  import "DPI-C" function int rmesim_saw_tlbi(chandle handle, longint cycle, tlbi_e op, longint operand, int pe);
  import "DPI-C" function int rmesim_saw_sync(chandle handle, longint cycle, bit ended);
  import "DPI-C" function int rmesim_saw_register_begin(
    chandle handle, longint cycle, bit write, int pas, int offset, int write_data);
  import "DPI-C" function int rmesim_saw_register_end(chandle handle, longint cycle, bit error, int read_data);
  import "DPI-C" function int rmesim_saw_sysreg(
    chandle handle, longint cycle, int pe, bit write, int el, int state, int encoding, longint write_data,
    int status, longint read_data);
  import "DPI-C" function int rmesim_saw_mecid(
    chandle handle, longint cycle, int pe, regime_e regime, int pas, bit walk, bit translated, bit upper,
    bit a1, bit amec, int choice);
  import "DPI-C" function int rmesim_saw_reset(chandle handle, longint cycle);
  // Ends the run: a request still open is a finding.
  import "DPI-C" function int rmesim_finish(chandle handle, longint cycle);

  // Takes the oldest finding, or gives "". Up to 1000 wait to be taken.
  import "DPI-C" function string rmesim_next_finding(chandle handle);
  import "DPI-C" function longint rmesim_compared(chandle handle);

endpackage
