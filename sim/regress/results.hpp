// results.json: what a regression was to run, and what came of each run.
#pragma once

#include <cstdint>
#include <map>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "sim/run/timeline.hpp"

namespace rmesim::regress {

inline constexpr std::size_t kMaxResultsBytes = std::size_t{1} << 30;
inline constexpr std::uint64_t kMaxRuns = 1'000'000;
inline constexpr std::uint64_t kMaxShards = 10'000;

/// Hits by cross and bin.
using Counts = std::map<std::string, std::map<std::string, std::uint64_t>>;
void add_counts(Counts& total, const Counts& more);

struct PlannedScenario {
  std::string name;
  std::string summary;
  bool operator==(const PlannedScenario&) const = default;
};

struct Plan {
  std::vector<PlannedScenario> scenarios;
  std::uint64_t first_seed = 1;
  std::uint64_t seeds = 0;
  /// What every `rmesim run` is given beside its scenario and seed.
  std::vector<std::string> arguments;

  /// Runs are numbered by scenario, then by seed.
  [[nodiscard]] std::uint64_t size() const { return scenarios.size() * seeds; }
  [[nodiscard]] const std::string& scenario_of(std::uint64_t run) const {
    return scenarios.at(run / seeds).name;
  }
  [[nodiscard]] std::uint64_t seed_of(std::uint64_t run) const { return first_seed + run % seeds; }
  bool operator==(const Plan&) const = default;
};

/// Part `index` of `count`, from 1.
struct Shard {
  std::uint64_t index = 1;
  std::uint64_t count = 1;

  [[nodiscard]] bool holds(std::uint64_t run) const { return run % count == index - 1; }
};

struct RunRecord {
  std::string scenario;
  std::uint64_t seed = 0;
  /// passed, skipped, hardware-fault, firmware-fault, bad-input, crashed or timed-out.
  std::string outcome;
  std::uint64_t cycles = 0;
  /// The rest is for a failure, but for the timeline of a flow's first seed.
  std::string rule{};
  std::string message{};
  std::string rerun{};
  /// Relative to the folder of results.json.
  std::string waves{};
  std::optional<Timeline> timeline{};

  [[nodiscard]] bool passed() const { return outcome == "passed"; }
  [[nodiscard]] bool skipped() const { return outcome == "skipped"; }
  [[nodiscard]] bool failed() const { return !passed() && !skipped(); }
  [[nodiscard]] std::string cause() const { return rule.empty() ? outcome : outcome + ": " + rule; }
};

/// Whether the report draws this run's timeline even if it passes.
inline bool shows_flow(const Plan& plan, const RunRecord& run) {
  return run.seed == plan.first_seed && (run.scenario == "delegate" || run.scenario == "undelegate");
}

struct Results {
  std::string revision;
  Plan plan;
  Shard shard;
  /// In the plan's order.
  std::vector<RunRecord> runs;
  Counts coverage;
};

struct FailureGroup {
  std::string cause;
  /// Indices into Results::runs.
  std::vector<std::size_t> runs;
};

/// In the order of each cause's first run.
std::vector<FailureGroup> group_failures(const std::vector<RunRecord>& runs);

struct Tally {
  std::size_t passed = 0;
  std::size_t failed = 0;
  std::size_t skipped = 0;
};
Tally tally(std::span<const RunRecord> runs);

std::string format_results(const Results& results);
/// Throws InputError, which names `name`.
Results parse_results(const std::string& name, const std::string& text);

void to_json(nlohmann::json& json, const RunRecord& run);
void from_json(const nlohmann::json& json, RunRecord& run);

}  // namespace rmesim::regress
