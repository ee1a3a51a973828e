// The golden model as a predictor, and the hardware verdict as a scoreboard, from SystemVerilog.
module dpi_example;
  import rmesim_dpi_pkg::*;

  localparam int NonSecure = 1, Root = 2, Realm = 3;
  localparam int Gpccr = 'h10, GptbrLow = 'h18, KeyCommand = 'h40, KeyData = 'h80, KeyLoad = 'h10;
  localparam int GpfAtLevel0 = 'h4C;
  localparam int Mecid = 5;
  localparam longint Level0Table = 'h1000, Address = 'h4000_0000, WholeLine = -1;
  localparam bit [255:0] DataKey = {8{32'h0123_4567}}, TweakKey = {8{32'h89AB_CDEF}};
  localparam line_t Secret = {16{32'h05EC_12E7}};

  chandle handle;
  line_t  read_data;

  function automatic void check(bit holds, string what);
    if (!holds) $fatal(1, "FAIL: %s %s", what, rmesim_error());
  endfunction

  function automatic void write_register(int offset, int value);
    int unused;
    check(rmesim_register(handle, 1, Root, offset, value, unused) == 0, "a register write");
  endfunction

  function automatic void load_key(int pas);
    bit [511:0] pair = {TweakKey, DataKey};
    for (int word = 0; word < 16; word++) write_register(KeyData + 4 * word, pair[32*word+:32]);
    write_register(KeyCommand, KeyLoad | pas);
  endfunction

  function automatic int access(op_e op, int pas, longint line, line_t data = '0);
    return rmesim_access(handle, 0, op, 0, pas, Mecid, line, WholeLine, data, read_data);
  endfunction

  // The second gigabyte belongs to Realm. A secret written there reaches memory encrypted.
  task automatic predict();
    line_t stored, expected;
    load_key(Root);
    load_key(Realm);
    check(access(OpWrite, Root, Level0Table, line_t'({64'hB1, 64'hA1})) == 0, "writing the GPT");
    write_register(GptbrLow, int'(Level0Table >> 12));
    write_register(Gpccr, 'h13500);
    check(rmesim_tlbi(handle, TlbiPaallos, 0, 0) == 0, "the TLBI");

    check(access(OpWrite, Realm, Address, Secret) == 0, "the Realm's write");
    check(access(OpRead, NonSecure, Address) == GpfAtLevel0, "a fault for Non-secure");
    check(access(OpCleanToPopa, Realm, Address) == 0, "the clean");
    check(rmesim_peek(handle, Address, stored) == 0, "the peek");
    check(rmesim_xts(0, 256, DataKey, TweakKey, {48'd0, 16'(Mecid), Address}, Secret, expected) == 0, "XTS");
    check(stored == expected && stored != Secret, "the ciphertext");
    check(access(OpRead, Realm, Address) == 0 && read_data == Secret, "reading it back");
    $display("memory holds %h...", stored[511-:128]);
  endtask

  // EL3 turns on its MEC control, and its Realm accesses then take MECID_RL_A_EL3.
  task automatic choose();
    localparam int MecidRlAEl3 = 'hF551, Sctlr2El3 = 'hF083;
    longint unused;
    check(rmesim_sysreg(handle, 0, 1, 3, Root, MecidRlAEl3, longint'(Mecid), unused) == 0, "an MSR");
    check(rmesim_sysreg(handle, 0, 1, 3, Root, Sctlr2El3, 2, unused) == 0, "an MSR");
    check(rmesim_choose_mecid(handle, 0, RegimeEl3, Realm, 0, 1, 0, 0, 0) == Mecid, "the MECID");
  endtask

  // Your monitors make these calls. Here they tell of a read that misses, and of one that hits.
  task automatic judge(line_t second_value, output string finding);
    int status = rmesim_saw_reset(handle, 0);
    status |= rmesim_saw_register_begin(handle, 1, 1, Root, Gpccr, 0);
    status |= rmesim_saw_register_end(handle, 2, 0, 0);
    status |= rmesim_saw_tlbi(handle, 3, TlbiPaallos, 0, 0);
    status |= rmesim_saw_sync(handle, 4, 0);
    status |= rmesim_saw_sync(handle, 5, 1);
    status |= rmesim_saw_sysreg(handle, 6, 0, 0, 2, Realm, 'hE547, 0, 0, 7);
    status |= rmesim_saw_mecid(handle, 7, 0, RegimeEl2, NonSecure, 0, 0, 0, 0, 0, 0);
    status |= rmesim_saw_request(handle, 10, 1, 0, 0, 10, 0, OpRead, 0, NonSecure, 0, Address, 'hF, '0);
    status |= rmesim_saw_memory(handle, 14, 0, 0, NonSecure, 0, Address, 0, Secret);
    status |= rmesim_saw_response(handle, 60, 1, 0, Secret);
    status |= rmesim_saw_request(handle, 70, 2, 0, 0, 70, 0, OpRead, 0, NonSecure, 0, Address, 'hF, '0);
    status |= rmesim_saw_response(handle, 74, 2, 0, second_value);
    status |= rmesim_finish(handle, 80);
    check(status == 0, "the monitors' calls");
    finding = rmesim_next_finding(handle);
  endtask

  initial begin
    string finding;
    check(rmesim_create(.mecid_width(17)) == null, "a refusal");
    $display("refused: %s", rmesim_error());

    handle = rmesim_create();
    predict();
    choose();
    check(access(OpRead, Realm, Address + 1) == -1, "a refusal");
    $display("refused: %s", rmesim_error());

    judge(Secret, finding);
    check(finding == "", finding);
    judge(~Secret, finding);
    check(finding != "", "a finding");
    $display("caught: %s", finding);
    $display("PASS: %0d comparisons", rmesim_compared(handle));
    rmesim_destroy(handle);
    $finish;
  end

endmodule
