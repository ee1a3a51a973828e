rmesim_library(test_support)
target_compile_definitions(rmesim_test_support PRIVATE
  RMESIM_SOURCE_DIR="${PROJECT_SOURCE_DIR}" RMESIM_BINARY_DIR="${PROJECT_BINARY_DIR}")
