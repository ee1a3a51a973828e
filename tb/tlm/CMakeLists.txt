rmesim_library(tlm LINK rmesim::env PkgConfig::SystemC)
target_compile_options(rmesim_tlm PRIVATE -O1)
