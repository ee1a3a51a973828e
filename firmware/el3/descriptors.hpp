// The formats of GPT descriptors, and the sizes that shape the table.
#pragma once

#include <array>
#include <cstdint>

#include "firmware/el3/types.hpp"

namespace rmefw::el3 {

/// Each size is a number of address bits.
struct Geometry {
  unsigned protected_bits = 32;
  unsigned granule_bits = 12;
  unsigned level0_bits = 30;

  [[nodiscard]] constexpr std::uint64_t protected_bytes() const { return 1ULL << protected_bits; }
  [[nodiscard]] constexpr std::uint64_t granule_bytes() const { return 1ULL << granule_bits; }
  /// What one entry of each level describes.
  [[nodiscard]] constexpr std::uint64_t level0_span() const { return 1ULL << level0_bits; }
  [[nodiscard]] constexpr std::uint64_t level1_span() const { return 16 * granule_bytes(); }
  [[nodiscard]] constexpr std::uint64_t level1_table_bytes() const {
    return 1ULL << (level0_bits - granule_bits - 1);
  }
  /// Where an address's entry lies in its level 1 table.
  [[nodiscard]] constexpr std::uint64_t level1_offset(std::uint64_t pa) const {
    return ((pa & (level0_span() - 1)) >> (granule_bits + 4)) * 8;
  }
};

/// Indexed by GPCCR_EL3.PPS and GPCCR_EL3.PGS.
inline constexpr std::array<unsigned, 7> kProtectedBits{32, 36, 40, 42, 44, 48, 52};
inline constexpr std::array<unsigned, 3> kGranuleBits{12, 16, 14};
inline constexpr unsigned kGpccrPgsShift = 14;
inline constexpr unsigned kGpccrL0gptszShift = 20;

/// Indexed by a Contiguous descriptor's span field, less one.
inline constexpr std::array<std::uint64_t, 3> kContiguousSpans{2ULL << 20, 32ULL << 20, 512ULL << 20};

namespace descriptor {

constexpr std::uint64_t block(Gpi gpi) { return static_cast<std::uint64_t>(gpi) << 4 | 0b0001; }
constexpr std::uint64_t table(std::uint64_t level1) { return level1 | 0b0011; }
constexpr bool is_table(std::uint64_t entry) { return (entry & 0xF) == 0b0011; }
constexpr std::uint64_t table_address(std::uint64_t entry) { return entry & 0x000F'FFFF'FFFF'F000; }

constexpr std::uint64_t contiguous(Gpi gpi, std::uint64_t span) {
  const std::uint64_t field = span == kContiguousSpans[0] ? 1 : span == kContiguousSpans[1] ? 2 : 3;
  return field << 8 | block(gpi);
}
/// Zero for a Granules descriptor.
constexpr std::uint64_t contiguous_span(std::uint64_t entry) {
  const std::uint64_t field = entry >> 8 & 3;
  return (entry & 0xF) == 0b0001 && field != 0 ? kContiguousSpans[field - 1] : 0;
}

/// Sixteen granules of one owner.
constexpr std::uint64_t granules(Gpi gpi) { return static_cast<std::uint64_t>(gpi) * 0x1111'1111'1111'1111; }
constexpr std::uint64_t with_gpi(std::uint64_t entry, unsigned index, Gpi gpi) {
  return (entry & ~(0xFULL << 4 * index)) | static_cast<std::uint64_t>(gpi) << 4 * index;
}
/// Of either kind of level 1 descriptor.
constexpr Gpi gpi_at(std::uint64_t entry, unsigned index) {
  return static_cast<Gpi>(entry >> (contiguous_span(entry) != 0 ? 4 : 4 * index) & 0xF);
}

}  // namespace descriptor

}  // namespace rmefw::el3
