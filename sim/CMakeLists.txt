add_executable(rmesim cli/main.cpp)
set_target_properties(rmesim PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_options(rmesim PRIVATE ${RMESIM_WARNINGS} -O0)
target_compile_definitions(rmesim PRIVATE RMESIM_VERSION="${PROJECT_VERSION}")
target_link_libraries(rmesim PRIVATE rmesim::arch CLI11::CLI11)

# Each folder links itself into the program.
rmesim_add_subfolders()
