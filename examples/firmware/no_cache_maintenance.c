// A transition with no cache maintenance. A dirty Non-secure line later lands on the new owner's data.
//   rmesim run delegate --elf no_cache_maintenance.elf
#include "rme.h"

long fw_delegate(uint64_t pa, uint64_t pas) {
#ifdef MENDED
  clean_to_popa(pa, pas, has_mte2());
#endif
  set_gpi(pa, GPI_SECURE | pas);
  invalidate_granule(pa);
#ifdef MENDED
  clean_to_popa(pa, PAS_NS, has_mte2());
#endif
  return 0;
}
