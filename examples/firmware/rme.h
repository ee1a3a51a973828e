// What the examples share: RME's instructions, and a GPT of 4KB granules and 1GB level 0 entries.
#pragma once

#include <stdint.h>

enum { GRANULE = 4096, LINE = 64 };
enum { PAS_SECURE, PAS_NS, PAS_ROOT, PAS_REALM };
enum { GPI_NONE = 0x0, GPI_SECURE = 0x8, GPI_NS = 0x9, GPI_ROOT = 0xA, GPI_REALM = 0xB, GPI_ANY = 0xF };

#define GPTBR_EL3 "s3_6_c2_c1_4"
#define GPCCR_EL3 "s3_6_c2_c1_6"
// A 4GB protected space and 4KB granules, read as write-back, inner shareable memory.
#define GPCCR_CONFIGURATION 0x3500UL
#define GPCCR_GPC (1UL << 16)

#define READ_SYSREG(name)                        \
  ({                                             \
    uint64_t value;                              \
    asm volatile("mrs %0, " name : "=r"(value)); \
    value;                                       \
  })
#define WRITE_SYSREG(name, value) asm volatile("msr " name ", %0" : : "r"((uint64_t)(value)) : "memory")
// NOLINTNEXTLINE(bugprone-macro-parentheses): asm takes a bare string literal.
#define BARRIER(instruction) asm volatile(instruction : : : "memory")

static inline int has_mte2(void) { return (READ_SYSREG("id_aa64pfr1_el1") >> 8 & 0xF) >= 2; }

// DC CIGDPAPA or DC CIPAPA on each line.
static inline void clean_to_popa(uint64_t pa, uint64_t pas, int tags) {
  const uint64_t first = (pas & 1) << 63 | (pas >> 1) << 62 | pa;
  for (uint64_t line = first; line < first + GRANULE; line += LINE) {
    if (tags) {
      asm volatile("sys #6, c7, c14, #5, %0" : : "r"(line) : "memory");
    } else {
      asm volatile("sys #6, c7, c14, #1, %0" : : "r"(line) : "memory");
    }
  }
  BARRIER("dsb osh");
}

// TLBI RPALOS.
static inline void invalidate_granule(uint64_t pa) {
  asm volatile("sys #6, c8, c4, #7, %0" : : "r"(pa >> 12) : "memory");
  BARRIER("dsb osh");
}

// TLBI PAALLOS.
static inline void invalidate_all(void) {
  BARRIER("sys #6, c8, c1, #4");
  BARRIER("dsb osh");
  BARRIER("isb");
}

// The granule must have a Granules descriptor.
static inline volatile uint64_t* level1_entry(uint64_t pa) {
  const volatile uint64_t* level0 = (const volatile uint64_t*)(READ_SYSREG(GPTBR_EL3) << 12);
  return (volatile uint64_t*)(level0[pa >> 30] & ~0xFFFUL) + (pa >> 16 & 0x3FFF);
}

static inline void set_gpi(uint64_t pa, uint64_t gpi) {
  volatile uint64_t* entry = level1_entry(pa);
  const unsigned shift = (pa >> 12 & 0xF) * 4;
  *entry = (*entry & ~(0xFUL << shift)) | gpi << shift;
  BARRIER("dsb oshst");
}

// The platform's memory map.
#define DRAM_BASE 0x80000000UL
#define DRAM_END 0xC0000000UL
#define LEVEL0 ((volatile uint64_t*)0xB8000000)
#define LEVEL1 ((volatile uint64_t*)0xB8020000)
#define REFRESH_REGISTER ((volatile uint32_t*)0x2A4C00C0)

// The Granules descriptor for 64KB of DRAM at boot.
static inline uint64_t boot_descriptor(uint64_t pa) {
  const uint64_t gpi = pa < 0xB0000000   ? GPI_NS
                       : pa < 0xB2000000 ? GPI_SECURE
                       : pa < 0xB4000000 ? GPI_REALM
                       : pa < 0xB6000000 ? GPI_ANY
                       : pa < 0xB8000000 ? GPI_NONE
                                         : GPI_ROOT;
  return gpi * 0x1111111111111111;
}

// A Table descriptor for DRAM, and no-access Blocks for the rest.
static inline void install_level0(void) {
  for (uint64_t index = 0; index < 4; ++index) {
    LEVEL0[index] = index == DRAM_BASE >> 30 ? (uint64_t)LEVEL1 | 0x3 : GPI_NONE << 4 | 0x1;
  }
  BARRIER("dsb oshst");
  WRITE_SYSREG(GPTBR_EL3, (uint64_t)LEVEL0 >> 12);
}

static inline void write_gpccr(uint64_t value) {
  WRITE_SYSREG(GPCCR_EL3, value);
  BARRIER("isb");
  invalidate_all();
}
