find_program(RMESIM_VERILATOR verilator REQUIRED)
execute_process(COMMAND ${RMESIM_VERILATOR} --getenv VERILATOR_ROOT
  OUTPUT_VARIABLE RMESIM_VERILATOR_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
set(RMESIM_RTL_CXX "" CACHE STRING "The compiler for Verilated code, if not the one that Verilator names")
find_package(ZLIB REQUIRED)
find_package(Threads REQUIRED)

add_library(rmesim_verilated STATIC EXCLUDE_FROM_ALL
  ${RMESIM_VERILATOR_ROOT}/include/verilated.cpp
  ${RMESIM_VERILATOR_ROOT}/include/verilated_cov.cpp
  ${RMESIM_VERILATOR_ROOT}/include/verilated_dpi.cpp
  ${RMESIM_VERILATOR_ROOT}/include/verilated_fst_c.cpp
  ${RMESIM_VERILATOR_ROOT}/include/verilated_threads.cpp)
target_include_directories(rmesim_verilated SYSTEM PUBLIC
  ${RMESIM_VERILATOR_ROOT}/include ${RMESIM_VERILATOR_ROOT}/include/vltstd)
target_compile_definitions(rmesim_verilated PUBLIC VL_TIME_CONTEXT)
target_compile_options(rmesim_verilated PRIVATE -w)
target_link_libraries(rmesim_verilated PUBLIC ZLIB::ZLIB Threads::Threads)

# rmesim_verilate(NAME TOP module SOURCES files... [FLAGS verilator flags...] [OPT compiler flags...])
# Makes the library NAME, whose class and header are V<NAME>, unless PREFIX names them. Sources are
# relative to the project, so that ccache serves every checkout.
function(rmesim_verilate name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "TOP;PREFIX" "SOURCES;FLAGS;OPT")
  if(NOT arg_PREFIX)
    set(arg_PREFIX V${name})
  endif()
  if(NOT arg_OPT)
    set(arg_OPT -O1)
  endif()
  set(folder ${CMAKE_CURRENT_BINARY_DIR}/${name}.verilated)
  set(archive ${folder}/${arg_PREFIX}__ALL.a)
  set(inputs)
  foreach(source ${arg_SOURCES})
    cmake_path(ABSOLUTE_PATH source BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    list(APPEND inputs ${source})
  endforeach()
  list(JOIN arg_OPT " " optimise)
  set(cache "")
  if(RMESIM_CCACHE)
    set(cache ${RMESIM_CCACHE})
  endif()
  set(compiler "")
  if(RMESIM_RTL_CXX)
    set(compiler CXX=${RMESIM_RTL_CXX})
  endif()
  # Verilator's makefile does not notice a change of OPT, so the sources are always written anew.
  add_custom_command(OUTPUT ${archive}
    BYPRODUCTS ${folder}/${arg_PREFIX}.h
    COMMAND ${RMESIM_VERILATOR} --cc -O3 --assert --top-module ${arg_TOP} --prefix ${arg_PREFIX}
      --Mdir ${folder} --output-split 0 --no-skip-identical
      -CFLAGS "-fPIC -fvisibility=hidden -w -DVL_TIME_CONTEXT"
      ${arg_FLAGS} ${arg_SOURCES}
    COMMAND ${CMAKE_COMMAND} -E env --unset=MAKEFLAGS make -s -C ${folder} -f ${arg_PREFIX}.mk
      ${compiler} OBJCACHE=${cache} OPT_FAST=${optimise} ${arg_PREFIX}__ALL.a
    COMMAND ${CMAKE_COMMAND} -E touch ${archive}
    DEPENDS ${inputs}
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
    COMMENT "Verilating ${name}"
    VERBATIM)
  add_custom_target(${name}_archive DEPENDS ${archive})
  add_library(${name} INTERFACE)
  add_dependencies(${name} ${name}_archive)
  target_include_directories(${name} SYSTEM INTERFACE ${folder})
  target_link_libraries(${name} INTERFACE ${archive} rmesim_verilated)
endfunction()
