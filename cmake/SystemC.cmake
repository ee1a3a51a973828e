# Defines PkgConfig::SystemC, for this project and for those that use its package.
if(NOT TARGET PkgConfig::SystemC)
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(SystemC REQUIRED IMPORTED_TARGET GLOBAL systemc)
  # Debian builds SystemC as C++17, and the library checks that its users agree.
  set_property(TARGET PkgConfig::SystemC APPEND PROPERTY INTERFACE_COMPILE_DEFINITIONS SC_CPLUSPLUS=201703L)
endif()
