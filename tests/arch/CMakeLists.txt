rmesim_test(arch LINK rmesim::arch)
