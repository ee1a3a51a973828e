// Checks enabled in the same write as their configuration, whose old fields a TLB may still hold.
//   rmesim run delegate --elf early_enable.elf
#include "rme.h"

long fw_init(void) {
  for (uint64_t pa = DRAM_BASE; pa < DRAM_END; pa += 16 * GRANULE) {
    LEVEL1[(pa - DRAM_BASE) >> 16] = boot_descriptor(pa);
  }
  install_level0();
#ifdef MENDED
  write_gpccr(GPCCR_CONFIGURATION);
#endif
  write_gpccr(GPCCR_CONFIGURATION | GPCCR_GPC);
  return 0;
}
