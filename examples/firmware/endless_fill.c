// A table fill that never ends. Its loop meets the end of the range only if it steps by whole
// descriptors from the right place, and it starts one granule in.
//   rmesim run delegate --elf endless_fill.elf
#include "rme.h"

long fw_init(void) {
#ifdef MENDED
  volatile uint32_t first = DRAM_BASE;
#else
  volatile uint32_t first = DRAM_BASE + GRANULE;
#endif
  for (uint32_t pa = first; pa != DRAM_END; pa += 16 * GRANULE)
    LEVEL1[pa >> 16 & 0x3FFF] = boot_descriptor(pa);
  install_level0();
  write_gpccr(GPCCR_CONFIGURATION);
  write_gpccr(GPCCR_CONFIGURATION | GPCCR_GPC);
  return 0;
}
