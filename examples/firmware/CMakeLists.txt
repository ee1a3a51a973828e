rmesim_aarch64_elf(transitions SOURCES transitions.c DEPENDS rme.h OPTIONS -x c)
add_custom_target(example_firmware DEPENDS transitions_elf)

# Each fault is built as it is, and again with MENDED defined.
foreach(fault no_cache_maintenance plain_cipapa early_enable wrong_mecid unfenced_scrub endless_fill)
  rmesim_aarch64_elf(${fault} SOURCES ${fault}.c DEPENDS rme.h OPTIONS -x c)
  rmesim_aarch64_elf(${fault}_mended SOURCES ${fault}.c DEPENDS rme.h OPTIONS -x c -DMENDED)
  add_dependencies(example_firmware ${fault}_elf ${fault}_mended_elf)
endforeach()
