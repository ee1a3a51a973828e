rmesim_library(pe LINK rmesim::agents rmesim::model rmesim::arch fmt::fmt)
