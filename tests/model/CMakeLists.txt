rmesim_test(model LINK rmesim::check)
