rmesim_test(pe LINK rmesim::pe rmesim::firmware rmesim::model)
