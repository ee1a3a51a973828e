rmesim_library(run OBJECT LINK rmesim::arch)
target_link_libraries(rmesim PRIVATE rmesim::run)
