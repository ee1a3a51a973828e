rmesim_test(explore LINK rmesim::arch fmt::fmt)
add_dependencies(explore_test rmesim)

if(COMMAND rmesim_aarch64_elf)
  rmesim_aarch64_elf(variants SOURCES variants.c DEPENDS ../../examples/firmware/rme.h OPTIONS -x c)
  add_dependencies(explore_test variants_elf example_firmware)
endif()
