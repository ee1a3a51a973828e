rmesim_library(litmus OBJECT LINK rmesim::env fmt::fmt)
target_compile_options(rmesim_litmus PRIVATE -O0)
target_link_libraries(rmesim PRIVATE rmesim::litmus)
