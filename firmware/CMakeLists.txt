# The firmware for the host. It needs nothing but hal/, so the same files build for AArch64.
file(GLOB firmware_sources CONFIGURE_DEPENDS el3/*.cpp rmm/*.cpp)
rmesim_library(firmware)
target_sources(rmesim_firmware PRIVATE ${firmware_sources})
target_compile_options(rmesim_firmware PRIVATE -fno-threadsafe-statics)

add_subdirectory(aarch64)
