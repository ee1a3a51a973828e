rmesim_verilate(dpi_example_sv TOP dpi_example OPT -O0 FLAGS --main
  SOURCES tb/dpi/rmesim_dpi_pkg.sv examples/dpi/dpi_example.sv)
# Verilator writes main() too, but CMake wants a source.
file(CONFIGURE OUTPUT empty.cpp CONTENT "")
add_executable(dpi_example ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
target_link_libraries(dpi_example PRIVATE dpi_example_sv rmesim::dpi)

add_test(NAME dpi.Example COMMAND dpi_example)
set_tests_properties(dpi.Example PROPERTIES PASS_REGULAR_EXPRESSION
  "mecid_width must be from 1 to 16, not 17.*multiple of 64.*read-data cycle=74 pa=0x40000000 pas=nonsecure.*PASS")
