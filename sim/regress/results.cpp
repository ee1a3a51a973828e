#include "sim/regress/results.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "sim/regress/json_input.hpp"
#include "tb/arch/finding.hpp"

namespace rmesim::regress {

using Json = nlohmann::json;

constexpr int kVersion = 1;

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PlannedScenario, name, summary)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Plan, scenarios, first_seed, seeds, arguments)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Shard, index, count)

void to_json(Json& json, const RunRecord& run) {
  json = {{"scenario", run.scenario}, {"seed", run.seed}, {"outcome", run.outcome}, {"cycles", run.cycles}};
  if (!run.passed()) json.update({{"rule", run.rule}, {"message", run.message}, {"rerun", run.rerun}});
  if (!run.waves.empty()) json["waves"] = run.waves;
  if (run.timeline) json["timeline"] = *run.timeline;
}

void from_json(const Json& json, RunRecord& run) {
  json.at("scenario").get_to(run.scenario);
  json.at("seed").get_to(run.seed);
  json.at("outcome").get_to(run.outcome);
  json.at("cycles").get_to(run.cycles);
  run.rule = json.value("rule", "");
  run.message = json.value("message", "");
  run.rerun = json.value("rerun", "");
  run.waves = json.value("waves", "");
  if (json.contains("timeline")) run.timeline = json["timeline"].get<Timeline>();
}

void add_counts(Counts& total, const Counts& more) {
  for (const auto& [cross, bins] : more) {
    auto& sums = total[cross];
    for (const auto& [bin, hits] : bins) sums[bin] += hits;
  }
}

std::vector<FailureGroup> group_failures(const std::vector<RunRecord>& runs) {
  std::vector<FailureGroup> groups;
  std::map<std::string, std::size_t> by_cause;
  for (std::size_t index = 0; index < runs.size(); ++index) {
    if (!runs[index].failed()) continue;
    const auto [group, added] = by_cause.try_emplace(runs[index].cause(), groups.size());
    if (added) groups.push_back({group->first, {}});
    groups[group->second].runs.push_back(index);
  }
  return groups;
}

Tally tally(std::span<const RunRecord> runs) {
  Tally counts;
  for (const RunRecord& run : runs)
    ++(run.passed() ? counts.passed : run.skipped() ? counts.skipped : counts.failed);
  return counts;
}

std::string format_results(const Results& results) {
  Json failures = Json::array();
  for (const FailureGroup& group : group_failures(results.runs))
    failures.push_back({{"cause", group.cause}, {"runs", group.runs}});
  const Tally counts = tally(results.runs);
  const Json json{{"version", kVersion},         {"revision", results.revision}, {"plan", results.plan},
                  {"shard", results.shard},      {"passed", counts.passed},      {"failed", counts.failed},
                  {"skipped", counts.skipped},   {"runs", results.runs},         {"failures", failures},
                  {"coverage", results.coverage}};
  return json.dump(1, ' ', false, Json::error_handler_t::replace) + "\n";
}

namespace {

/// The runs must be those that the plan gives the shard, so that a merge can rely on them.
void validate(const std::string& name, const Results& results) {
  const Plan& plan = results.plan;
  const Shard& shard = results.shard;
  if (shard.index == 0 || shard.index > shard.count || shard.count > kMaxShards)
    throw InputError(name + ": its shard is not one of 1/N to N/N");
  if (plan.seeds == 0 || plan.seeds > kMaxRuns || plan.size() > kMaxRuns) {
    throw InputError(name + ": a plan has from 1 to " + std::to_string(kMaxRuns) + " runs");
  }
  auto record = results.runs.begin();
  for (std::uint64_t run = shard.index - 1; run < plan.size(); run += shard.count, ++record) {
    if (record == results.runs.end() || record->scenario != plan.scenario_of(run) ||
        record->seed != plan.seed_of(run)) {
      throw InputError(name + ": no result for " + plan.scenario_of(run) + " seed " +
                       std::to_string(plan.seed_of(run)));
    }
    if (!record->waves.empty() &&
        (!record->waves.starts_with("waves/") || record->waves.find('/', 6) != std::string::npos)) {
      throw InputError(name + ": the waveform " + record->waves + " is not in waves/");
    }
  }
  if (record != results.runs.end()) throw InputError(name + ": it has more runs than its plan");
}

}  // namespace

Results parse_results(const std::string& name, const std::string& text) {
  Results results;
  read_json(name, text, kVersion, [&](const Json& json) {
    json.at("revision").get_to(results.revision);
    json.at("plan").get_to(results.plan);
    json.at("shard").get_to(results.shard);
    json.at("runs").get_to(results.runs);
    json.at("coverage").get_to(results.coverage);
  });
  validate(name, results);
  return results;
}

}  // namespace rmesim::regress
