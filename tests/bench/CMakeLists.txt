rmesim_test(bench LINK rmesim::env)
add_dependencies(bench_test rmesim rmesim_waves)

add_subdirectory(${PROJECT_SOURCE_DIR}/examples/tlm tlm)
