// Correct firmware to start from: Delegate and Undelegate under one lock.
//   rmesim run delegate --elf transitions.elf
#include "rme.h"

static int locked;

static void lock(void) {
  while (__atomic_exchange_n(&locked, 1, __ATOMIC_ACQUIRE)) BARRIER("yield");
}

static long unlock(long status) {
  __atomic_store_n(&locked, 0, __ATOMIC_RELEASE);
  return status;
}

static uint64_t gpi_of(uint64_t pa) { return *level1_entry(pa) >> (pa >> 12 & 0xF) * 4 & 0xF; }

long fw_delegate(uint64_t pa, uint64_t pas) {
  lock();
  if (gpi_of(pa) != GPI_NS) return unlock(-3);
  clean_to_popa(pa, pas, has_mte2());
  set_gpi(pa, GPI_SECURE | pas);
  invalidate_granule(pa);
  clean_to_popa(pa, PAS_NS, has_mte2());
  return unlock(0);
}

long fw_undelegate(uint64_t pa, uint64_t pas) {
  lock();
  if (gpi_of(pa) != (GPI_SECURE | pas)) return unlock(-3);
  set_gpi(pa, GPI_NONE);
  invalidate_granule(pa);
  clean_to_popa(pa, pas, has_mte2());
  invalidate_granule(pa);
  clean_to_popa(pa, PAS_NS, has_mte2());
  set_gpi(pa, GPI_NS);
  invalidate_granule(pa);
  return unlock(0);
}
