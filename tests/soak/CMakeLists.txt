rmesim_test(soak)
