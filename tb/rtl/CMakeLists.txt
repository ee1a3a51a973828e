include(${PROJECT_SOURCE_DIR}/cmake/Configurations.cmake)
include(configurations.cmake)

set(RMESIM_RTL_OPT -O2 CACHE STRING "Compiler flags for the Verilated subsystem")

# Verilator's runtime, made to hand errors to the bench where it would print them and abort.
add_library(rmesim_hosted_runtime OBJECT EXCLUDE_FROM_ALL ${RMESIM_VERILATOR_ROOT}/include/verilated.cpp)
target_link_libraries(rmesim_hosted_runtime PUBLIC rmesim_verilated)
target_compile_definitions(rmesim_hosted_runtime PRIVATE VL_PRINTF=rmesim_rtl_printf VL_USER_FATAL)
target_compile_options(rmesim_hosted_runtime PRIVATE
  -w -fvisibility=hidden -include ${CMAKE_CURRENT_SOURCE_DIR}/library/print.hpp)

foreach(name ${RMESIM_CONFIGURATIONS})
  rmesim_add_configuration(${name} PARAMETERS ${RMESIM_PARAMETERS_${name}})
endforeach()

add_subdirectory(${PROJECT_SOURCE_DIR}/examples/own-rtl own-rtl)

set(RMESIM_OWN_RTL "" CACHE FILEPATH "A file list of your own RTL, to build as the configuration 'own'")
set(RMESIM_OWN_PARAMETERS "" CACHE STRING "Its parameters, as a list of Name=value")
if(RMESIM_OWN_RTL)
  rmesim_add_configuration(own FILELIST ${RMESIM_OWN_RTL} PARAMETERS ${RMESIM_OWN_PARAMETERS})
endif()

set(RMESIM_WITH_CONFIGURATIONS default system CACHE STRING "The configurations to build with the program")
add_custom_target(rmesim_configurations ALL)
add_custom_target(rmesim_waves ALL)
foreach(name ${RMESIM_WITH_CONFIGURATIONS})
  add_dependencies(rmesim_configurations config_${name})
  add_dependencies(rmesim_waves config_${name}_waves)
endforeach()
cmake_language(DEFER DIRECTORY ${PROJECT_SOURCE_DIR} CALL add_dependencies rmesim rmesim_configurations)

# Newer releases of Verilator take LZ4, for waveforms, from the system.
if(EXISTS ${RMESIM_VERILATOR_ROOT}/include/fstcpp)
  target_link_libraries(rmesim_verilated PUBLIC lz4)
endif()
