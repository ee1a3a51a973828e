set(revision_file ${CMAKE_CURRENT_BINARY_DIR}/revision.cpp)
add_custom_target(rmesim_find_revision BYPRODUCTS ${revision_file}
  COMMAND ${CMAKE_COMMAND} -DSOURCE=${PROJECT_SOURCE_DIR} -DOUTPUT=${revision_file}
    -DVERSION=${PROJECT_VERSION} -P ${PROJECT_SOURCE_DIR}/cmake/Revision.cmake)

rmesim_library(run OBJECT LINK rmesim::env fmt::fmt nlohmann_json::nlohmann_json)
target_sources(rmesim_run PRIVATE ${revision_file})
target_compile_options(rmesim_run PRIVATE -O1)
target_link_libraries(rmesim PRIVATE rmesim::run)
