// Reads granule protection check vectors: JSON Lines, one table set-up a line.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "tb/arch/transactions.hpp"

namespace rmesim::vectors {

struct GpcCheck {
  Pa pa{};
  Pas pas = Pas::NonSecure;
  Cause cause = Cause::None;
  /// 0 beside Cause::None.
  unsigned level = 0;
};

struct GpcSetUp {
  /// "FILE:LINE"
  std::string place;
  std::string name;
  std::uint64_t gpccr = 0;
  std::uint64_t gptbr = 0;
  /// As a Root read returns them. The rest of memory is zero.
  std::map<Pa, std::uint64_t> descriptors{};
  std::vector<Pa> aborts{};
  std::vector<GpcCheck> checks{};

  [[nodiscard]] unsigned l0gptsz() const { return gpccr >> 20 & 0xF; }
};

inline constexpr std::size_t kMaxGpcFileBytes = 64U << 20;

/// Throws InputError with file, line and cause.
std::vector<GpcSetUp> read_gpc_file(const std::string& path);

}  // namespace rmesim::vectors
