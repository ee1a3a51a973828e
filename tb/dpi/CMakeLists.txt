# Shared and complete in itself, as simulators load it.
add_library(rmesim_dpi SHARED dpi.cpp)
add_library(rmesim::dpi ALIAS rmesim_dpi)
set_target_properties(rmesim_dpi PROPERTIES EXPORT_NAME dpi)
target_compile_options(rmesim_dpi PRIVATE ${RMESIM_WARNINGS} -O1)
target_link_libraries(rmesim_dpi PRIVATE rmesim::check)
target_link_options(rmesim_dpi PRIVATE LINKER:--exclude-libs,ALL)
