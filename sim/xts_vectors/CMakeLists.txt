set(datapath rtl/xts/rme_aes_pkg.sv rtl/common/rme_sram.sv rtl/xts/rme_aes_stage.sv rtl/xts/rme_aes_pipeline.sv
  rtl/xts/rme_aes_key_store.sv rtl/xts/rme_delay_line.sv rtl/xts/rme_xts_cipher.sv rtl/xts/rme_xts_datapath.sv)
set(flags -Irtl/common --x-assign fast)
rmesim_verilate(xts_datapath_128 TOP rme_xts_datapath SOURCES ${datapath} FLAGS ${flags} -GKeyBits=128)
# `rmesim bench` times this one.
rmesim_verilate(xts_datapath_256 TOP rme_xts_datapath SOURCES ${datapath} FLAGS ${flags} OPT -O2)

rmesim_library(xts_vectors LINK rmesim::arch rmesim::model xts_datapath_128 xts_datapath_256 fmt::fmt)
