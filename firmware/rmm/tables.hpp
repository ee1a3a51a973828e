// Descriptors of the 4KB granule, and the short sequences that several flows use.
#pragma once

#include <cstdint>

#include "firmware/hal/encodings.hpp"

namespace rmefw::rmm {

inline constexpr std::uint64_t kGranuleBytes = 4096;

namespace descriptor {

inline constexpr std::uint64_t kTable = 0b11;
/// Inner Shareable, with the Access flag set and the first attribute of MAIR.
inline constexpr std::uint64_t kBlock = 1U << 10 | 3U << 8 | 0b01;
inline constexpr std::uint64_t kPage = kBlock | 0b10;
inline constexpr std::uint64_t kNs = 1U << 5;
/// EL3 only.
inline constexpr std::uint64_t kNse = 1U << 11;
inline constexpr std::uint64_t kAmec = 1ULL << 63;
/// Write-back memory that a Realm may read.
inline constexpr std::uint64_t kStage2Page = kPage | 1U << 6 | 0xFU << 2;
inline constexpr std::uint64_t kStage2Writable = 1U << 7;

}  // namespace descriptor

/// MAIR with write-back memory as its first attribute.
inline constexpr std::uint64_t kMair = 0xFF;
/// The IRGN, ORGN and SH fields of a TCR's first range: walks are write-back and Inner Shareable.
inline constexpr std::uint64_t kCachedWalks = 0x3500;
/// PS or IPS.
inline constexpr std::uint64_t kOutputIs48Bits = 5;

inline void set_entry(hal::Cpu& cpu, std::uint64_t table, std::uint64_t index, std::uint64_t value) {
  cpu.store(table + 8 * index, value, 8);
}

inline void set_bits(hal::Cpu& cpu, hal::SysReg reg, std::uint64_t bits) {
  cpu.msr(reg, cpu.mrs(reg) | bits);
}

/// Names a step for as long as it lives.
class Step {
 public:
  Step(hal::Cpu& cpu, const char* name) : cpu_(cpu) { cpu.step(name); }
  ~Step() { cpu_.step(nullptr); }
  Step(const Step&) = delete;
  Step& operator=(const Step&) = delete;

  void next(const char* name) { cpu_.step(name); }

 private:
  hal::Cpu& cpu_;
};

/// The last two steps of enabling SCTLR2_EL2.EMEC, from either level.
void set_emec(hal::Cpu& cpu, Step& step);

// None of these ends with a barrier.

/// `address` and `bytes` are multiples of the DC ZVA block.
void zero(hal::Cpu& cpu, std::uint64_t address, std::uint64_t bytes = kGranuleBytes);
/// For a change of owner. Allocation tags are not encrypted, so the next one could read them.
void zero_with_tags(hal::Cpu& cpu, std::uint64_t address, std::uint64_t bytes);
/// `bytes` is a multiple of 8.
void copy(hal::Cpu& cpu, std::uint64_t to, std::uint64_t from, std::uint64_t bytes);
/// Takes the allocation tags too, if there are any.
void clean_to_poe(hal::Cpu& cpu, std::uint64_t granule);

}  // namespace rmefw::rmm
