file(GLOB cache_sources RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS
  ${PROJECT_SOURCE_DIR}/rtl/cache/*.sv)
list(REMOVE_ITEM cache_sources rtl/cache/rme_cache_pkg.sv)
list(PREPEND cache_sources rtl/rme_pkg.sv rtl/cache/rme_cache_pkg.sv rtl/common/rme_arbiter.sv
  rtl/common/rme_handshake_check.sv rtl/common/rme_sram.sv)

# The parameters are those of the shapes in cache_bench.hpp.
function(verilate_cache name)
  rmesim_verilate(${name} TOP rme_cache SOURCES ${cache_sources} FLAGS -Irtl/common ${ARGN})
endfunction()
verilate_cache(cache_wide -GMisses=80)
verilate_cache(cache_upper -GSets=2 -GWays=3 -GMisses=5 -GWaiters=3 "-GMte=1'b1" "-GForwardCleans=1'b1")
verilate_cache(cache_system -GSets=2 -GWays=2 -GMisses=4 -GWaiters=2 "-GMte=1'b1" "-GBelowEngine=1'b1")

rmesim_test(rtl_cache LINK cache_wide cache_upper cache_system)
