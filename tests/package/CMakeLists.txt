add_test(NAME package.RunsAndLinksOutsideTheCheckout
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package.sh ${PROJECT_BINARY_DIR})
