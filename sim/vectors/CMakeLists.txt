rmesim_library(vectors OBJECT LINK rmesim::env rmesim::xts_vectors nlohmann_json::nlohmann_json)
target_compile_options(rmesim_vectors PRIVATE -O1)
target_link_libraries(rmesim PRIVATE rmesim::vectors)
