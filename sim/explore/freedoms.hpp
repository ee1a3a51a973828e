// What the architecture lets hardware do, and a given chip may not.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace rmesim::explore {

/// F1 to F6.
enum class Freedom : std::uint8_t { Aliases, EarlyReads, LateWriteBack, StaleTlbs, InFlight, Reordering };

inline constexpr std::array kAllFreedoms{Freedom::Aliases,   Freedom::EarlyReads, Freedom::LateWriteBack,
                                         Freedom::StaleTlbs, Freedom::InFlight,   Freedom::Reordering};

struct Freedoms {
  static constexpr unsigned kAll = (1U << kAllFreedoms.size()) - 1;

  unsigned bits = kAll;

  [[nodiscard]] bool has(Freedom freedom) const { return (bits >> static_cast<unsigned>(freedom) & 1) != 0; }
  [[nodiscard]] Freedoms with(Freedom freedom) const { return {bits | 1U << static_cast<unsigned>(freedom)}; }
  [[nodiscard]] Freedoms without(Freedom freedom) const {
    return {bits & ~(1U << static_cast<unsigned>(freedom))};
  }
  /// "F2", "F5".
  [[nodiscard]] std::vector<std::string> labels() const;
  bool operator==(const Freedoms&) const = default;
};

/// "F2 early-reads, F5 in-flight", or "none".
std::string describe(Freedoms freedoms);
/// All but those named, as "F2" or "early-reads"; one word may list several. Throws InputError.
Freedoms all_freedoms_but(const std::vector<std::string>& words);

}  // namespace rmesim::explore
