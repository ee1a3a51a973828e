rmesim_library(regress OBJECT LINK rmesim::arch fmt::fmt nlohmann_json::nlohmann_json)
target_compile_options(rmesim_regress PRIVATE -O1)
target_link_libraries(rmesim PRIVATE rmesim::regress)
