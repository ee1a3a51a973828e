rmesim_library(model LINK rmesim::arch OpenSSL::Crypto)
