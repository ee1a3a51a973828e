rmesim_test(regress LINK nlohmann_json::nlohmann_json)
add_dependencies(regress_test rmesim rmesim_waves)
