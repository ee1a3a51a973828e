rmesim_library(agents LINK rmesim::arch fmt::fmt)
target_link_libraries(rmesim_agents PRIVATE PkgConfig::SystemC)

rmesim_add_subfolders()
