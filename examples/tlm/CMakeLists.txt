# Builds within rmesim, or on its own against an installed one.
cmake_minimum_required(VERSION 3.25)
if(NOT TARGET rmesim::tlm)
  project(tlm_platform CXX)
  find_package(rmesim REQUIRED)
endif()

add_executable(tlm_platform platform.cpp)
target_link_libraries(tlm_platform PRIVATE rmesim::tlm)

if(RMESIM_TESTS)
  target_compile_options(tlm_platform PRIVATE ${RMESIM_WARNINGS} -O0)
  add_dependencies(tlm_platform rmesim_configurations)
  foreach(dut rtl model)
    add_test(NAME tlm.PlatformOn_${dut} COMMAND tlm_platform ${dut})
  endforeach()
endif()
