// Functions to --bind in place of an entry point.
#include "examples/firmware/rme.h"

long spins(void) {
  for (;;) BARRIER("");
}

long sleeps(void) {
  for (;;) BARRIER("wfi");
}

long traps(void) { __builtin_trap(); }
long jumps_away(void) { return ((long (*)(void))0x1234000)() + 1; }
long reads_the_granule(uint64_t pa) { return *(volatile long*)pa; }
long reads_nowhere(void) { return *(volatile long*)0xF0000000000000; }
long refuses(void) { return -3; }
long does_nothing(void) { return 0; }

long leaves_root_open(void) {
  for (uint64_t pa = DRAM_BASE; pa < DRAM_END; pa += 16 * GRANULE) {
    LEVEL1[pa >> 16 & 0x3FFF] = boot_descriptor(pa == 0xBC000000 ? DRAM_BASE : pa);
  }
  install_level0();
  write_gpccr(GPCCR_CONFIGURATION);
  write_gpccr(GPCCR_CONFIGURATION | GPCCR_GPC);
  return 0;
}
