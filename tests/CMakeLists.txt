rmesim_add_subfolders()
