rmesim_test(coverage)
add_dependencies(coverage_test rmesim)
