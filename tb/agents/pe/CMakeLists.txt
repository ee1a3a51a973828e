rmesim_library(pe LINK rmesim::agents rmesim::arch fmt::fmt)
