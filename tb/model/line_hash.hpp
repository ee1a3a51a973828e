// A hash for tables that are keyed by a line's address, with flags in its offset bits.
#pragma once

#include <bit>

#include "tb/arch/types.hpp"

namespace rmesim::model {

/// Neighbouring lines get neighbouring buckets, so that a stream stays in the host's caches.
struct LineHash {
  std::size_t operator()(std::uint64_t key) const noexcept {
    return std::rotr(key, std::countr_zero(kLineBytes));
  }
  std::size_t operator()(Pa line) const noexcept { return (*this)(raw(line)); }
};

}  // namespace rmesim::model
