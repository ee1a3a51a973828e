cmake_minimum_required(VERSION 3.25)
project(rmesim VERSION 0.1.0 LANGUAGES CXX
  DESCRIPTION "RTL, testbench and firmware for the memory side of Arm RME and MEC")

option(RMESIM_TESTS "Build the tests" ON)

include(cmake/Toolchain.cmake)
include(cmake/Targets.cmake)
include(cmake/Verilate.cmake)

if(RMESIM_TESTS)
  enable_testing()
  find_package(GTest REQUIRED)
endif()

foreach(folder firmware tb/arch tb/model tb/check tb/agents tb/env tb/rtl tb/tlm tb/uvm sim)
  add_subdirectory(${folder})
endforeach()

if(RMESIM_TESTS)
  add_subdirectory(tests)
endif()

include(cmake/Install.cmake)
