// Explores recorded scenarios: chooses the lines to follow, searches, and explains what it finds.
#pragma once

#include "sim/explore/freedoms.hpp"
#include "sim/explore/trace.hpp"

namespace rmesim::explore {

inline constexpr std::uint64_t kDefaultMaxStates = 5'000'000;

struct Settings {
  Freedoms freedoms{};
  /// Of one search.
  std::uint64_t max_states = kDefaultMaxStates;
  /// Also tries a cache between the PoE and the PoPA that the configuration lacks, where the trace
  /// cleans only to the PoE.
  bool any_hierarchy = false;
};

struct Violation {
  std::string rule;
  /// FirmwareFault, or HardwareFault for an expectation that need not hold.
  Outcome outcome = Outcome::FirmwareFault;
  /// Of the traces given.
  std::size_t trace = 0;
  std::vector<std::string> story{};
  /// Missing if our RTL cannot be steered there.
  std::optional<litmus::Program> witness{};
};

struct Exploration {
  /// The search of traces ends with the first that has a violation.
  std::size_t traces = 0;
  std::uint64_t states = 0;
  /// Lines and sets of tags that were considered, and the searches that it took to cover them.
  std::uint64_t lines = 0;
  std::uint64_t searches = 0;
  /// The most lines, and agents beside the adversaries, in any one search.
  std::size_t lines_together = 0;
  std::size_t agents = 0;
  bool system_cache = false;
  bool cut_short = false;
  std::optional<Violation> violation{};

  /// The names given with `as`, and every set of results that they can have together.
  std::vector<std::string> labels{};
  std::vector<std::vector<litmus::Result>> outcomes{};

  [[nodiscard]] bool holds() const { return !violation && !cut_short; }
};

/// Throws InputError past one of the explorer's limits.
Exploration explore(const std::vector<Trace>& traces, const Settings& settings);

/// Those of the settings' freedoms without any one of which every guarantee holds.
Freedoms needed_freedoms(const std::vector<Trace>& traces, const Settings& settings);
/// Every least set of freedoms under which a guarantee breaks.
std::vector<Freedoms> least_harmful_freedoms(const std::vector<Trace>& traces, const Settings& settings);

}  // namespace rmesim::explore
