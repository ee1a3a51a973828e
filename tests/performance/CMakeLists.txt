rmesim_test(performance LINK nlohmann_json::nlohmann_json)
add_dependencies(performance_test rmesim)
