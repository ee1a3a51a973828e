rmesim_library(bench OBJECT LINK rmesim::platform rmesim::env rmesim::xts_vectors fmt::fmt nlohmann_json::nlohmann_json)
target_compile_options(rmesim_bench PRIVATE -O1)
set_source_files_properties(report.cpp command.cpp PROPERTIES COMPILE_OPTIONS -O0)
target_link_libraries(rmesim PRIVATE rmesim::bench)
