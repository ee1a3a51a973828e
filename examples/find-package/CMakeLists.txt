# A project of its own, which uses an installed rmesim:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build && build/first_bench
cmake_minimum_required(VERSION 3.25)
project(first_bench LANGUAGES CXX)

find_package(rmesim 0.1 REQUIRED)

add_executable(first_bench first_bench.cpp)
target_link_libraries(first_bench PRIVATE rmesim::env)
target_compile_definitions(first_bench PRIVATE CONFIGURATION="${rmesim_CONFIGURATION_DIR}/default.so")
