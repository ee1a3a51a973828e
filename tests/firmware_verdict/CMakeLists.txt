rmesim_test(firmware_verdict LINK rmesim::check)
