set(hazards_page ${PROJECT_SOURCE_DIR}/docs/hazards.md)
set(hazards "")
# The copy that `make mutate` builds has no docs.
if(EXISTS ${hazards_page})
  file(READ ${hazards_page} page)
  if(page MATCHES "<!-- hazards:begin -->(.*)<!-- hazards:end -->")
    set(hazards "${CMAKE_MATCH_1}")
  endif()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${hazards_page})
endif()
file(READ style.css style)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS style.css)
file(CONFIGURE OUTPUT embedded.cpp @ONLY CONTENT [[
#include "sim/report/embedded.hpp"
const std::string_view rmesim::report::kStyleSheet = R"embedded(@style@)embedded";
const std::string_view rmesim::report::kHazardTable = R"embedded(@hazards@)embedded";
]])

rmesim_library(report OBJECT LINK rmesim::arch fmt::fmt nlohmann_json::nlohmann_json)
target_sources(rmesim_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded.cpp)
target_compile_options(rmesim_report PRIVATE -O0)
target_link_libraries(rmesim PRIVATE rmesim::report)
