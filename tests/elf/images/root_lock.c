// Transitions whose descriptor update is guarded by a lock in Root memory, of the kind that a
// LOCK_ macro names.
#include "examples/firmware/rme.h"

#define LOCK ((uint8_t*)0xB8001000)

static void lock(void) {
  unsigned seen = 0;
#if defined(LOCK_EXCLUSIVE)
  unsigned failed;
  asm volatile("sevl\n1: wfe\n2: ldaxrb %w0, [%2]\ncbnz %w0, 1b\nstxrb %w1, %w3, [%2]\ncbnz %w1, 2b"
               : "=&r"(seen), "=&r"(failed)
               : "r"(LOCK), "r"(1)
               : "memory");
#elif defined(LOCK_CAS)
  asm volatile("1: mov %w0, wzr\ncasab %w0, %w2, [%1]\ncbnz %w0, 1b"
               : "=&r"(seen)
               : "r"(LOCK), "r"(1)
               : "memory");
#elif defined(LOCK_BIT)
  asm volatile("1: ldsetab %w2, %w0, [%1]\ntbnz %w0, 2, 1b" : "=&r"(seen) : "r"(LOCK), "r"(4) : "memory");
#endif
  (void)seen;
}

static void unlock(void) {
#if defined(LOCK_BIT)
  asm volatile("stclrlb %w1, [%0]" : : "r"(LOCK), "r"(4) : "memory");
#else
  asm volatile("stlrb wzr, [%0]" : : "r"(LOCK) : "memory");
#endif
}

long fw_init(void) {
  *(volatile uint8_t*)LOCK = 0;
  for (uint64_t pa = DRAM_BASE; pa < DRAM_END; pa += 16 * GRANULE)
    LEVEL1[pa >> 16 & 0x3FFF] = boot_descriptor(pa);
  install_level0();
  write_gpccr(GPCCR_CONFIGURATION);
  write_gpccr(GPCCR_CONFIGURATION | GPCCR_GPC);
  return 0;
}

static int is(uint64_t pa, uint64_t gpi) { return (*level1_entry(pa) >> (pa >> 12 & 0xF) * 4 & 0xF) == gpi; }

long fw_delegate(uint64_t pa, uint64_t pas) {
  lock();
  const int allowed = is(pa, GPI_NS);
  if (allowed) {
    clean_to_popa(pa, pas, 0);
    set_gpi(pa, GPI_SECURE | pas);
    invalidate_granule(pa);
    clean_to_popa(pa, PAS_NS, 0);
  }
  unlock();
  return allowed ? 0 : -3;
}
