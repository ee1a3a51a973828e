# No package registry carries UVM-SystemC, so this is built only where pkg-config finds it.
pkg_check_modules(UvmSystemC QUIET IMPORTED_TARGET uvm-systemc)
if(NOT UvmSystemC_FOUND)
  message(STATUS "pkg-config finds no uvm-systemc: the UVM tests are skipped")
  return()
endif()
message(STATUS "Found UVM-SystemC ${UvmSystemC_VERSION}")

add_executable(rmesim-uvm main.cpp ${PROJECT_SOURCE_DIR}/sim/run/scenario.cpp)
set_target_properties(rmesim-uvm PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_options(rmesim-uvm PRIVATE ${RMESIM_WARNINGS} -O0)
target_compile_definitions(rmesim-uvm PRIVATE SC_INCLUDE_DYNAMIC_PROCESSES)
target_link_libraries(rmesim-uvm PRIVATE rmesim::scenarios rmesim::platform PkgConfig::UvmSystemC PkgConfig::SystemC)
