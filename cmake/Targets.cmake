# rmesim_library(NAME [OBJECT] [LINK libraries...])
# Makes rmesim_NAME, alias rmesim::NAME, from the .cpp files of this folder. An OBJECT library keeps
# files that only register a command or a scenario.
function(rmesim_library name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "OBJECT" "" "LINK")
  file(GLOB sources CONFIGURE_DEPENDS *.cpp)
  if(arg_OBJECT)
    add_library(rmesim_${name} OBJECT ${sources})
  else()
    add_library(rmesim_${name} STATIC ${sources})
  endif()
  add_library(rmesim::${name} ALIAS rmesim_${name})
  set_target_properties(rmesim_${name} PROPERTIES EXPORT_NAME ${name})
  target_include_directories(rmesim_${name} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}/rmesim>)
  target_compile_features(rmesim_${name} PUBLIC cxx_std_20)
  target_compile_options(rmesim_${name} PRIVATE ${RMESIM_WARNINGS})
  target_link_libraries(rmesim_${name} PUBLIC ${arg_LINK})
endfunction()

# rmesim_test(NAME [SOURCES files...] [LINK libraries...])
# Makes the GoogleTest program NAME_test, by default from the .cpp files of this folder. CTest runs
# each case in a process of its own, as SystemC needs.
function(rmesim_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LINK")
  if(NOT arg_SOURCES)
    file(GLOB arg_SOURCES CONFIGURE_DEPENDS *.cpp)
  endif()
  add_executable(${name}_test ${arg_SOURCES})
  target_include_directories(${name}_test PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${name}_test PRIVATE ${RMESIM_WARNINGS} -O0)
  target_link_libraries(${name}_test PRIVATE ${arg_LINK} rmesim::test_support GTest::gtest_main)
  include(GoogleTest)
  gtest_discover_tests(${name}_test TEST_PREFIX ${name}. DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)
endfunction()

# Adds every folder below this one that has a CMakeLists.txt.
macro(rmesim_add_subfolders)
  file(GLOB rmesim_lists CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(rmesim_list ${rmesim_lists})
    cmake_path(GET rmesim_list PARENT_PATH rmesim_folder)
    add_subdirectory(${rmesim_folder})
  endforeach()
endmacro()
