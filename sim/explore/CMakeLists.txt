rmesim_library(explore OBJECT LINK rmesim::env fmt::fmt nlohmann_json::nlohmann_json)
# Only the search is worth the time that it takes to optimise.
set_source_files_properties(command.cpp explorer.cpp flows.cpp freedoms.cpp hazards.cpp story.cpp witness.cpp
  PROPERTIES COMPILE_OPTIONS -O0)
target_compile_options(rmesim_explore PRIVATE -O1)
target_link_libraries(rmesim PRIVATE rmesim::explore)
