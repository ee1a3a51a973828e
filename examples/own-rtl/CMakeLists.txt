# `make own-rtl` builds and runs both.
rmesim_add_configuration(one-line-cache FILELIST one_line_cache.f OPT -O1)
rmesim_add_configuration(faulty-cache FILELIST faulty_cache.f OPT -O0)
