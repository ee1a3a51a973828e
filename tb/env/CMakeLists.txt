rmesim_library(env LINK rmesim::agents rmesim::pe rmesim::check rmesim::model ${CMAKE_DL_LIBS})
set_source_files_properties(configurations.cpp PROPERTIES
  COMPILE_DEFINITIONS RMESIM_LIBDIR="${CMAKE_INSTALL_LIBDIR}"
  INCLUDE_DIRECTORIES ${CMAKE_CURRENT_BINARY_DIR})

# The golden model needs a configuration's parameters, but not its library.
include(../rtl/configurations.cmake)
set(table "")
foreach(name ${RMESIM_CONFIGURATIONS})
  list(JOIN RMESIM_PARAMETERS_${name} " " parameters)
  string(APPEND table "{\"${name}\", \"${parameters}\"},\n")
endforeach()
file(CONFIGURE OUTPUT named_configurations.inc CONTENT "${table}")
