rmesim_library(check LINK rmesim::arch rmesim::model fmt::fmt nlohmann_json::nlohmann_json)
