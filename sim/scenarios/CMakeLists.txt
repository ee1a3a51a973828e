# Every scenario, from every folder below this one.
file(GLOB scenario_sources CONFIGURE_DEPENDS */*.cpp)
if(scenario_sources)
  rmesim_library(scenarios OBJECT LINK rmesim::arch rmesim::firmware fmt::fmt rmesim::platform)
  target_compile_options(rmesim_scenarios PRIVATE -O1)
  target_sources(rmesim_scenarios PRIVATE ${scenario_sources})
  target_link_libraries(rmesim PRIVATE rmesim::scenarios)
endif()
