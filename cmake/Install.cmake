# What `cmake --install` and CPack deliver: the program, the RTL, and the libraries for find_package(rmesim).
include(CMakePackageConfigHelpers)

set(RMESIM_INSTALL_CONFIGURATIONS ${CMAKE_INSTALL_LIBDIR}/rmesim)
set(RMESIM_INSTALL_RTL ${CMAKE_INSTALL_DATADIR}/rmesim/rtl)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/rmesim)

install(TARGETS rmesim)
install(DIRECTORY ${PROJECT_BINARY_DIR}/configs/ DESTINATION ${RMESIM_INSTALL_CONFIGURATIONS}
  FILES_MATCHING REGEX "/(default|system|small|wide|wide512|mecid1|mecid16|two-rounds|own)(\\.waves)?\\.so$")

add_custom_target(rmesim_libraries)
foreach(library arch model check agents pe env firmware dpi tlm)
  install(TARGETS rmesim_${library} EXPORT rmesimTargets)
  add_dependencies(rmesim_libraries rmesim_${library})
endforeach()
install(EXPORT rmesimTargets NAMESPACE rmesim:: DESTINATION ${package_folder})
install(DIRECTORY tb firmware DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/rmesim
  FILES_MATCHING PATTERN *.hpp PATTERN *.h PATTERN *.sv)

install(DIRECTORY rtl/ DESTINATION ${RMESIM_INSTALL_RTL})
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/rmesim)
install(FILES README.md LICENSE TYPE DOC)
install(DIRECTORY docs TYPE DOC)

# A dependency's own package file overwrites PACKAGE_PREFIX_DIR, so ours works it out again.
file(RELATIVE_PATH package_to_prefix /prefix/${package_folder} /prefix)
configure_package_config_file(cmake/rmesimConfig.cmake.in rmesimConfig.cmake
  INSTALL_DESTINATION ${package_folder} PATH_VARS RMESIM_INSTALL_CONFIGURATIONS RMESIM_INSTALL_RTL)
write_basic_package_version_file(rmesimConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/rmesimConfig.cmake ${PROJECT_BINARY_DIR}/rmesimConfigVersion.cmake
  cmake/SystemC.cmake DESTINATION ${package_folder})

set(CMAKE_SKIP_INSTALL_ALL_DEPENDENCY ON)
set(CPACK_GENERATOR TGZ DEB)
set(CPACK_PACKAGE_CONTACT "The rmesim contributors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libsystemc-dev, libssl-dev, libfmt-dev, nlohmann-json3-dev, pkg-config")
set(CPACK_STRIP_FILES ON)
include(CPack)
