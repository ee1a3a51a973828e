rmesim_library(model LINK rmesim::arch OpenSSL::Crypto)

add_subdirectory(../dpi ${PROJECT_BINARY_DIR}/tb/dpi)
