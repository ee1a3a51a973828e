# Unicorn's licence is not compatible with SystemC's or OpenSSL's, so it gets a program of its own.
pkg_check_modules(Unicorn REQUIRED IMPORTED_TARGET unicorn>=2.0)
add_executable(rmesim-aarch64 core.cpp main.cpp)
set_target_properties(rmesim-aarch64 PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_include_directories(rmesim-aarch64 PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(rmesim-aarch64 PRIVATE ${RMESIM_WARNINGS})
target_link_libraries(rmesim-aarch64 PRIVATE PkgConfig::Unicorn)
add_dependencies(rmesim rmesim-aarch64)
install(TARGETS rmesim-aarch64 DESTINATION ${CMAKE_INSTALL_LIBEXECDIR}/rmesim)
