// Transitions as other people might write them, right and wrong. The tests pick one with --bind.
#include "examples/firmware/rme.h"

#define CIPAPA(operand) asm volatile("sys #6, c7, c14, #1, %0" : : "r"(operand) : "memory")
#define CIPAE(operand) asm volatile("sys #4, c7, c14, #0, %0" : : "r"(operand) : "memory")
#define LOCK ((int*)0xB8200000)

static uint64_t in_space(uint64_t pa, uint64_t pas) { return (pas & 1) << 63 | (pas >> 1) << 62 | pa; }

static void clean_lines(uint64_t pa, uint64_t pas, unsigned bytes) {
  for (unsigned offset = 0; offset < bytes; offset += LINE) CIPAPA(in_space(pa + offset, pas));
}

static void clean_both(uint64_t pa, uint64_t pas) {
  for (unsigned offset = 0; offset < GRANULE; offset += LINE) {
    CIPAPA(in_space(pa + offset, pas));
    CIPAPA(in_space(pa + offset, PAS_NS));
  }
  BARRIER("dsb sy");
}

static void clean_downwards(uint64_t pa, uint64_t pas) {
  for (unsigned offset = GRANULE; offset != 0; offset -= LINE) {
    CIPAPA(in_space(pa + offset - 1, pas));
    BARRIER("dsb sy");
  }
}

static void change(uint64_t pa, uint64_t gpi) {
  set_gpi(pa, gpi);
  invalidate_granule(pa);
}

static void change_one_byte(uint64_t pa, uint64_t gpi) {
  volatile uint8_t* pair = (volatile uint8_t*)level1_entry(pa) + (pa >> 13 & 7);
  const unsigned shift = (pa >> 12 & 1) * 4;
  *pair = (*pair & ~(0xF << shift)) | gpi << shift;
  BARRIER("dsb sy");
  invalidate_all();
}

long right_merged_loop(uint64_t pa, uint64_t pas) {
  change(pa, GPI_NONE);
  clean_both(pa, pas);
  change(pa, GPI_SECURE | pas);
  return 0;
}

long right_root_lock(uint64_t pa, uint64_t pas) {
  __atomic_store_n(LOCK, 0, __ATOMIC_RELAXED);
  while (__atomic_exchange_n(LOCK, 1, __ATOMIC_ACQUIRE)) BARRIER("yield");
  clean_lines(pa, pas, GRANULE);
  BARRIER("dmb osh");
  change(pa, GPI_SECURE | pas);
  clean_to_popa(pa, PAS_NS, 0);
  __atomic_store_n(LOCK, 0, __ATOMIC_RELEASE);
  return 0;
}

long right_whole_tlb(uint64_t pa, uint64_t pas) {
  change_one_byte(pa, GPI_NONE);
  clean_downwards(pa, pas);
  invalidate_all();
  clean_downwards(pa, PAS_NS);
  change_one_byte(pa, GPI_NS);
  return 0;
}

long right_word_scrub(uint64_t pa) {
  for (unsigned word = 0; word < GRANULE / 8; ++word) ((volatile uint64_t*)pa)[word] = 0xDEADBEEF;
  BARRIER("dsb ishst");
  return 0;
}

long wrong_late_merged_loop(uint64_t pa, uint64_t pas) {
  change(pa, GPI_SECURE | pas);
  clean_both(pa, pas);
  return 0;
}

long wrong_short_loop(uint64_t pa, uint64_t pas) {
  clean_to_popa(pa, pas, 0);
  change(pa, GPI_SECURE | pas);
  clean_lines(pa, PAS_NS, GRANULE - LINE);
  BARRIER("dsb osh");
  return 0;
}

long wrong_local_tlbi(uint64_t pa, uint64_t pas) {
  clean_to_popa(pa, pas, 0);
  set_gpi(pa, GPI_SECURE | pas);
  BARRIER("sys #6, c8, c7, #4");
  BARRIER("dsb osh");
  clean_to_popa(pa, PAS_NS, 0);
  return 0;
}

long wrong_tlbi_operand(uint64_t pa, uint64_t pas) {
  clean_to_popa(pa, pas, 0);
  set_gpi(pa, GPI_SECURE | pas);
  invalidate_granule(pa << 12);
  clean_to_popa(pa, PAS_NS, 0);
  return 0;
}

long wrong_neighbours(uint64_t pa, uint64_t pas) {
  clean_to_popa(pa, pas, 0);
  *level1_entry(pa) = (GPI_SECURE | pas) << (pa >> 12 & 0xF) * 4;
  BARRIER("dsb oshst");
  invalidate_all();
  clean_to_popa(pa, PAS_NS, 0);
  return 0;
}

long wrong_no_drain(uint64_t pa, uint64_t pas) {
  change(pa, GPI_NONE);
  clean_both(pa, pas);
  change(pa, GPI_NS);
  return 0;
}

long wrong_only_to_poe(uint64_t pa, uint64_t pas) {
  change(pa, GPI_NONE);
  for (unsigned offset = 0; offset < GRANULE; offset += LINE) {
    if (pas == PAS_REALM) CIPAE(in_space(pa + offset, pas));
    if (pas != PAS_REALM) CIPAPA(in_space(pa + offset, pas));
  }
  BARRIER("dsb osh");
  invalidate_granule(pa);
  clean_to_popa(pa, PAS_NS, 0);
  change(pa, GPI_NS);
  return 0;
}
