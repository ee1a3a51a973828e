rmesim_test(litmus)
add_dependencies(litmus_test rmesim)
