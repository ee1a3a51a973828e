// What `rmesim bench` measures, and how it is told.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace rmesim::bench {

struct Target {
  bool at_least = true;
  double bound = 0;
};

constexpr Target at_least(double bound) { return {true, bound}; }
constexpr Target at_most(double bound) { return {false, bound}; }

struct Figure {
  std::string key;
  /// Empty if the configuration that it needs is not built.
  std::optional<double> value;
  int decimals = 0;
  std::optional<Target> target{};

  [[nodiscard]] bool misses_target() const {
    return value && target && (target->at_least ? *value < target->bound : *value > target->bound);
  }
};

using Figures = std::vector<Figure>;

inline constexpr const char* kTrafficKinds[] = {"streaming", "random", "pointer_chasing"};
inline constexpr const char* kProtections[] = {"checking", "encryption", "both"};

inline std::string slowdown_key(const std::string& traffic, const std::string& protection) {
  return "slowdown_" + traffic + "_" + protection;
}

/// Cycle counts and their ratios: the same on every machine.
Figures measure_hardware(const std::string& config);
/// CPU time and memory on this machine.
Figures measure_simulation(const std::string& config);

std::string as_text(const Figures& figures);
std::string as_json(const std::string& config, const Figures& figures);
/// The slowdowns, as an SVG bar chart.
std::string as_plot(const Figures& figures);

}  // namespace rmesim::bench
