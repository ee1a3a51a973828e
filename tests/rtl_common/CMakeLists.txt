rmesim_verilate(common_bench TOP common_bench OPT -O0 FLAGS -Irtl/common
  SOURCES rtl/common/rme_arbiter.sv rtl/common/rme_fifo.sv rtl/common/rme_handshake_check.sv
    rtl/common/rme_slice.sv tests/rtl_common/common_bench.sv)
rmesim_test(rtl_common LINK common_bench)
