// What one run came to, and how it is told.
#pragma once

#include <map>

#include "sim/run/scenario.hpp"
#include "sim/run/timeline.hpp"

namespace rmesim {

struct StepResult {
  std::string title;
  Cycle start = 0;
  Cycle cycles = 0;
  bool finished = false;
  std::vector<std::string> notes{};
};

struct RunResult {
  std::string config;
  Cycle cycles = 0;
  std::vector<StepResult> steps;
  /// How much the hardware verdict compared, by kind.
  std::vector<std::pair<std::string, std::uint64_t>> checked;
  /// The comparisons in which only one outcome was permitted.
  std::uint64_t exact = 0;
  std::uint64_t lines_given_up = 0;
  /// The accesses that the firmware verdict judged.
  std::uint64_t firmware_accesses = 0;
  std::optional<Finding> finding;
  /// Hits by cross and bin. This and the timeline are there if the options ask for them.
  std::map<std::string, std::map<std::string, std::uint64_t>> coverage;
  Timeline timeline;

  [[nodiscard]] Outcome outcome() const { return finding ? finding->outcome : Outcome::Passed; }
};

/// The first cycle worth tracing for a failure at `cycle`.
constexpr Cycle waves_start(Cycle cycle) {
  constexpr Cycle kLeadIn = 2000;
  return cycle > kLeadIn ? cycle - kLeadIn : 0;
}

std::string step_text(const StepResult& step);
std::string verdict_text(const RunOptions& options, const RunResult& result);
std::string result_json(const RunOptions& options, const RunResult& result);
/// Writes the coverage and timeline files that the options name.
void write_result_files(const RunOptions& options, const RunResult& result);

}  // namespace rmesim
