// A region outside the memory map, where no rule of firmware applies and only the hardware is judged.
#pragma once

#include <vector>

#include "tb/env/env.hpp"

namespace rmesim::stimulus {

/// Its part of the GPT changes under traffic, with or without a TLBI, and its memory fails at times.
class Wilderness {
 public:
  /// Blocks while it writes its tables. The platform must have booted.
  Wilderness(Env& env, Rng rng);

  [[nodiscard]] Pa any_granule(Rng& rng) const { return rng.pick(granules_); }
  /// Changes a descriptor, invalidates, or makes memory fail at one of `offsets`. Blocks.
  void disturb(const std::vector<std::uint64_t>& offsets);

 private:
  PortId any_pe();
  std::uint64_t any_gpi();
  std::uint64_t level0_descriptor();
  std::uint64_t level1_descriptor();
  void write_descriptor(Pa at, std::uint64_t descriptor);
  void invalidate(Pa near);
  void fail_for_a_while(Pa line, Pas pas);

  Env& env_;
  Rng rng_;
  std::vector<Pa> granules_;
};

}  // namespace rmesim::stimulus
