# Compiler settings and the libraries that every part may use.
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Assertions stay on: this is a verification tool.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -fno-semantic-interposition")

option(RMESIM_WERROR "Treat compiler warnings as errors" ON)
set(RMESIM_WARNINGS -Wall -Wextra $<$<BOOL:${RMESIM_WERROR}>:-Werror>)

find_program(RMESIM_CCACHE ccache)
if(RMESIM_CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${RMESIM_CCACHE})
endif()
find_program(RMESIM_MOLD mold)
if(RMESIM_MOLD)
  add_link_options(-fuse-ld=mold)
endif()

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(OpenSSL REQUIRED COMPONENTS Crypto)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
pkg_check_modules(SystemC REQUIRED IMPORTED_TARGET GLOBAL systemc)
# Debian builds SystemC as C++17, and the library checks that its users agree.
set_property(TARGET PkgConfig::SystemC APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS SC_CPLUSPLUS=201703L)
