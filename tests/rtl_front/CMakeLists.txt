set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/rtl/rmesim.f)
file(STRINGS ${PROJECT_SOURCE_DIR}/rtl/rmesim.f front_sources REGEX "^rtl/(rme_pkg|(common|gpc|port|mec|ctrl)/)")
rmesim_verilate(front_bench TOP front_bench SOURCES ${front_sources} tests/rtl_front/front_bench.sv
  FLAGS -Irtl/common --x-initial unique OPT -O0)
rmesim_test(rtl_front LINK front_bench rmesim::model)
target_compile_definitions(rtl_front_test PRIVATE RMESIM_VERILATOR="${RMESIM_VERILATOR}")
