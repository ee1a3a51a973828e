// A DC ZVA scrub with no barrier after it. The zeros may still be inside the PE when it returns.
//   rmesim run undelegate --elf unfenced_scrub.elf
#include "rme.h"

long fw_scrub(uint64_t pa) {
  const uint64_t block = 4UL << (READ_SYSREG("dczid_el0") & 0xF);
  for (uint64_t address = pa; address < pa + GRANULE; address += block) {
    asm volatile("dc zva, %0" : : "r"(address) : "memory");
  }
#ifdef MENDED
  BARRIER("dsb ish");
#endif
  return 0;
}
