// DC CIPAPA where MTE2 is present. The old owner's dirty allocation tags stay in the cache.
//   rmesim run delegate --config system --elf plain_cipapa.elf
#include "rme.h"

long fw_delegate(uint64_t pa, uint64_t pas) {
#ifdef MENDED
  const int tags = has_mte2();
#else
  const int tags = 0;
#endif
  clean_to_popa(pa, pas, tags);
  set_gpi(pa, GPI_SECURE | pas);
  invalidate_granule(pa);
  clean_to_popa(pa, PAS_NS, tags);
  return 0;
}
