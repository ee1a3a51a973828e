rmesim_library(check LINK rmesim::arch $<TARGET_NAME_IF_EXISTS:rmesim_model> fmt::fmt nlohmann_json::nlohmann_json)
