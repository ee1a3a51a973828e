rmesim_test(random_traffic LINK rmesim::platform
  SOURCES contested_test.cpp ${PROJECT_SOURCE_DIR}/sim/scenarios/random/contested.cpp)
add_dependencies(random_traffic_test rmesim)
