rmesim_library(arch)
