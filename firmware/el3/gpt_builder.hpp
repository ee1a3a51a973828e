// Builds the granule protection table from a region map, and turns checking on.
#pragma once

#include <span>

#include "firmware/el3/types.hpp"
#include "firmware/hal/cpu.hpp"
#include "firmware/hal/memory_map.hpp"

namespace rmefw::el3 {

/// The coarsest descriptor that a region may get. Granules under a Block can never change owner.
enum class Mapping : std::uint8_t { Block, Contiguous, Granules };

struct Region {
  map::Range range;
  Gpi gpi;
  Mapping mapping;
};

struct GptLayout {
  /// PPS and PGS, in address bits. L0GPTSZ is the hardware's.
  unsigned protected_bits = 32;
  unsigned granule_bits = 12;
  /// Root memory for the tables.
  map::Range level0{};
  map::Range level1{};
  /// In rising order, aligned to the granule, and not overlapping.
  std::span<const Region> regions{};
  /// For addresses in no region.
  Gpi elsewhere = Gpi::NoAccess;
};

/// The layout of hal/memory_map.hpp.
GptLayout platform_layout();

/// Checks must be off. Invalid: an unsupported size or a malformed map. BadAddress: the tables
/// are misaligned or not in a Root region. NoMemory: they do not fit.
Status build_gpt(hal::Cpu& cpu, const GptLayout& layout);

/// Steps E1 to E4, for a table that build_gpt() has accepted.
void enable_gpc(hal::Cpu& cpu, const GptLayout& layout);

}  // namespace rmefw::el3
