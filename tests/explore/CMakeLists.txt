rmesim_test(explore LINK rmesim::arch fmt::fmt)
add_dependencies(explore_test rmesim)
