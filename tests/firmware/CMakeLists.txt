rmesim_test(firmware LINK rmesim::firmware rmesim::model)
