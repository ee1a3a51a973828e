// Tries each kind of instruction on modelled and on private memory. A refresh returns the line of
// the first check that fails.
#include <arm_neon.h>

#include "examples/firmware/rme.h"

#define CHECK(condition) \
  if (!(condition)) return __LINE__

#define ATOMIC(instruction, operand)                                                                  \
  ({                                                                                                  \
    uint64_t old;                                                                                     \
    asm volatile(instruction ", [%2]" : "=r"(old) : "r"((uint64_t)(operand)), "r"(words) : "memory"); \
    old;                                                                                              \
  })

static uint64_t own[1024] __attribute__((aligned(4096)));

static long try_on(volatile uint64_t* words) {
  uint64_t first, second;
  asm volatile("stp %0, %1, [%2]"
               :
               : "r"(0x1122334455667788), "r"(0x99AABBCCDDEEFF00), "r"(words)
               : "memory");
  asm volatile("ldp %0, %1, [%2]" : "=&r"(first), "=&r"(second) : "r"(words) : "memory");
  CHECK(first == 0x1122334455667788 && second == 0x99AABBCCDDEEFF00);
  CHECK(((volatile int8_t*)words)[0] == -0x78 && ((volatile uint16_t*)words)[3] == 0x1122);
  asm volatile("ldur %0, [%1, 3]" : "=r"(first) : "r"(words) : "memory");
  CHECK(first == 0xEEFF001122334455);
  asm volatile("str %0, [%1]\nldr %0, [%1]" : "+r"(first) : "r"((char*)words + 4093) : "memory");
  CHECK(first == 0xEEFF001122334455 && words[512] << 24 == 0xEEFF001122000000);

  vst1q_u64((uint64_t*)words + 2, vaddq_u64(vld1q_u64((uint64_t*)words), vdupq_n_u64(1)));
  BARRIER("dmb ish");
  CHECK(words[2] == 0x1122334455667789 && words[3] == 0x99AABBCCDDEEFF01);

  asm volatile("dc zva, %0" : : "r"(words + 1) : "memory");
  CHECK(words[0] == 0 && words[3] == 0);
  CHECK(ATOMIC("ldaddal %1, %0", 0x1FF) == 0);
  CHECK(ATOMIC("ldaddb %w1, %w0", 2) == 0xFF && words[0] == 0x101);
  CHECK(ATOMIC("ldset %1, %0", 0xF0) == 0x101);
  CHECK(ATOMIC("ldclrl %1, %0", 0x100) == 0x1F1);
  CHECK(ATOMIC("ldeor %w1, %w0", 3) == 0xF1);
  CHECK(ATOMIC("ldsmaxb %w1, %w0", 5) == 0xF2);
  CHECK(ATOMIC("ldumaxb %w1, %w0", 0x80) == 5);
  CHECK(ATOMIC("ldsminb %w1, %w0", 1) == 0x80);
  CHECK(ATOMIC("lduminb %w1, %w0", 1) == 0x80);
  CHECK(ATOMIC("swpa %1, %0", 7) == 1);
  first = 6;
  CHECK(!__atomic_compare_exchange_n(words, &first, 8, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST) && first == 7);
  CHECK(__atomic_compare_exchange_n(words, &first, 8, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST) &&
        words[0] == 8);
  asm volatile("ldxr %0, [%2]\nclrex\nstxr %w1, xzr, [%2]"
               : "=&r"(first), "=&r"(second)
               : "r"(words)
               : "memory");
  CHECK(first == 8 && second == 1 && words[0] == 8);
  asm volatile("ldaxr %0, [%2]\nstlxr %w1, xzr, [%2]" : "=&r"(first), "=&r"(second) : "r"(words) : "memory");
  CHECK(second == 0 && words[0] == 0);
  asm volatile("stlr %2, [%1]\nldapr %0, [%1]" : "=&r"(first) : "r"(words), "r"(9UL) : "memory");
  CHECK(first == 9);
  asm volatile("stlur %2, [%1, 8]\nldapur %0, [%1, 8]" : "=&r"(first) : "r"(words), "r"(10UL) : "memory");
  CHECK(first == 10);
  asm volatile("dc civac, %0\nprfm pldl1keep, [%0]" : : "r"(words) : "memory");
  return 0;
}

static long try_tags(volatile uint64_t* words) {
  uint64_t tagged = 0;
  words[5] = 1;
  asm volatile("stz2g %1, [%2, 16]\nldg %0, [%2, 32]"
               : "+&r"(tagged)
               : "r"(5UL << 56), "r"(words)
               : "memory");
  CHECK(tagged == 5UL << 56 && words[5] == 0);
  return 0;
}

long fw_mec_refresh(uint64_t mecid) {
  if (mecid >> ((READ_SYSREG("s3_4_c10_c8_7") & 0xF) + 1) != 0) return -5;
  CHECK(READ_SYSREG("currentel") == 3 << 2);
  WRITE_SYSREG("tpidr_el3", 42);
  CHECK(READ_SYSREG("tpidr_el3") == 42);
  BARRIER(
      "msr daifset, 0xF\nmsr spsel, 1\npaciasp\nautiasp\nbti c\nsev\nsb\nssbb\nic iallu\ntlbi alle3\ndsb sy");

  volatile uint64_t* root = (volatile uint64_t*)0xB9000000;
  long failed = try_on(own);
  if (failed == 0) failed = 1000 * try_on(root);
  if (failed == 0 && has_mte2()) failed = try_tags(root);
  *REFRESH_REGISTER = mecid;
  BARRIER("dsb sy");
  return failed;
}
